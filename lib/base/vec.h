/* Typed arrays that grow inside a pool. A zeroed one is empty. Arguments may be evaluated twice. */
#pragma once

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/macros.h"
#include "lib/base/pool.h"

#define VEC(type)                 \
    struct {                      \
        type *items;              \
        uint32_t count, capacity; \
    }

static inline void *vec_grow(struct pool *pool, void *items, uint32_t *capacity, size_t wanted,
                             size_t size)
{
    if (items && wanted <= *capacity)
        return items;
    wanted = MAX(wanted, MAX((size_t)*capacity * 2, 4));
    items = pool_resize(pool, items, wanted > UINT32_MAX ? SIZE_MAX : wanted, size);
    *capacity = (uint32_t)wanted;
    return items;
}

/* Makes room for `extra` more items. Pointers to items do not survive it. */
#define VEC_RESERVE(pool, vec, extra)                                                              \
    ((vec)->items = vec_grow(pool, (vec)->items, &(vec)->capacity, (size_t)(vec)->count + (extra), \
                             sizeof(*(vec)->items)))

#define VEC_PUSH(pool, vec, ...)                                 \
    do {                                                         \
        __typeof__(*(vec)->items) const pushed_ = (__VA_ARGS__); \
        VEC_RESERVE(pool, vec, 1);                               \
        (vec)->items[(vec)->count++] = pushed_;                  \
    } while (0)

/* Lengthens a vector to at least `length` with zeroed items. */
#define VEC_EXTEND(pool, vec, length)                            \
    do {                                                         \
        while ((vec)->count < (length))                          \
            VEC_PUSH(pool, vec, (__typeof__(*(vec)->items)){0}); \
    } while (0)

#define VEC_SORT(vec, compare)                                                 \
    do {                                                                       \
        if ((vec)->count > 1)                                                  \
            qsort((vec)->items, (vec)->count, sizeof(*(vec)->items), compare); \
    } while (0)

#define VEC_RELEASE(pool, vec) (pool_release(pool, (vec)->items), memset(vec, 0, sizeof(*(vec))))

/* Declares `item` as a pointer to each item in turn. */
#define VEC_EACH(item, vec)                                \
    for (__typeof__(*(vec)->items) *(item) = (vec)->items; \
         (item) && (item) < (vec)->items + (vec)->count; (item)++)
