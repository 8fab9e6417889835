/* What a router works out by itself from the result of a topology broadcast. */
#pragma once

#include "lib/base/vec.h"
#include "lib/tree/key.h"

/* A link between two sites, by index. */
struct site_edge {
    struct link_key key;
    uint32_t a, b;
    bool drained, in_tree, lost;
};

typedef VEC(struct site_edge) edge_list;
typedef VEC(struct link_key) key_list;

/* For qsort, on structures whose first member is a link key. */
int compare_by_link_key(const void *a, const void *b);
bool key_list_has(const key_list *list, struct link_key key);

struct spn_topology topology_copy(struct pool *pool, const struct spn_topology *topology);
/* The first site with that id, or NULL. */
const struct spn_site *topology_find_id(const struct spn_topology *topology, spn_id id);
bool topology_has_id(const struct spn_topology *topology, spn_id id);
/* An id that several routers have, `preferred` if that is one, or 0. */
spn_id topology_duplicate_id(const struct spn_topology *topology, spn_id preferred);
bool topology_has_drained(const struct spn_topology *topology);
bool topology_has_broken(const struct spn_topology *topology);

/* The drained links of `self` that the network cannot do without. */
key_list topology_needed_drained(struct pool *pool, const struct spn_topology *topology,
                                 spn_node self);
/* The links of `self` whose loss would split the network. */
key_list topology_cut_links(struct pool *pool, const struct spn_topology *topology, spn_node self);
/* Every link once: those of the shared tree, and then the others in ascending order of key. */
edge_list topology_edges(struct pool *pool, const struct spn_topology *topology);
/* Kruskal's algorithm, on the edges that are not lost, in their order. Returns those of `self`. */
edge_list topology_span(struct pool *pool, uint32_t site_count, const edge_list *edges,
                        spn_node self);
/* For each site, the link of `self` by which the shared tree leads there, or NULL. */
const struct spn_link **topology_first_links(struct pool *pool, const struct spn_topology *topology,
                                             spn_node self);
