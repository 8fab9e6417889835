#include "lib/tree/node_index.h"

#include <errno.h>

/* The slot that holds the node, or the empty one where it belongs. */
static uint16_t *slot_of(const struct node_index *index, spn_node node)
{
    return HASH_FIND(slot, index->table.slots, index->table.size,
                     spn_node_id(node) + (uint32_t)node,
                     !*slot || index->nodes.items[*slot - 1] == node);
}

uint32_t node_index_find(const struct node_index *index, spn_node node)
{
    const uint32_t slot = index->nodes.count ? *slot_of(index, node) : 0;

    return slot ? slot - 1 : NODE_INDEX_NONE;
}

int node_index_add(struct node_index *index, struct pool *pool, spn_node node)
{
    if (hash_index_grow(&index->table, pool, index->nodes.count))
        for (uint32_t i = 0; i < index->nodes.count; i++)
            *slot_of(index, index->nodes.items[i]) = (uint16_t)(i + 1);

    uint16_t *slot = slot_of(index, node);
    if (!*slot) {
        if (index->nodes.count == SPN_MAX_ROUTERS)
            return -E2BIG;
        VEC_PUSH(pool, &index->nodes, node);
        *slot = (uint16_t)index->nodes.count;
    }
    return *slot - 1;
}

void node_index_write_list(const struct node_index *index, const node_list *list,
                           struct writer *writer)
{
    write_u32(writer, list->count);
    VEC_EACH (number, list)
        write_u64(writer, index->nodes.items[*number]);
}

int node_index_read_list(struct node_index *index, struct pool *pool, struct reader *reader,
                         node_list *list)
{
    const uint32_t count = read_count(reader, sizeof(spn_node));

    if (reader->failed)
        return -EBADMSG;
    if (count > SPN_MAX_ROUTERS)
        return -E2BIG;
    for (list->count = 0; list->count < count;) {
        const int number = node_index_add(index, pool, read_u64(reader));
        if (number < 0)
            return number;
        VEC_PUSH(pool, list, number);
    }
    return 0;
}

void node_index_release(struct node_index *index, struct pool *pool)
{
    pool_release(pool, index->nodes.items);
    pool_release(pool, index->table.slots);
    *index = (struct node_index){0};
}
