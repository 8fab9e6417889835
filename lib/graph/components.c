/* Pieces, bridges and articulation points in one depth-first search (Hopcroft and Tarjan, 1973). */
#include "lib/graph/components.h"

struct visit {
    uint32_t parent, link; /* where the search came from; GRAPH_NONE at the start of a piece */
    uint32_t next_port;
    uint32_t number; /* in the order of discovery, from 1 */
    uint32_t low;    /* the least number that its subtree reaches without `link` */
    uint32_t size;   /* of its subtree */
    uint32_t hanging, largest_hanging; /* routers in the subtrees that hold on by it alone */
};

struct search {
    const struct graph *graph;
    struct visit *visits;
    uint32_t *order; /* routers by discovery */
    uint32_t found;
};

static void discover(struct search *search, uint32_t router, uint32_t parent, uint32_t link)
{
    search->order[search->found++] = router;
    search->visits[router] = (struct visit){
        .parent = parent, .link = link, .number = search->found, .low = search->found, .size = 1};
}

static void report_to_parent(struct visit *parent, const struct visit *child)
{
    parent->low = MIN(parent->low, child->low);
    parent->size += child->size;
    if (child->low >= parent->number) {
        parent->hanging += child->size;
        parent->largest_hanging = MAX(parent->largest_hanging, child->size);
    }
}

/* Tries one more port, or backs up. Returns the router at which the search then stands. */
static uint32_t advance(struct search *search, uint32_t router)
{
    const struct graph_router *here = &search->graph->routers.items[router];
    struct visit *visit = &search->visits[router];

    if (visit->next_port == here->ports.count) {
        if (visit->parent != GRAPH_NONE)
            report_to_parent(&search->visits[visit->parent], visit);
        return visit->parent;
    }

    const struct graph_arc arc = here->ports.items[visit->next_port++];
    const uint32_t head = graph_arc_head(search->graph, arc);
    if (arc.link == visit->link || search->graph->links.items[arc.link].down)
        return router;
    if (search->visits[head].number) {
        visit->low = MIN(visit->low, search->visits[head].number);
        return router;
    }
    discover(search, head, router, arc.link);
    return head;
}

static void add_piece(struct components *pieces, const struct search *search, uint32_t size)
{
    for (uint32_t i = search->found - size; i < search->found; i++) {
        const uint32_t router = search->order[i], others = size - 1;
        const struct visit *visit = &search->visits[router];

        pieces->of_router[router] = pieces->count;
        pieces->router_strands[router] =
            others - MAX(visit->largest_hanging, others - visit->hanging);
        if (visit->link != GRAPH_NONE && visit->low == visit->number)
            pieces->link_strands[visit->link] = MIN(visit->size, size - visit->size);
    }
    pieces->count++;
}

struct components components_find(struct pool *pool, const struct graph *graph)
{
    const uint32_t routers = graph->routers.count;
    struct components pieces = {
        .of_router = POOL_NEW(pool, uint32_t, routers),
        .link_strands = POOL_NEW(pool, uint32_t, graph->links.count),
        .router_strands = POOL_NEW(pool, uint32_t, routers),
    };
    struct search search = {
        .graph = graph,
        .visits = POOL_NEW(pool, struct visit, routers),
        .order = POOL_NEW(pool, uint32_t, routers),
    };

    for (uint32_t first = 0; first < routers; first++) {
        if (search.visits[first].number)
            continue;
        discover(&search, first, GRAPH_NONE, GRAPH_NONE);
        for (uint32_t router = first; router != GRAPH_NONE;)
            router = advance(&search, router);
        add_piece(&pieces, &search, search.visits[first].size);
    }
    pool_release(pool, search.visits);
    pool_release(pool, search.order);
    return pieces;
}
