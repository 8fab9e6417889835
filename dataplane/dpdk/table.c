#include "dataplane/dpdk/table.h"

#include <stdlib.h>
#include <string.h>

static slotset slots_of(const struct spn_portset *ports)
{
    return ports->words[0] & (slot_bit(DATAPLANE_MAX_PORTS) - 1);
}

static void add_route(struct table *table, const struct spn_route *route)
{
    const uint32_t in = table_slot(route->in);
    const slotset out = (slots_of(&route->out) | slot_bit(SLOT_INTERFACE)) & ~slot_bit(in);

    table->buckets[table_find(table, route->source) - table->buckets] =
        (struct table_route){.source = route->source, .in = out ? in : SLOT_NONE, .out = out};
    if (out && in != SLOT_NONE)
        table->accepting |= slot_bit(in);
}

struct table *table_new(const struct spn_plan *plan)
{
    uint32_t bits = 2;

    while ((UINT64_C(1) << bits) < UINT64_C(4) * plan->route_count)
        bits++;

    struct table *table = calloc(1, sizeof(*table) + (sizeof(*table->buckets) << bits));
    if (!table)
        return NULL;
    table->last = (UINT32_C(1) << bits) - 1;
    table->shift = 32 - bits;
    for (uint32_t i = 0; i <= table->last; i++)
        table->buckets[i].in = SLOT_NONE;
    for (uint32_t i = 0; i < plan->route_count; i++)
        add_route(table, &plan->routes[i]);
    table->shared = slots_of(&plan->branches) != 0;
    if (table->shared)
        table->accepting = slots_of(&plan->branches) | slot_bit(SLOT_INTERFACE);
    return table;
}

struct table *table_without(const struct table *table, uint32_t slot)
{
    const size_t size = sizeof(*table) + sizeof(*table->buckets) * (table->last + 1);
    struct table *copy = malloc(size);

    if (!copy)
        return NULL;
    memcpy(copy, table, size);
    copy->older = NULL;
    copy->accepting &= ~slot_bit(slot);
    for (uint32_t i = 0; i <= copy->last; i++) {
        copy->buckets[i].out &= ~slot_bit(slot);
        if (copy->buckets[i].in == slot)
            copy->buckets[i].in = SLOT_NONE;
    }
    return copy;
}

void table_free(struct table *table)
{
    while (table) {
        struct table *older = table->older;

        free(table);
        table = older;
    }
}
