/* The total order on links that every router, and both ends of each link, agree on. */
#pragma once

#include "lib/spinney.h"
#include "lib/wire/bytes.h"

/* What each direction of a drained link costs on top of its own cost: more than any path. */
#define DRAINED_COST (UINT64_C(1) << 43)
_Static_assert(DRAINED_COST > (uint64_t)SPN_MAX_ROUTERS * 2 * SPN_MAX_COST, "a path costs more");

struct link_key {
    uint64_t weight; /* both directions' costs */
    spn_node low, high;
    uint32_t tag;
};

#define LINK_KEY_INFINITE ((struct link_key){.weight = UINT64_MAX})

static inline uint64_t link_weight(const struct spn_link *link)
{
    return (uint64_t)link->cost + link->cost_back + (link->drained ? 2 * DRAINED_COST : 0);
}

static inline struct link_key link_key_of(spn_node self, const struct spn_link *link)
{
    return (struct link_key){link_weight(link), MIN(self, link->neighbor),
                             MAX(self, link->neighbor), link->tag};
}

static inline int link_key_compare(struct link_key a, struct link_key b)
{
    if (a.weight != b.weight)
        return COMPARE(a.weight, b.weight);
    if (a.low != b.low)
        return COMPARE(a.low, b.low);
    if (a.high != b.high)
        return COMPARE(a.high, b.high);
    return COMPARE(a.tag, b.tag);
}

/* Whether two keys are of one link, whatever it weighed at the time. */
static inline bool link_key_same_link(struct link_key a, struct link_key b)
{
    return a.low == b.low && a.high == b.high && a.tag == b.tag;
}

static inline void link_key_write(struct writer *writer, struct link_key key)
{
    write_u64(writer, key.weight);
    write_u64(writer, key.low);
    write_u64(writer, key.high);
    write_u32(writer, key.tag);
}

static inline struct link_key link_key_read(struct reader *reader)
{
    struct link_key key;

    key.weight = read_u64(reader);
    key.low = read_u64(reader);
    key.high = read_u64(reader);
    key.tag = read_u32(reader);
    return key;
}
