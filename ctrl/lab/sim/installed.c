#include "ctrl/lab/sim/installed.h"

/* The central code only puts the arcs in order and adds them up. */
static const struct central_tree *tree_of(const struct tree_list *list, uint32_t root)
{
    const struct installed *installed = CONTAINER_OF(list, struct installed, list);
    const struct sim_reach reach = sim_broadcast(installed->sim, root);

    memset(installed->crossed, 0, 2 * sizeof(bool) * list->graph->links.count);
    for (uint32_t i = 0; i < reach.arc_count; i++)
        installed->crossed[graph_arc_index(reach.arcs[i])] = true;
    return central_search(installed->central, root, installed->crossed);
}

struct installed *installed_new(struct pool *pool, const struct graph *graph, enum spn_tree kind)
{
    struct installed *installed = POOL_NEW(pool, struct installed, 1);

    installed->list = (struct tree_list){graph, kind, .tree_of = tree_of};
    installed->central = central_new(pool, graph, kind);
    installed->crossed = POOL_NEW(pool, bool, 2 * (size_t)graph->links.count);
    return installed;
}
