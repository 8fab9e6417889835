#include "dataplane/fastpath/fib.h"

#include <stdlib.h>
#include <string.h>

static void add_route(struct fib *fib, const struct spn_route *route)
{
    const uint32_t in = slot_of(route->in);
    const slotset out = slots_with_local(&route->out) & ~slot_bit(in);

    fib->buckets[fib_lookup(fib, route->source) - fib->buckets] =
        (struct fib_entry){.source = route->source, .in = out ? in : SLOT_NONE, .out = out};
    if (out && in != SLOT_NONE)
        fib->accepting |= slot_bit(in);
}

static size_t bytes_for(struct hash_size size)
{
    return sizeof(struct fib) + sizeof(struct fib_entry) * ((size_t)size.mask + 1);
}

struct fib *fib_new(const struct spn_plan *plan)
{
    const struct hash_size size = hash_size_for(4 * MAX(plan->route_count, 1U));
    const slotset branches = slots_with_local(&plan->branches);
    struct fib *fib = calloc(1, bytes_for(size));

    if (!fib)
        return NULL;
    fib->size = size;
    for (uint32_t i = 0; i <= size.mask; i++)
        fib->buckets[i].in = SLOT_NONE;
    for (uint32_t i = 0; i < plan->route_count; i++)
        add_route(fib, &plan->routes[i]);
    fib->shared = branches != slot_bit(SLOT_LOCAL);
    if (fib->shared)
        fib->accepting = branches;
    return fib;
}

struct fib *fib_without(const struct fib *fib, uint32_t slot)
{
    struct fib *copy = malloc(bytes_for(fib->size));

    if (!copy)
        return NULL;
    memcpy(copy, fib, bytes_for(fib->size));
    copy->older = NULL;
    copy->accepting &= ~slot_bit(slot);
    for (uint32_t i = 0; i <= copy->size.mask; i++) {
        copy->buckets[i].out &= ~slot_bit(slot);
        if (copy->buckets[i].in == slot)
            copy->buckets[i].in = SLOT_NONE;
    }
    return copy;
}

bool fib_equal(const struct fib *a, const struct fib *b)
{
    return a->accepting == b->accepting && a->shared == b->shared && a->size.mask == b->size.mask &&
           memcmp(a->buckets, b->buckets, bytes_for(a->size) - sizeof(*a)) == 0;
}

void fib_free(struct fib *fib)
{
    while (fib) {
        struct fib *older = fib->older;

        free(fib);
        fib = older;
    }
}
