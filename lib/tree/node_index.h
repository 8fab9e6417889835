/*
 * The nodes that a run has heard of, numbered from 0 in order of arrival, so that what it knows of
 * each can be kept in plain arrays. A zeroed index is empty.
 */
#pragma once

#include "lib/base/hash.h"
#include "lib/spinney.h"
#include "lib/wire/bytes.h"

#define NODE_INDEX_NONE UINT32_MAX
#define NODE_SELF 0 /* every run adds its own router first */

struct node_index {
    VEC(spn_node) nodes; /* by number */
    struct hash_index table;
};

/* Some of an index's nodes, by number. */
typedef VEC(uint32_t) node_list;

/* The node's number, or NODE_INDEX_NONE. */
uint32_t node_index_find(const struct node_index *index, spn_node node);
/* The node's number, which is new if the node is, or -E2BIG past SPN_MAX_ROUTERS. */
int node_index_add(struct node_index *index, struct pool *pool, spn_node node);

void node_index_write_list(const struct node_index *index, const node_list *list,
                           struct writer *writer);
/* Replaces `list`, and adds the nodes that are new to the index. Fails with -EBADMSG or -E2BIG. */
int node_index_read_list(struct node_index *index, struct pool *pool, struct reader *reader,
                         node_list *list);

void node_index_release(struct node_index *index, struct pool *pool);
