/*
 * The best trees, as an observer who sees the whole network computes them. The distributed
 * algorithms are checked against this, so it shares no code with them.
 *
 * Links that are down are left out. A drained link costs more than any path, and a minimum-depth
 * tree may use it only if the minimum spanning tree does.
 */
#pragma once

#include "lib/graph/graph.h"

/* The path of a broadcast from `root` over its component. */
struct central_tree {
    uint32_t root;
    struct graph_arc *arcs; /* one into each other router of the component, nearest first */
    uint32_t arc_count;
    uint32_t *depth;  /* in hops, by router; GRAPH_NONE outside the component */
    uint64_t cost;    /* of its arcs; in a shared tree, of both directions */
    uint32_t drained; /* how many of its links are drained */
};

/* What the arc adds to a tree of that kind. A shared tree pays for both directions. */
static inline uint32_t cost_in_tree(const struct graph *graph, enum spn_tree tree,
                                    struct graph_arc arc)
{
    return tree == SPN_TREE_MST ? graph_link_weight(&graph->links.items[arc.link])
                                : graph_arc_cost(graph, arc);
}

struct central;

/* Does the work that all roots share. The graph must not change while the result is in use. */
struct central *central_new(struct pool *pool, const struct graph *graph, enum spn_tree kind);
/* Takes time in proportion to the size of the network. The result lasts until the next call. */
const struct central_tree *central_tree(struct central *central, uint32_t root);
/* The tree of a breadth-first search over `open`, which goes by graph_arc_index. Lasts as above. */
const struct central_tree *central_search(struct central *central, uint32_t root, const bool *open);

/*
 * Whether each link is in the minimum spanning forest (Kruskal, 1956). Links are ordered by weight,
 * lower end, higher end and index.
 */
bool *central_kruskal(struct pool *pool, const struct graph *graph);
