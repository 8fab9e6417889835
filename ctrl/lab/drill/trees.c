#include "ctrl/lab/drill/trees.h"

#include "lib/graph/components.h"
#include "lib/graph/judge.h"

enum {
    MOST_ROOTS = 64
};

/* Marks the routers to trace from. */
static bool *choose_sources(struct pool *pool, const uint32_t *component, enum spn_tree tree,
                            const struct meter_settings *meter)
{
    const uint32_t routers = meter->router_count;
    bool *chosen = POOL_NEW(pool, bool, routers);

    for (uint32_t router = 0, seen = 0; router < routers; router++) {
        chosen[router] = component[router] == seen; /* the first of its component */
        seen += chosen[router];
    }
    for (uint32_t i = 0; i < meter->source_count; i++)
        chosen[meter->sources[i]] = true;
    for (uint32_t i = 0; tree != SPN_TREE_MST && i < MOST_ROOTS; i++)
        chosen[i * routers / MOST_ROOTS] = true;
    return chosen;
}

static int compare_arcs(const void *left, const void *right)
{
    return COMPARE(graph_arc_index(*(const struct graph_arc *)left),
                   graph_arc_index(*(const struct graph_arc *)right));
}

/*
 * A link that is held out may be used only where there is no other way, as if it were drained. An
 * erratic link may be used or not, so it counts if the broadcast crossed it.
 */
static void admit_sick_links(struct graph *judged, const struct netstate *state,
                             const enum spn_reason *held_out, const struct trace *trace)
{
    for (uint32_t link = 0; link < judged->links.count; link++) {
        judged->links.items[link] = state->graph->links.items[link];
        judged->links.items[link].drained |= held_out[link] != SPN_REASON_NONE;
    }
    VEC_EACH (arc, &trace->arcs)
        judged->links.items[arc->link].down &= !state->links[arc->link].erratic;
}

static int judge(const struct netstate *state, const struct graph *judged, enum spn_tree tree,
                 const struct trace *trace, struct error *error)
{
    struct pool pool = {0};
    const bool right =
        trace_check(trace, state, components_find(&pool, judged).of_router, error) == 0 &&
        judge_tree(judged, tree, trace->source, trace->arcs.items, trace->arcs.count, error) == 0;

    pool_clear(&pool);
    if (right)
        return 0;
    error_prefix(error,
                 "a broadcast from %.64s: ", state->graph->routers.items[trace->source].name);
    return -EAGAIN;
}

static void keep_trace(struct pool *pool, const struct trace *trace, struct snapshot *snapshot)
{
    struct trace kept = {.source = trace->source};

    VEC_RESERVE(pool, &kept.arcs, trace->arcs.count);
    VEC_EACH (arc, &trace->arcs)
        VEC_PUSH(pool, &kept.arcs, *arc);
    VEC_SORT(&kept.arcs, compare_arcs);
    VEC_PUSH(pool, &snapshot->traces, kept);
}

int trees_verify(struct backend *backend, enum spn_tree tree, const struct meter *meter,
                 const enum spn_reason *held_out, struct pool *pool, struct snapshot *snapshot,
                 struct error *error)
{
    const struct netstate *state = &backend->state;
    const uint32_t routers = state->graph->routers.count;
    struct pool scratch = {0};
    const uint32_t *component = components_find(&scratch, state->graph).of_router;
    const bool *chosen = choose_sources(&scratch, component, tree, meter_settings(meter));
    struct graph *judged = graph_copy(state->graph);
    VEC(struct trace) traces = {0};

    for (uint32_t router = 0; router < routers; router++)
        if (chosen[router] && netstate_runs(state, router))
            VEC_PUSH(&scratch, &traces, trace_new(&scratch, router, component, routers));
    int result = backend->ops->trace(backend, &scratch, traces.items, traces.count, error);

    VEC_EACH (old, &snapshot->traces)
        VEC_RELEASE(pool, &old->arcs);
    snapshot->traces.count = 0;
    VEC_EACH (trace, &traces) {
        admit_sick_links(judged, state, held_out, trace);
        result = result ? result : judge(state, judged, tree, trace, error);
        keep_trace(pool, trace, snapshot);
    }
    graph_free(judged);
    pool_clear(&scratch);
    return result;
}

/* Adds to each link of a tree the number of pairs of routers whose path crosses it. */
static void add_load(struct pool *pool, const struct graph *graph, const struct trace *trace,
                     uint64_t *load)
{
    const struct graph_arc **into = POOL_NEW(pool, const struct graph_arc *, graph->routers.count);
    uint64_t *beyond = POOL_NEW(pool, uint64_t, graph->links.count);

    VEC_EACH (arc, &trace->arcs)
        into[graph_arc_head(graph, *arc)] = arc;
    VEC_EACH (arc, &trace->arcs)
        for (const struct graph_arc *up = arc; up; up = into[graph_arc_tail(graph, *up)])
            beyond[up->link]++;
    VEC_EACH (arc, &trace->arcs)
        load[arc->link] += beyond[arc->link] * (trace->arcs.count + 1 - beyond[arc->link]);
}

uint32_t trees_pick_link(const struct snapshot *snapshot, enum pick pick)
{
    const struct graph *graph = snapshot->graph;
    struct pool pool = {0};
    const uint32_t *cuts_off = components_find(&pool, graph).link_cuts_off;
    uint64_t *load = POOL_NEW(&pool, uint64_t, graph->links.count);
    uint64_t best = 0;
    uint32_t picked = GRAPH_NONE;

    VEC_EACH (trace, &snapshot->traces)
        add_load(&pool, graph, trace, load);
    for (uint32_t link = 0; link < graph->links.count; link++) {
        const uint64_t merit = pick == PICK_SPARE_LINK ? !load[link]
                               : cuts_off[link]        ? 1
                                                       : 2 * load[link];
        if (!graph->links.items[link].down && merit > best) {
            best = merit;
            picked = link;
        }
    }
    pool_clear(&pool);
    return picked;
}
