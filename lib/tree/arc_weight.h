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

/* The cost, and then 64 bits of fraction. The usual alignment would only add padding. */
typedef unsigned __int128 arc_weight __attribute__((aligned(8)));

#define ARC_WEIGHT_INFINITE (~(arc_weight)0)

/* Of the direction that arrives at `self`. */
static inline arc_weight arc_weight_into(spn_node self, const struct spn_link *link)
{
    const uint64_t ends = (uint64_t)spn_node_id(link->neighbor) << 32 | spn_node_id(self);
    const uint64_t cost = link->cost_back + (link->drained ? DRAINED_COST : 0);

    return (arc_weight)cost << 64 | rng_mix(ends) / SPN_MAX_ROUTERS;
}
