/*
 * The nodes that a run has heard of, numbered from 0 in order of arrival, so that what it knows of
 * each can be kept in plain arrays. A zeroed roster is empty.
 */
#pragma once

#include "lib/base/vec.h"
#include "lib/spinney.h"

#define ROSTER_NONE UINT32_MAX

struct roster {
    VEC(spn_node) nodes; /* by number */
    uint16_t *slots;     /* a hash table of numbers plus one */
    uint32_t slot_count;
};

/* The node's number, or ROSTER_NONE. */
uint32_t roster_find(const struct roster *roster, spn_node node);
/* The node's number, which is new if the node is, or -E2BIG past SPN_MAX_ROUTERS. */
int roster_add(struct roster *roster, struct pool *pool, spn_node node);

static inline bool roster_has(const struct roster *roster, spn_node node)
{
    return roster_find(roster, node) != ROSTER_NONE;
}

void roster_release(struct roster *roster, struct pool *pool);
