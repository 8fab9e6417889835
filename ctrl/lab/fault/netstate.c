#include "ctrl/lab/fault/netstate.h"

static void update_link(struct netstate *state, uint32_t index)
{
    struct link_faults *faults = &state->links[index];
    struct graph_link *link = &state->whole->links.items[index];
    bool broken = faults->cut, erratic = faults->flapping;

    for (size_t end = 0; end < 2; end++) {
        const bool stalling = state->routers[link->end[end]] == ROUTER_STALLING;

        broken |= faults->loss[end] == 100 || !(stalling || netstate_runs(state, link->end[end]));
        erratic |= stalling;
    }
    faults->erratic = erratic && !broken;
    link->drained = faults->drained[0] || faults->drained[1];
    link->down = broken || erratic;
    if (!lan_cable(&state->lan, index))
        state->graph->links.items[index] = *link;
}

static void set_state(struct netstate *state, uint32_t router, enum router_state to)
{
    state->routers[router] = to;
    VEC_EACH (arc, &state->whole->routers.items[router].ports)
        update_link(state, arc->link);
}

struct netstate netstate_of_lan(const struct lan *lan, enum router_state initial)
{
    struct netstate state = {.graph = graph_copy(lan->network), .whole = graph_copy(lan->whole)};
    const uint32_t nodes = lan->whole->routers.count, links = lan->whole->links.count;
    struct pool *pool = &state.whole->pool;

    state.lan =
        (struct lan){state.graph, state.whole, lan->first_host,
                     pool_copy(pool, lan->cables, lan_cable_count(lan), sizeof(*lan->cables))};
    state.routers = POOL_NEW(pool, enum router_state, nodes);
    state.links = POOL_NEW(pool, struct link_faults, links);
    state.forwards = POOL_NEW(pool, bool, links);
    for (uint32_t link = lan->network->links.count; link < links; link++)
        state.links[link].cut = lan_cable(lan, link)->unplugged;
    for (uint32_t node = 0; node < nodes; node++)
        set_state(&state, node, lan_is_router(lan, node) ? initial : ROUTER_RUNNING);
    return state;
}

struct netstate netstate_new(const struct graph *graph, enum router_state initial)
{
    const struct lan lan = lan_of(graph);

    return netstate_of_lan(&lan, initial);
}

void netstate_free(struct netstate *state)
{
    graph_free(state->graph);
    graph_free(state->whole);
    *state = (struct netstate){0};
}

/* Moves the port at end `from` of the link `was` to the tail of the arc `to`. */
static void move_plug(struct netstate *state, const struct graph_link *was, uint8_t from,
                      bool drained, struct graph_arc to)
{
    struct graph_link *link = &state->whole->links.items[to.link];

    link->end[to.from] = was->end[from];
    link->port[to.from] = was->port[from];
    link->cost[to.from] = was->cost[from];
    state->links[to.link].drained[to.from] = drained;
    state->graph->routers.items[was->end[from]].ports.items[was->port[from]] = to;
    state->whole->routers.items[was->end[from]].ports.items[was->port[from]] = to;
    update_link(state, to.link);
}

static void replug(struct netstate *state, struct graph_arc a, struct graph_arc b)
{
    const struct graph_link first = state->graph->links.items[a.link];
    const struct graph_link second = state->graph->links.items[b.link];
    const bool first_drained = state->links[a.link].drained[a.from];

    move_plug(state, &second, b.from, state->links[b.link].drained[b.from], a);
    move_plug(state, &first, a.from, first_drained, b);
}

static void apply_to_link(struct netstate *state, const struct action *action)
{
    struct link_faults *faults = &state->links[action->arc.link];

    if (action->kind == ACTION_CARRIER) {
        faults->flapping = action->repeat;
        faults->cut = !action->value && !faults->flapping;
    } else if (action->kind == ACTION_LOSS) {
        faults->loss[action->arc.from] = (uint8_t)action->value;
    } else if (action->kind == ACTION_DRAIN) {
        faults->drained[action->arc.from] = action->value;
    } else {
        state->whole->links.items[action->arc.link].cost[action->arc.from] = action->value;
    }
    update_link(state, action->arc.link);
}

void netstate_apply(struct netstate *state, const struct action *action)
{
    switch (action->kind) {
    case ACTION_CARRIER:
    case ACTION_LOSS:
    case ACTION_COST:
    case ACTION_DRAIN:
        apply_to_link(state, action);
        break;
    case ACTION_REPLUG:
        replug(state, action->arc, action->other);
        break;
    case ACTION_KILL:
    case ACTION_STOP:
        set_state(state, action->router,
                  action->kind == ACTION_KILL ? ROUTER_KILLED : ROUTER_STOPPED);
        break;
    case ACTION_START:
        if (!netstate_is_frozen(state, action->router))
            set_state(state, action->router, ROUTER_RUNNING);
        break;
    case ACTION_FREEZE:
        if (netstate_runs(state, action->router) || netstate_is_frozen(state, action->router))
            set_state(state, action->router, action->repeat ? ROUTER_STALLING : ROUTER_FROZEN);
        break;
    case ACTION_THAW:
        if (netstate_is_frozen(state, action->router) && !action->repeat)
            set_state(state, action->router, ROUTER_RUNNING);
        break;
    case ACTION_GRACEFUL_STOP: /* the router is meant to go on forwarding */
    case ACTION_NOTHING:
        break;
    }
}

/*
 * A cable that moves between open ports can loop until a daemon hears of it. So can one that begins
 * to pass frames between segments, unless that brings carrier to a listed port, which is closed.
 * Ports that were added by hand forward as soon as anything joins them.
 */
bool netstate_may_loop(const struct netstate *state, const struct action *action)
{
    const struct lan *lan = &state->lan;
    const uint32_t link = action->arc.link;

    if (action->kind != ACTION_CARRIER && action->kind != ACTION_LOSS)
        return action->kind == ACTION_REPLUG ||
               ((action->kind == ACTION_START || action->kind == ACTION_THAW) &&
                lan_has_ports_by_hand(lan));

    const bool loss = action->kind == ACTION_LOSS;
    const bool joins =
        loss ? action->value < state->links[link].loss[action->arc.from] : action->value;
    if (!joins || lan_is_host(lan, state->whole->links.items[link].end[1]))
        return false;
    return lan_has_ports_by_hand(lan) ||
           (lan_cable(lan, link) && (loss || !lan_is_uplink(lan, link)));
}

bool netstate_repeats(const struct netstate *state, const struct action *action)
{
    return action->kind == ACTION_CARRIER ? state->links[action->arc.link].flapping
                                          : state->routers[action->router] == ROUTER_STALLING;
}
