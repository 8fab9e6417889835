/* Disjoint sets of small numbers (union-find with path halving). */
#pragma once

#include <stdint.h>

#include "lib/base/pool.h"

/* Each number starts alone. To join two sets, store one's root at the index of the other's. */
static inline uint32_t *union_find_new(struct pool *pool, uint32_t count)
{
    uint32_t *sets = POOL_NEW(pool, uint32_t, count);

    for (uint32_t i = 0; i < count; i++)
        sets[i] = i;
    return sets;
}

/* The root of a member's set, which stands for the set. */
static inline uint32_t union_find_root(uint32_t *sets, uint32_t member)
{
    while (sets[member] != member) {
        sets[member] = sets[sets[member]];
        member = sets[member];
    }
    return member;
}
