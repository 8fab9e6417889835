#include "lib/tree/roster.h"

#include <errno.h>

/* The slot that holds the node, or the empty one where it belongs. */
static uint16_t *slot_of(const struct roster *roster, spn_node node)
{
    return HASH_FIND(slot, roster->table.slots, roster->table.size,
                     spn_node_id(node) + (uint32_t)node,
                     !*slot || roster->nodes.items[*slot - 1] == node);
}

uint32_t roster_find(const struct roster *roster, spn_node node)
{
    const uint32_t slot = roster->nodes.count ? *slot_of(roster, node) : 0;

    return slot ? slot - 1 : ROSTER_NONE;
}

int roster_add(struct roster *roster, struct pool *pool, spn_node node)
{
    if (hash_index_grow(&roster->table, pool, roster->nodes.count))
        for (uint32_t i = 0; i < roster->nodes.count; i++)
            *slot_of(roster, roster->nodes.items[i]) = (uint16_t)(i + 1);

    uint16_t *slot = slot_of(roster, node);
    if (!*slot) {
        if (roster->nodes.count == SPN_MAX_ROUTERS)
            return -E2BIG;
        VEC_PUSH(pool, &roster->nodes, node);
        *slot = (uint16_t)roster->nodes.count;
    }
    return *slot - 1;
}

void roster_write_list(const struct roster *roster, const node_list *list, struct writer *writer)
{
    write_u32(writer, list->count);
    VEC_EACH (number, list)
        write_u64(writer, roster->nodes.items[*number]);
}

int roster_read_list(struct roster *roster, struct pool *pool, struct reader *reader,
                     node_list *list)
{
    const uint32_t count = read_count(reader, sizeof(spn_node));

    if (reader->failed)
        return -EBADMSG;
    if (count > SPN_MAX_ROUTERS)
        return -E2BIG;
    for (list->count = 0; list->count < count;) {
        const int number = roster_add(roster, pool, read_u64(reader));
        if (number < 0)
            return number;
        VEC_PUSH(pool, list, number);
    }
    return 0;
}

void roster_release(struct roster *roster, struct pool *pool)
{
    pool_release(pool, roster->nodes.items);
    pool_release(pool, roster->table.slots);
    *roster = (struct roster){0};
}
