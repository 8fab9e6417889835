#include "ctrl/lab/fault/netstate.h"

static void update_link(struct netstate *state, uint32_t index)
{
    struct link_faults *faults = &state->links[index];
    struct graph_link *link = &state->graph->links.items[index];
    bool broken = faults->cut, erratic = faults->flapping;

    for (size_t end = 0; end < 2; end++) {
        const bool stalling = state->routers[link->end[end]] == ROUTER_STALLING;

        broken |= faults->loss[end] == 100 || !(stalling || netstate_runs(state, link->end[end]));
        erratic |= stalling;
    }
    faults->erratic = erratic && !broken;
    link->drained = faults->drained[0] || faults->drained[1];
    link->down = broken || erratic;
}

static void set_state(struct netstate *state, uint32_t router, enum router_state to)
{
    state->routers[router] = to;
    VEC_EACH (arc, &state->graph->routers.items[router].ports)
        update_link(state, arc->link);
}

struct netstate netstate_new(const struct graph *graph, enum router_state initial)
{
    struct netstate state = {.graph = graph_copy(graph)};

    state.routers = POOL_NEW(&state.graph->pool, enum router_state, graph->routers.count);
    state.links = POOL_NEW(&state.graph->pool, struct link_faults, graph->links.count);
    for (uint32_t router = 0; router < graph->routers.count; router++)
        set_state(&state, router, initial);
    return state;
}

void netstate_free(struct netstate *state)
{
    graph_free(state->graph);
    *state = (struct netstate){0};
}

/* Moves the port at end `from` of the link `was` to the tail of the arc `to`. */
static void move_plug(struct netstate *state, const struct graph_link *was, uint8_t from,
                      bool drained, struct graph_arc to)
{
    struct graph_link *link = &state->graph->links.items[to.link];

    link->end[to.from] = was->end[from];
    link->port[to.from] = was->port[from];
    link->cost[to.from] = was->cost[from];
    state->links[to.link].drained[to.from] = drained;
    state->graph->routers.items[was->end[from]].ports.items[was->port[from]] = to;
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
        state->graph->links.items[action->arc.link].cost[action->arc.from] = action->value;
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

bool netstate_repeats(const struct netstate *state, const struct action *action)
{
    return action->kind == ACTION_CARRIER ? state->links[action->arc.link].flapping
                                          : state->routers[action->router] == ROUTER_STALLING;
}
