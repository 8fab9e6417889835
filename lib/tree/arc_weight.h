/*
 * The weight of one direction of a link, for arborescences.
 *
 * An order on links, as in key.h, cannot break their ties, because the algorithm subtracts weights
 * from each other. So each cost gets a fraction, drawn from the ids of the link's ends.
 * A whole tree's fractions add up to less than 1, so the cheapest tree stays the cheapest. By the
 * isolation lemma it is also the only one, but for a chance of about the number of arcs in 2^50. It
 * then depends neither on the order of events nor on the links that it does not use. Parallel arcs
 * can still tie, and there the first by key is taken.
 */
#pragma once

#include "lib/base/rng.h"
#include "lib/tree/key.h"

struct arc_weight {
    uint64_t cost;
    uint64_t fraction; /* in units of 2^-64 */
};

#define ARC_WEIGHT_INFINITE ((struct arc_weight){UINT64_MAX, UINT64_MAX})

/* Of the direction that arrives at `self`. */
static inline struct arc_weight arc_weight_into(spn_node self, const struct spn_link *link)
{
    const uint64_t ends = (uint64_t)spn_node_id(link->neighbor) << 32 | spn_node_id(self);

    return (struct arc_weight){link->cost_back + (link->drained ? DRAINED_COST : 0),
                               rng_mix(ends) / SPN_MAX_ROUTERS};
}

static inline bool arc_weight_less(struct arc_weight a, struct arc_weight b)
{
    return a.cost != b.cost ? a.cost < b.cost : a.fraction < b.fraction;
}

static inline struct arc_weight arc_weight_minus(struct arc_weight a, struct arc_weight b)
{
    return (struct arc_weight){a.cost - b.cost - (a.fraction < b.fraction),
                               a.fraction - b.fraction};
}

static inline void arc_weight_write(struct writer *writer, struct arc_weight weight)
{
    write_u64(writer, weight.cost);
    write_u64(writer, weight.fraction);
}

static inline struct arc_weight arc_weight_read(struct reader *reader)
{
    const uint64_t cost = read_u64(reader);

    return (struct arc_weight){cost, read_u64(reader)};
}
