/* Components, bridges and articulation points by depth-first search (Hopcroft and Tarjan, 1973). */
#include "lib/graph/components.h"

struct dfs_visit {
    uint32_t parent, link; /* where the search came from; GRAPH_NONE at the start of a component */
    uint32_t next_port;
    uint32_t number; /* in the order of discovery, from 1 */
    uint32_t low;    /* the least number that its subtree reaches without `link` */
    uint32_t size;   /* of its subtree */
    uint32_t cut_off, largest_cut_off; /* routers in the subtrees that its loss would cut off */
};

struct dfs {
    const struct graph *graph;
    struct dfs_visit *visits;
    uint32_t *order; /* routers by discovery */
    uint32_t found;
};

static void discover(struct dfs *dfs, uint32_t router, uint32_t parent, uint32_t link)
{
    dfs->order[dfs->found++] = router;
    dfs->visits[router] = (struct dfs_visit){
        .parent = parent, .link = link, .number = dfs->found, .low = dfs->found, .size = 1};
}

static void report_to_parent(struct dfs_visit *parent, const struct dfs_visit *child)
{
    parent->low = MIN(parent->low, child->low);
    parent->size += child->size;
    if (child->low >= parent->number) {
        parent->cut_off += child->size;
        parent->largest_cut_off = MAX(parent->largest_cut_off, child->size);
    }
}

/* Tries one more port, or backs up. Returns the router at which the search then stands. */
static uint32_t advance(struct dfs *dfs, uint32_t router)
{
    const struct graph_router *here = &dfs->graph->routers.items[router];
    struct dfs_visit *visit = &dfs->visits[router];

    if (visit->next_port == here->ports.count) {
        if (visit->parent != GRAPH_NONE)
            report_to_parent(&dfs->visits[visit->parent], visit);
        return visit->parent;
    }

    const struct graph_arc arc = here->ports.items[visit->next_port++];
    const uint32_t head = graph_arc_head(dfs->graph, arc);
    if (arc.link == visit->link || dfs->graph->links.items[arc.link].down)
        return router;
    if (dfs->visits[head].number) {
        visit->low = MIN(visit->low, dfs->visits[head].number);
        return router;
    }
    discover(dfs, head, router, arc.link);
    return head;
}

static void add_component(struct components *components, const struct dfs *dfs, uint32_t size)
{
    for (uint32_t i = dfs->found - size; i < dfs->found; i++) {
        const uint32_t router = dfs->order[i], others = size - 1;
        const struct dfs_visit *visit = &dfs->visits[router];

        components->of_router[router] = components->count;
        components->router_cuts_off[router] =
            others - MAX(visit->largest_cut_off, others - visit->cut_off);
        if (visit->link != GRAPH_NONE && visit->low == visit->number)
            components->link_cuts_off[visit->link] = MIN(visit->size, size - visit->size);
    }
    components->count++;
}

struct components components_find(struct pool *pool, const struct graph *graph)
{
    const uint32_t routers = graph->routers.count;
    struct components components = {
        .of_router = POOL_NEW(pool, uint32_t, routers),
        .link_cuts_off = POOL_NEW(pool, uint32_t, graph->links.count),
        .router_cuts_off = POOL_NEW(pool, uint32_t, routers),
    };
    struct dfs dfs = {
        .graph = graph,
        .visits = POOL_NEW(pool, struct dfs_visit, routers),
        .order = POOL_NEW(pool, uint32_t, routers),
    };

    for (uint32_t first = 0; first < routers; first++) {
        if (dfs.visits[first].number)
            continue;
        discover(&dfs, first, GRAPH_NONE, GRAPH_NONE);
        for (uint32_t router = first; router != GRAPH_NONE;)
            router = advance(&dfs, router);
        add_component(&components, &dfs, dfs.visits[first].size);
    }
    pool_release(pool, dfs.visits);
    pool_release(pool, dfs.order);
    return components;
}
