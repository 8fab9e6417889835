#include "lib/base/pool.h"

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/macros.h"

struct pool_block {
    struct pool_block *next;
    struct pool_block **referrer; /* the pointer that leads here */
    size_t size;
    max_align_t memory[];
};

static _Noreturn void exhausted(const struct pool *pool)
{
    if (pool->budget && pool->budget->escape)
        longjmp(*pool->budget->escape, 1);
    abort();
}

static void attach(struct pool *pool, struct pool_block *block)
{
    block->next = pool->blocks;
    block->referrer = &pool->blocks;
    if (block->next)
        block->next->referrer = &block->next;
    pool->blocks = block;
    if (pool->budget) {
        pool->budget->used += block->size;
        pool->budget->peak = MAX(pool->budget->peak, pool->budget->used);
    }
}

static void detach(struct pool *pool, struct pool_block *block)
{
    *block->referrer = block->next;
    if (block->next)
        block->next->referrer = block->referrer;
    if (pool->budget)
        pool->budget->used -= block->size;
}

void *pool_resize(struct pool *pool, void *memory, size_t count, size_t size)
{
    struct pool_block *old = memory ? CONTAINER_OF(memory, struct pool_block, memory) : NULL;
    const struct budget *budget = pool->budget;
    size_t bytes;

    if (__builtin_mul_overflow(count, size, &bytes) || bytes > PTRDIFF_MAX / 2)
        exhausted(pool);
    bytes += sizeof(*old);
    if (budget && budget->used - (old ? old->size : 0) + bytes > budget->limit)
        exhausted(pool);

    if (old)
        detach(pool, old);
    struct pool_block *block = realloc(old, bytes);
    if (!block) {
        if (old)
            attach(pool, old);
        exhausted(pool);
    }
    block->size = bytes;
    attach(pool, block);
    return block->memory;
}

void *pool_alloc(struct pool *pool, size_t count, size_t size)
{
    return memset(pool_resize(pool, NULL, count, size), 0, count * size);
}

void *pool_copy(struct pool *pool, const void *memory, size_t count, size_t size)
{
    void *copy = pool_resize(pool, NULL, count, size);

    return count ? memcpy(copy, memory, count * size) : copy;
}

char *pool_string(struct pool *pool, const char *text)
{
    return pool_copy(pool, text, strlen(text) + 1, 1);
}

void pool_release(struct pool *pool, void *memory)
{
    if (!memory)
        return;
    struct pool_block *block = CONTAINER_OF(memory, struct pool_block, memory);
    detach(pool, block);
    free(block);
}

void pool_clear(struct pool *pool)
{
    for (struct pool_block *block = pool->blocks, *next; block; block = next) {
        next = block->next;
        if (pool->budget)
            pool->budget->used -= block->size;
        free(block);
    }
    pool->blocks = NULL;
}
