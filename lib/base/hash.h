/*
 * Hash tables with open addressing and linear probing. A table is one flat array of slots, whose
 * type and memory its user chooses. Keys are never removed, and one slot must always stay empty.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "lib/base/pool.h"
#include "lib/spinney.h"

/* The number of slots, a power of two, in the two forms that a lookup needs. */
struct hash_size {
    uint32_t mask; /* one less than the number */
    uint32_t shift;
};

/* The least size that has so many slots, from 2 to 2^31. */
static inline struct hash_size hash_size_for(uint32_t slots)
{
    const uint32_t shift = (uint32_t)__builtin_clz(slots - 1);

    return (struct hash_size){UINT32_MAX >> shift, shift};
}

/* Where a search begins. Fibonacci hashing spreads consecutive numbers, so an id is a good hash. */
static inline uint32_t hash_first_slot(struct hash_size size, uint32_t hash)
{
    return hash * UINT32_C(2654435769) >> size.shift;
}

/*
 * Points to the slot that holds a key, or else to the empty one where it belongs. `found` is an
 * expression in the pointer `slot` that is true of both, such as `slot->id == id || !slot->id`.
 */
#define HASH_FIND(slot, slots, size, hash, found)                             \
    ({                                                                        \
        __typeof__(*(slots)) *(slot) = &(slots)[hash_first_slot(size, hash)]; \
        while (__builtin_expect(!(found), 0))                                 \
            (slot) = (slot) == &(slots)[(size).mask] ? (slots) : (slot) + 1;  \
        (slot);                                                               \
    })

/* A table that finds the items of an array by their keys. A zeroed one has no slots yet. */
struct hash_index {
    uint16_t *slots; /* an item's index plus one, or 0 */
    struct hash_size size;
};
_Static_assert(SPN_MAX_ROUTERS < UINT16_MAX, "a slot must be able to name any router");

/*
 * Makes room for one item more than `count`, with at least half of the slots empty. Returns true if
 * that took a new table, which the caller must fill again.
 */
static inline bool hash_index_grow(struct hash_index *index, struct pool *pool, uint32_t count)
{
    if (index->slots && 2 * count <= index->size.mask)
        return false;
    pool_release(pool, index->slots);
    index->size = hash_size_for(count < 8 ? 16 : 2 * count + 1);
    index->slots = POOL_NEW(pool, uint16_t, index->size.mask + 1);
    return true;
}
