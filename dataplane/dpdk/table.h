/* A forwarding plan in the form that workers read. A table never changes once it is built. */
#pragma once

#include "dataplane/dataplane.h"

/* A slot is a port's number or, after those, the local interface. */
enum {
    SLOT_INTERFACE = DATAPLANE_MAX_PORTS,
    SLOT_COUNT,
    SLOT_NONE = SLOT_COUNT,
};

static inline uint32_t table_slot(spn_port port)
{
    if (port == SPN_PORT_LOCAL)
        return SLOT_INTERFACE;
    return port < DATAPLANE_MAX_PORTS ? port : SLOT_NONE;
}

typedef uint64_t slotset;

static inline slotset slot_bit(uint32_t slot)
{
    return (slotset)1 << slot;
}

struct table_route {
    spn_id source; /* 0 in an empty bucket */
    uint32_t in;   /* the one slot that accepts the source, or SLOT_NONE */
    slotset out;
};

struct table {
    struct table *older; /* for the owner: replaced tables that a worker may still be reading */
    slotset accepting;   /* the slots that take in frames at all */
    bool shared;         /* frames go to every other accepting slot, and there are no routes */
    uint32_t last;       /* one less than the number of buckets, a power of two */
    uint32_t shift;
    struct table_route buckets[] __attribute__((aligned(sizeof(struct table_route))));
};

/* NULL if memory ran out. */
struct table *table_new(const struct spn_plan *plan);
/* A copy in which the slot is closed. NULL if memory ran out. */
struct table *table_without(const struct table *table, uint32_t slot);
/* Frees the older ones too. */
void table_free(struct table *table);

/* Fibonacci hashing, which spreads consecutive ids evenly. */
static inline uint32_t table_hash(const struct table *table, spn_id source)
{
    return source * UINT32_C(2654435769) >> table->shift;
}

/*
 * The bucket that holds `source`, or else the empty one where it belongs. Three in four are empty,
 * so the first look mostly settles it.
 */
static inline const struct table_route *table_find(const struct table *table, spn_id source)
{
    const struct table_route *route = &table->buckets[table_hash(table, source)];

    if (__builtin_expect(route->source == source, 1))
        return route;
    while (route->source != source && route->source)
        route = route == &table->buckets[table->last] ? table->buckets : route + 1;
    return route;
}
