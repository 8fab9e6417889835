#include "ctrl/lab/drill/trees.h"

#include "ctrl/lab/measure/segments.h"
#include "lib/graph/components.h"
#include "lib/graph/judge.h"

enum {
    MOST_ROOTS = 64
};

/* Marks the routers and hosts to trace from. */
static bool *choose_sources(struct pool *pool, const struct lan *lan,
                            const struct segments *segments, enum spn_tree tree,
                            const struct meter_settings *meter)
{
    const uint32_t routers = lan->network->routers.count, nodes = lan->whole->routers.count;
    bool *chosen = POOL_NEW(pool, bool, nodes), *served = POOL_NEW(pool, bool, nodes);

    for (uint32_t router = 0, seen = 0; router < routers; router++) {
        chosen[router] = segments->piece[router] == seen; /* the first of its component */
        seen += chosen[router];
    }
    for (uint32_t host = lan->first_host; host < nodes; host++) {
        chosen[host] = !served[segments->of_node[host]];
        served[segments->of_node[host]] = true;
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
        if (!lan_cable(&state->lan, arc->link))
            judged->links.items[arc->link].down &= !state->links[arc->link].erratic;
}

/* Keeps the arcs of the trees in the source's own component. */
static struct trace tree_of(struct pool *pool, const struct netstate *state, const uint32_t *piece,
                            const struct trace *trace)
{
    const bool joined = lan_has_ports_by_hand(&state->lan); /* to other components, maybe */
    struct trace tree = {.source = trace->source};

    VEC_RESERVE(pool, &tree.arcs, trace->arcs.count);
    VEC_EACH (arc, &trace->arcs)
        if (!lan_cable(&state->lan, arc->link) &&
            (!joined || piece[graph_arc_tail(state->graph, *arc)] == piece[trace->source]))
            VEC_PUSH(pool, &tree.arcs, *arc);
    VEC_SORT(&tree.arcs, compare_arcs);
    return tree;
}

/* A router's tree is kept in the snapshot, whether it is right or not. */
static int judge(const struct netstate *state, const struct graph *judged, enum spn_tree kind,
                 const struct trace *trace, struct pool *pool, struct snapshot *snapshot,
                 struct error *error)
{
    struct pool scratch = {0};
    const uint32_t *piece = segments_find(&scratch, state, judged, state->forwards).piece;
    bool right = trace_check(trace, state, piece, error) == 0;

    if (lan_is_router(&state->lan, trace->source)) {
        const struct trace tree = tree_of(pool, state, piece, trace);

        right = right &&
                judge_tree(judged, kind, tree.source, tree.arcs.items, tree.arcs.count, error) == 0;
        VEC_PUSH(pool, &snapshot->traces, tree);
    }
    pool_clear(&scratch);
    if (right)
        return 0;
    error_prefix(error,
                 "a broadcast from %.64s: ", state->whole->routers.items[trace->source].name);
    return -EAGAIN;
}

/* A closed port is handed frames too, but only an open one sends any. */
static void note_uplinks(struct netstate *state, const struct trace *traces, uint32_t count)
{
    memset(state->forwards, false, state->whole->links.count * sizeof(bool));
    for (const struct trace *trace = traces; trace < traces + count; trace++)
        VEC_EACH (arc, &trace->arcs)
            state->forwards[arc->link] |= !arc->from && lan_is_uplink(&state->lan, arc->link);
}

int trees_verify(struct backend *backend, enum spn_tree tree, const struct meter *meter,
                 const enum spn_reason *held_out, struct pool *pool, struct snapshot *snapshot,
                 struct error *error)
{
    struct netstate *state = &backend->state;
    const uint32_t nodes = state->whole->routers.count;
    struct pool scratch = {0};
    const struct segments segments = segments_find(&scratch, state, state->graph, state->forwards);
    const bool *chosen =
        choose_sources(&scratch, &state->lan, &segments, tree, meter_settings(meter));
    struct graph *judged = graph_copy(state->graph);
    VEC(struct trace) traces = {0};
    struct error later; /* only the first failure is told */

    for (uint32_t node = state->graph->routers.count; node < state->lan.first_host; node++)
        segments.piece[node] = GRAPH_NONE;
    for (uint32_t node = 0; node < nodes; node++)
        if (chosen[node] && netstate_runs(state, node))
            VEC_PUSH(&scratch, &traces, trace_new(&scratch, node, segments.piece, nodes));
    int result = backend->ops->trace(backend, &scratch, traces.items, traces.count, error);

    note_uplinks(state, traces.items, traces.count);
    VEC_EACH (old, &snapshot->traces)
        VEC_RELEASE(pool, &old->arcs);
    snapshot->traces.count = 0;
    VEC_EACH (trace, &traces) {
        admit_sick_links(judged, state, held_out, trace);

        const int verdict =
            judge(state, judged, tree, trace, pool, snapshot, result ? &later : error);
        result = result ? result : verdict;
    }
    graph_free(judged);
    pool_clear(&scratch);
    return result ? result : segments_check(state, state->forwards, error);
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

uint32_t trees_pick_link(const struct snapshot *snapshot, const struct graph *graph, enum pick pick)
{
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
