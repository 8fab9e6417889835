#include "ctrl/lab/measure/traffic.h"

#include "ctrl/lab/config/names.h"

enum {
    MAX_SOURCES = 64
};

struct source_choice {
    const struct netstate *state;
    const struct faults *faults;
    uint32_t routers[MAX_SOURCES];
    uint32_t count, wanted;
};

int traffic_read_sources(struct pool *pool, const struct doc_node *node, const struct graph *graph,
                         struct traffic *traffic, struct error *error)
{
    if (!node || node->kind != DOC_LIST)
        return doc_uint(node, 1, MAX_SOURCES, &traffic->count, error);
    if (!node->children.count || node->children.count > MAX_SOURCES)
        return DOC_FAIL(node, error, "sources: name from 1 to %d routers", MAX_SOURCES);

    uint32_t *named = POOL_NEW(pool, uint32_t, node->children.count);
    for (uint32_t i = 0; i < node->children.count; i++) {
        const int router = read_router(&node->children.items[i], graph, error);
        if (router < 0)
            return router;
        named[i] = router;
    }
    traffic->named = named;
    traffic->count = node->children.count;
    return 0;
}

static void choose(struct source_choice *choice, uint32_t router)
{
    for (uint32_t i = 0; i < choice->count; i++)
        if (choice->routers[i] == router)
            return;
    if (choice->count < choice->wanted)
        choice->routers[choice->count++] = router;
}

/* A router that is down, or about to fail as a whole, would measure nothing. */
static void consider(struct source_choice *choice, uint32_t router)
{
    VEC_EACH (fault, &choice->faults->list)
        if (fault->router == router && fault->kind != FAULT_RESTART)
            return;
    if (netstate_runs(choice->state, router))
        choose(choice, router);
}

static void choose_sources(struct source_choice *choice)
{
    const struct graph *graph = choice->state->graph;
    const uint32_t routers = graph->routers.count;

    VEC_EACH (fault, &choice->faults->list) {
        if (fault->arcs.count && !choice->count) {
            consider(choice, graph_arc_tail(graph, fault->arcs.items[0]));
            consider(choice, graph_arc_head(graph, fault->arcs.items[0]));
        }
    }
    for (uint32_t i = 0; i < choice->wanted; i++)
        consider(choice, i * routers / choice->wanted);
    for (uint32_t router = 0; router < routers && choice->count < choice->wanted; router++)
        consider(choice, router);
    if (!choice->count) /* at the start: nothing can be lost yet, but a loop can be seen */
        choose(choice, 0);
}

struct meter *traffic_meter(const struct traffic *traffic, const struct netstate *state,
                            const struct faults *faults)
{
    struct source_choice choice = {state, faults, .wanted = traffic->count};

    for (uint32_t i = 0; traffic->named && i < traffic->count; i++)
        choose(&choice, traffic->named[i]);
    if (!traffic->named)
        choose_sources(&choice);
    return meter_new(&(struct meter_settings){choice.routers, choice.count,
                                              state->graph->routers.count, traffic->interval});
}
