#include "ctrl/lab/measure/traffic.h"

#include "ctrl/lab/config/names.h"
#include "ctrl/lab/measure/segments.h"

enum {
    MAX_SOURCES = 64
};

struct source_choice {
    const struct netstate *state;
    const struct faults *faults;
    uint32_t routers[2 * MAX_SOURCES];
    uint32_t count, wanted;
};

uint32_t traffic_most_sources(const struct traffic *traffic, const struct lan *lan)
{
    return traffic->count + (traffic->named ? 0 : MIN(traffic->count, lan_host_count(lan)));
}

int traffic_read_sources(struct pool *pool, const struct doc_node *node, const struct lan *lan,
                         struct traffic *traffic, struct error *error)
{
    if (!node || node->kind != DOC_LIST)
        return doc_uint(node, 1, MAX_SOURCES, &traffic->count, error);
    if (!node->children.count || node->children.count > MAX_SOURCES)
        return DOC_FAIL(node, error, "sources: name from 1 to %d routers", MAX_SOURCES);

    uint32_t *named = POOL_NEW(pool, uint32_t, node->children.count);
    for (uint32_t i = 0; i < node->children.count; i++) {
        const int router = read_node(&node->children.items[i], lan, error);
        if (router < 0)
            return router;
        if (lan_is_switch(lan, router))
            return DOC_FAIL(node, error, "sources: %.64s is a switch; name a host on it",
                            node->children.items[i].text);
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
    if (lan_is_router(&choice->state->lan, router) && netstate_runs(choice->state, router))
        choose(choice, router);
}

static void choose_sources(struct source_choice *choice)
{
    const struct graph *graph = choice->state->whole;
    const uint32_t routers = choice->state->graph->routers.count;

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

/* Chooses the first host of the node's segment, if it has any. */
static void choose_host_near(struct source_choice *choice, const uint32_t *segment, uint32_t node)
{
    uint32_t host = choice->state->lan.first_host;

    while (host < choice->state->whole->routers.count && segment[host] != segment[node])
        host++;
    if (host < choice->state->whole->routers.count)
        choose(choice, host);
}

static void choose_hosts(struct source_choice *choice)
{
    const struct netstate *state = choice->state;
    const struct graph *whole = state->whole;
    struct pool pool = {0};
    const uint32_t *segment = segments_find(&pool, state, state->graph, state->forwards).of_node;

    choice->wanted += choice->count;
    VEC_EACH (fault, &choice->faults->list) {
        VEC_EACH (arc, &fault->arcs)
            for (size_t end = 0; end < 2; end++)
                choose_host_near(choice, segment, whole->links.items[arc->link].end[end]);
        if (fault->router != GRAPH_NONE)
            VEC_EACH (arc, &whole->routers.items[fault->router].ports)
                choose_host_near(choice, segment, graph_arc_head(whole, *arc));
    }
    for (uint32_t host = state->lan.first_host; host < whole->routers.count; host++)
        choose_host_near(choice, segment, host);
    pool_clear(&pool);
}

struct meter *traffic_meter(const struct traffic *traffic, const struct netstate *state,
                            const struct faults *faults)
{
    struct source_choice choice = {state, faults, .wanted = traffic->count};

    for (uint32_t i = 0; traffic->named && i < traffic->count; i++)
        choose(&choice, traffic->named[i]);
    if (!traffic->named)
        choose_sources(&choice);
    if (!traffic->named && lan_host_count(&state->lan))
        choose_hosts(&choice);
    return meter_new(&(struct meter_settings){choice.routers, choice.count,
                                              state->whole->routers.count, traffic->interval,
                                              lan_switch_count(&state->lan) > 0});
}
