#include "lib/graph/graph.h"

/* The slot that holds the name, or the empty one where it belongs. */
static uint16_t *name_slot(const struct graph *graph, const char *name)
{
    uint32_t hash = 0;

    for (const char *c = name; *c; c++)
        hash = hash * 31 + (uint8_t)*c;
    return HASH_FIND(slot, graph->by_name.slots, graph->by_name.size, hash,
                     !*slot || strcmp(graph->routers.items[*slot - 1].name, name) == 0);
}

static void add_router(struct graph *graph, struct graph_router router)
{
    if (hash_index_grow(&graph->by_name, &graph->pool, graph->routers.count))
        for (uint32_t i = 0; i < graph->routers.count; i++)
            *name_slot(graph, graph->routers.items[i].name) = (uint16_t)(i + 1);
    VEC_PUSH(&graph->pool, &graph->routers, router);
    *name_slot(graph, router.name) = (uint16_t)graph->routers.count;
}

struct graph *graph_new(void)
{
    struct graph *graph = calloc(1, sizeof(*graph));

    if (!graph)
        abort();
    return graph;
}

struct graph *graph_copy(const struct graph *graph)
{
    struct graph *copy = graph_new();

    VEC_EACH (original, &graph->routers) {
        struct graph_router router = *original;

        router.name = pool_string(&copy->pool, router.name);
        router.label = pool_string(&copy->pool, router.label);
        router.ports.capacity = router.ports.count;
        router.ports.items = pool_copy(&copy->pool, router.ports.items, router.ports.count,
                                       sizeof(struct graph_arc));
        add_router(copy, router);
    }
    VEC_EACH (link, &graph->links)
        VEC_PUSH(&copy->pool, &copy->links, *link);
    return copy;
}

void graph_free(struct graph *graph)
{
    if (graph)
        pool_clear(&graph->pool);
    free(graph);
}

int graph_add_router(struct graph *graph, const char *name, struct error *error)
{
    const uint32_t index = graph->routers.count;

    if (index == SPN_MAX_ROUTERS)
        return FAIL(error, E2BIG, "a network may have at most %d routers", SPN_MAX_ROUTERS);
    name = pool_string(&graph->pool, name);
    add_router(graph, (struct graph_router){name, name, .id = graph_router_id(index)});
    return (int)index;
}

int graph_add_link(struct graph *graph, uint32_t a, uint32_t b, uint32_t cost, uint32_t cost_back,
                   struct error *error)
{
    struct graph_router *ends[] = {&graph->routers.items[a], &graph->routers.items[b]};
    struct graph_link link = {.end = {a, b}, .cost = {cost, cost_back}};
    const uint32_t index = graph->links.count;

    if (index == SPN_MAX_LINKS)
        return FAIL(error, E2BIG, "a network may have at most %d links", SPN_MAX_LINKS);
    for (int side = 0; side < 2; side++)
        if (ends[side]->ports.count == SPN_MAX_PORTS)
            return FAIL(error, E2BIG, "router '%s' has more than the %d links that one may have",
                        ends[side]->name, SPN_MAX_PORTS);

    for (uint8_t side = 0; side < 2; side++) {
        link.port[side] = (spn_port)ends[side]->ports.count;
        VEC_PUSH(&graph->pool, &ends[side]->ports, (struct graph_arc){index, side});
    }
    VEC_PUSH(&graph->pool, &graph->links, link);
    return (int)index;
}

uint32_t graph_find_router(const struct graph *graph, const char *name)
{
    const uint32_t found = graph->routers.count ? *name_slot(graph, name) : 0;

    return found ? found - 1 : GRAPH_NONE;
}
