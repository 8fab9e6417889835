/* What a router works out by itself from the result of a topology broadcast. */
#pragma once

#include "lib/base/vec.h"
#include "lib/tree/key.h"

/* A link of this router that stands in for a link of the shared tree. */
struct replacement {
    struct link_key lost, substitute;
};

typedef VEC(struct replacement) replacement_list;
typedef VEC(struct link_key) key_list;

/* For qsort, on structures whose first member is a link key. */
int compare_by_link_key(const void *a, const void *b);
bool key_list_has(const key_list *list, struct link_key key);

struct spn_topology topology_copy(struct pool *pool, const struct spn_topology *topology);
bool topology_has_id(const struct spn_topology *topology, spn_id id);
/* An id that several routers have, `preferred` if that is one, or 0. */
spn_id topology_duplicate_id(const struct spn_topology *topology, spn_id preferred);
bool topology_has_drained(const struct spn_topology *topology);
bool topology_has_broken(const struct spn_topology *topology);

/* The drained links of `self` that the network cannot do without. */
key_list topology_needed_drained(struct pool *pool, const struct spn_topology *topology,
                                 spn_node self);
/*
 * The replacement of a tree link is the link of least key that crosses the cut it leaves. Returns
 * those replacements that are links of `self`.
 */
replacement_list topology_replacements(struct pool *pool, const struct spn_topology *topology,
                                       spn_node self);
