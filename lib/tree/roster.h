/*
 * The nodes that a run has heard of, numbered from 0 in order of arrival, so that what it knows of
 * each can be kept in plain arrays. A zeroed roster is empty.
 */
#pragma once

#include "lib/base/hash.h"
#include "lib/spinney.h"
#include "lib/wire/bytes.h"

#define ROSTER_NONE UINT32_MAX

struct roster {
    VEC(spn_node) nodes; /* by number */
    struct hash_index table;
};

/* Some of a roster's nodes, by number. */
typedef VEC(uint32_t) node_list;

/* The node's number, or ROSTER_NONE. */
uint32_t roster_find(const struct roster *roster, spn_node node);
/* The node's number, which is new if the node is, or -E2BIG past SPN_MAX_ROUTERS. */
int roster_add(struct roster *roster, struct pool *pool, spn_node node);

static inline bool roster_has(const struct roster *roster, spn_node node)
{
    return roster_find(roster, node) != ROSTER_NONE;
}

void roster_write_list(const struct roster *roster, const node_list *list, struct writer *writer);
/* Replaces `list`, and adds the nodes that are new to the roster. Fails with -EBADMSG or -E2BIG. */
int roster_read_list(struct roster *roster, struct pool *pool, struct reader *reader,
                     node_list *list);

void roster_release(struct roster *roster, struct pool *pool);
