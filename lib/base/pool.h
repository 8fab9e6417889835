/*
 * Memory with an owner. Clearing a pool frees all that came from it, so code that works in one has
 * no clean-up path.
 *
 * Allocation never returns NULL. When memory or the budget runs out, control jumps to the budget's
 * `escape`, whose owner must then clear the pools. A pool with no escape aborts the program.
 */
#pragma once

#include <setjmp.h>
#include <stddef.h>

struct budget {
    size_t used, peak, limit; /* bytes */
    jmp_buf *escape;
};

/* A zeroed pool is empty and has no budget. A pool that holds memory must not be copied. */
struct pool {
    struct pool_block *blocks;
    struct budget *budget;
};

/* Zeroed memory for `count` items. */
void *pool_alloc(struct pool *pool, size_t count, size_t size) __attribute__((returns_nonnull));
/* Like realloc: `memory` may be NULL, and new memory is not zeroed. */
void *pool_resize(struct pool *pool, void *memory, size_t count, size_t size)
    __attribute__((returns_nonnull));
void *pool_copy(struct pool *pool, const void *memory, size_t count, size_t size)
    __attribute__((returns_nonnull));
char *pool_string(struct pool *pool, const char *text) __attribute__((returns_nonnull));
/* Gives one allocation back early. `memory` may be NULL. */
void pool_release(struct pool *pool, void *memory);
void pool_clear(struct pool *pool);

#define POOL_NEW(pool, type, count) ((type *)pool_alloc(pool, count, sizeof(type)))
