#include "ctrl/lab/fault/netstate.h"

static void review_link(struct world *world, uint32_t index)
{
    const struct link_faults *faults = &world->links[index];
    struct graph_link *link = &world->graph->links.items[index];

    link->drained = faults->drained[0] || faults->drained[1];
    link->down = faults->cut || faults->silent[0] || faults->silent[1] ||
                 !world_runs(world, link->end[0]) || !world_runs(world, link->end[1]);
}

static void set_state(struct world *world, uint32_t router, enum router_state state)
{
    world->routers[router] = state;
    VEC_EACH (arc, &world->graph->routers.items[router].ports)
        review_link(world, arc->link);
}

struct world world_new(const struct graph *graph, enum router_state state)
{
    struct world world = {.graph = graph_copy(graph)};

    world.routers = POOL_NEW(&world.graph->pool, enum router_state, graph->routers.count);
    world.links = POOL_NEW(&world.graph->pool, struct link_faults, graph->links.count);
    for (uint32_t router = 0; router < graph->routers.count; router++)
        set_state(&world, router, state);
    return world;
}

void world_free(struct world *world)
{
    graph_free(world->graph);
    *world = (struct world){0};
}

/* Puts the port that `from` left in `was` at the tail of `to`. */
static void move_plug(struct world *world, const struct graph_link *was, uint8_t from, bool drained,
                      struct graph_arc to)
{
    struct graph_link *link = &world->graph->links.items[to.link];

    link->end[to.from] = was->end[from];
    link->port[to.from] = was->port[from];
    link->cost[to.from] = was->cost[from];
    world->links[to.link].drained[to.from] = drained;
    world->graph->routers.items[was->end[from]].ports.items[was->port[from]] = to;
    review_link(world, to.link);
}

static void replug(struct world *world, struct graph_arc a, struct graph_arc b)
{
    const struct graph_link first = world->graph->links.items[a.link];
    const struct graph_link second = world->graph->links.items[b.link];
    const bool first_drained = world->links[a.link].drained[a.from];

    move_plug(world, &second, b.from, world->links[b.link].drained[b.from], a);
    move_plug(world, &first, a.from, first_drained, b);
}

static void apply_to_link(struct world *world, const struct act *act)
{
    struct link_faults *faults = &world->links[act->arc.link];

    if (act->kind == ACT_CARRIER)
        faults->cut = !act->value;
    else if (act->kind == ACT_LOSS)
        faults->silent[act->arc.from] = act->value == 100;
    else if (act->kind == ACT_DRAIN)
        faults->drained[act->arc.from] = act->value;
    else
        world->graph->links.items[act->arc.link].cost[act->arc.from] = act->value;
    review_link(world, act->arc.link);
}

void world_apply(struct world *world, const struct act *act)
{
    switch (act->kind) {
    case ACT_CARRIER:
    case ACT_LOSS:
    case ACT_COST:
    case ACT_DRAIN:
        apply_to_link(world, act);
        break;
    case ACT_REPLUG:
        replug(world, act->arc, act->other);
        break;
    case ACT_KILL:
    case ACT_STOP:
        set_state(world, act->router, act->kind == ACT_KILL ? ROUTER_KILLED : ROUTER_STOPPED);
        break;
    case ACT_START:
        if (world->routers[act->router] != ROUTER_FROZEN)
            set_state(world, act->router, ROUTER_RUNNING);
        break;
    case ACT_FREEZE:
        if (world_runs(world, act->router))
            set_state(world, act->router, ROUTER_FROZEN);
        break;
    case ACT_THAW:
        if (world->routers[act->router] == ROUTER_FROZEN)
            set_state(world, act->router, ROUTER_RUNNING);
        break;
    case ACT_HAND_OVER: /* the router is meant to go on forwarding */
    case ACT_NOTHING:
        break;
    }
}
