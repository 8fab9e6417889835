/* The forwarding information base: a plan in the form that workers read. It is never changed. */
#pragma once

#include "dataplane/base/slot.h"
#include "lib/base/hash.h"

struct fib_entry {
    spn_id source; /* 0 in an empty bucket */
    uint32_t in;   /* the one slot that accepts the source, or SLOT_NONE */
    slotset out;
};

struct fib {
    struct fib *older; /* for the owner: replaced FIBs that a worker may still be reading */
    slotset accepting; /* the slots that take in frames at all */
    bool shared;       /* frames go to every other accepting slot, and there are no routes */
    struct hash_size size;
    struct fib_entry buckets[] __attribute__((aligned(sizeof(struct fib_entry))));
};

/* NULL if memory ran out. */
struct fib *fib_new(const struct spn_plan *plan);
/* A copy in which the slot is closed. NULL if memory ran out. */
struct fib *fib_without(const struct fib *fib, uint32_t slot);
bool fib_equal(const struct fib *a, const struct fib *b);
/* Frees the older ones too. */
void fib_free(struct fib *fib);

/*
 * The bucket that holds `source`, or else the empty one where it belongs. Three in four are empty,
 * so the first probe is mostly the last.
 */
static inline const struct fib_entry *fib_lookup(const struct fib *fib, spn_id source)
{
    return HASH_FIND(entry, fib->buckets, fib->size, source,
                     entry->source == source || !entry->source);
}

/* The slots to which this router's own frames go, which may be none. */
static inline slotset fib_ways_from_here(const struct fib *fib, spn_id router)
{
    const struct fib_entry *entry = fib_lookup(fib, router);

    if (fib->shared)
        return fib->accepting & ~slot_bit(SLOT_LOCAL);
    return entry->in == SLOT_LOCAL ? entry->out : 0;
}
