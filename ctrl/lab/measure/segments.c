#include "ctrl/lab/measure/segments.h"

#include "lib/graph/components.h"

struct uplink_judge {
    const struct netstate *state;
    const bool *forwards;
    const uint32_t *piece, *sizes; /* by router, and by piece */
};

static uint32_t piece_of(const struct uplink_judge *judge, uint32_t link)
{
    return judge->piece[judge->state->whole->links.items[link].end[0]];
}

/* A port that was added by hand stays open unless it loops. The rest is the election's order. */
static uint64_t rank_of(const struct uplink_judge *judge, uint32_t link)
{
    const struct lan_cable *cable = lan_cable(&judge->state->lan, link);
    const bool drained = judge->state->whole->links.items[link].drained;
    uint64_t rank = cable->by_hand && judge->forwards[link];

    rank = rank << 16 | judge->sizes[piece_of(judge, link)];
    rank = rank << 1 | !drained;
    rank = rank << 1 | !cable->by_hand;
    rank = rank << 16 | (drained ? 0 : cable->priority);
    return rank << 1 | judge->forwards[link];
}

static bool may_win_elsewhere(const struct uplink_judge *judge, uint32_t link, uint32_t best)
{
    return !judge->forwards[best] && piece_of(judge, link) != piece_of(judge, best) &&
           (rank_of(judge, link) == rank_of(judge, best) ||
            lan_cable(&judge->state->lan, link)->by_hand);
}

static bool is_candidate(const struct netstate *state, uint32_t link)
{
    return lan_is_uplink(&state->lan, link) && !state->whole->links.items[link].down;
}

static void join_segments(const struct netstate *state, uint32_t *of_node)
{
    const struct graph *whole = state->whole;

    for (uint32_t node = 0; node < whole->routers.count; node++)
        of_node[node] = node;
    for (uint32_t link = state->graph->links.count; link < whole->links.count; link++) {
        const struct graph_link *cable = &whole->links.items[link];
        const uint32_t kept = of_node[cable->end[0]], merged = of_node[cable->end[1]];

        if (cable->down || lan_is_uplink(&state->lan, link))
            continue;
        for (uint32_t node = state->graph->routers.count; node < whole->routers.count; node++)
            of_node[node] = of_node[node] == merged ? kept : of_node[node];
    }
}

/* Whether a router with no running daemon may still forward between this segment and a switch. */
static bool may_be_bridged(const struct netstate *state, const uint32_t *of_node, uint32_t segment)
{
    for (uint32_t router = 0; router < state->graph->routers.count; router++) {
        bool here = false, elsewhere = false;

        if (netstate_runs(state, router))
            continue;
        VEC_EACH (arc, &state->whole->routers.items[router].ports) {
            const uint32_t head = graph_arc_head(state->whole, *arc);

            if (lan_is_switch(&state->lan, head) && !state->links[arc->link].cut)
                *(of_node[head] == segment ? &here : &elsewhere) = true;
        }
        if (here && elsewhere)
            return true;
    }
    return false;
}

static bool is_split(const struct netstate *state, const uint32_t *component)
{
    uint32_t seen = GRAPH_NONE;

    for (uint32_t router = 0; router < state->graph->routers.count; router++) {
        if (!netstate_runs(state, router))
            continue;
        if (seen != GRAPH_NONE && component[router] != seen)
            return true;
        seen = component[router];
    }
    return false;
}

/* Fills in `uplink` and `unsure` for the nodes that stand for segments. */
static void elect(const struct uplink_judge *judge, const struct segments *segments)
{
    const struct netstate *state = judge->state;

    for (uint32_t link = state->graph->links.count; link < state->whole->links.count; link++) {
        uint32_t *best =
            &segments->uplink[segments->of_node[state->whole->links.items[link].end[1]]];

        if (is_candidate(state, link) &&
            (*best == GRAPH_NONE || rank_of(judge, link) > rank_of(judge, *best)))
            *best = link;
    }
    for (uint32_t link = state->graph->links.count; link < state->whole->links.count; link++) {
        const uint32_t segment = segments->of_node[state->whole->links.items[link].end[1]];

        if (is_candidate(state, link))
            segments->unsure[segment] |= may_win_elsewhere(judge, link, segments->uplink[segment]);
    }
}

struct segments segments_find(struct pool *pool, const struct netstate *state,
                              const struct graph *network, const bool *forwards)
{
    const uint32_t routers = network->routers.count, nodes = state->whole->routers.count;
    const uint32_t *component = components_find(pool, network).of_router;
    uint32_t *sizes = POOL_NEW(pool, uint32_t, routers);
    const struct uplink_judge judge = {state, forwards, component, sizes};
    const struct segments segments = {POOL_NEW(pool, uint32_t, nodes),
                                      POOL_NEW(pool, uint32_t, nodes),
                                      POOL_NEW(pool, uint32_t, nodes), POOL_NEW(pool, bool, nodes)};

    for (uint32_t node = 0; node < nodes; node++)
        segments.uplink[node] = GRAPH_NONE;
    for (uint32_t router = 0; router < routers; router++) {
        segments.piece[router] = component[router];
        sizes[component[router]]++;
    }
    join_segments(state, segments.of_node);
    elect(&judge, &segments);

    const bool split = nodes > routers && is_split(state, component);
    for (uint32_t node = routers; node < nodes; node++) {
        const uint32_t segment = segments.of_node[node], uplink = segments.uplink[segment];
        const bool adrift = split && may_be_bridged(state, segments.of_node, segment);

        segments.uplink[node] = uplink;
        segments.unsure[node] = segments.unsure[segment] || adrift;
        segments.piece[node] = uplink == GRAPH_NONE || adrift ? segment : piece_of(&judge, uplink);
    }
    return segments;
}

static int blame(const struct netstate *state, uint32_t link, const char *what, struct error *error)
{
    const struct graph *whole = state->whole;
    const uint32_t *end = whole->links.items[link].end;

    return FAIL(error, EAGAIN, "the uplink %.64s - %.64s %s", whole->routers.items[end[0]].name,
                whole->routers.items[end[1]].name, what);
}

static int check_uplink(const struct netstate *state, const struct segments *segments,
                        const bool *forwards, uint32_t link, struct error *error)
{
    const uint32_t node = state->whole->links.items[link].end[1], best = segments->uplink[node];

    if (link == best && !forwards[link] &&
        !may_be_bridged(state, segments->of_node, segments->of_node[node]))
        return blame(state, link, "does not forward", error);
    if (link != best && forwards[link] && !lan_cable(&state->lan, link)->by_hand)
        return blame(state, link, "forwards in place of a better one, or beside it", error);
    return 0;
}

int segments_check(const struct netstate *state, const bool *forwards, struct error *error)
{
    struct pool pool = {0};
    int result = 0;

    if (!lan_cable_count(&state->lan))
        return 0;

    const struct segments segments = segments_find(&pool, state, state->graph, forwards);
    for (uint32_t link = 0; link < state->whole->links.count && !result; link++)
        if (is_candidate(state, link))
            result = check_uplink(state, &segments, forwards, link, error);
    pool_clear(&pool);
    return result;
}
