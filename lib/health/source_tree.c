#include "lib/health/source_tree.h"

static bool *shared_tree_arcs(struct overview *overview)
{
    const uint32_t count = 2 * overview->graph.links.count;
    bool *open = POOL_NEW(&overview->graph.pool, bool, count);

    for (uint32_t arc = 0; arc < count; arc++)
        open[arc] = overview->links[arc / 2].in_tree;
    return open;
}

/*
 * Each router's first link, in order of key, to one that is nearer to the source. Drained links
 * come last in that order, and of those that could join two parts the first is the needed one.
 */
static bool *lightest_last_arcs(struct graph *graph, const uint32_t *depth)
{
    bool *open = POOL_NEW(&graph->pool, bool, 2 * (size_t)graph->links.count);

    for (uint32_t router = 0; router < graph->routers.count; router++)
        VEC_EACH (arc, &graph->routers.items[router].ports)
            if (depth[graph_arc_head(graph, *arc)] < depth[router]) {
                open[graph_arc_index(graph_arc_reverse(*arc))] = true;
                break;
            }
    return open;
}

/* lib/graph breaks ties as hs1 and Humblet's algorithm do. */
const struct central_tree *source_tree(struct overview *overview, enum spn_algorithm algorithm,
                                       uint32_t source)
{
    struct graph *graph = &overview->graph;
    const enum spn_tree kind = spn_algorithm_tree(algorithm);
    struct central *central = central_new(&graph->pool, graph, kind);

    if (kind == SPN_TREE_MST)
        return central_search(central, source, shared_tree_arcs(overview));

    const struct central_tree *tree = central_tree(central, source);
    if (algorithm == SPN_HS2)
        return central_search(central, source, lightest_last_arcs(graph, tree->depth));
    return tree;
}

struct graph_arc *source_tree_path(struct overview *overview, const struct central_tree *tree,
                                   uint32_t router)
{
    struct graph *graph = &overview->graph;
    struct graph_arc *path = POOL_NEW(&graph->pool, struct graph_arc, tree->depth[router]);

    for (uint32_t i = tree->arc_count; i-- > 0;)
        if (graph_arc_head(graph, tree->arcs[i]) == router) {
            router = graph_arc_tail(graph, tree->arcs[i]);
            path[tree->depth[router]] = tree->arcs[i];
        }
    return path;
}
