#include "ctrl/lab/drill/steps.h"

enum {
    MOST_COST = 100,
    TOGETHER_PERCENT = 15,
    UNDO_PERCENT = 30, /* for each fault that is outstanding, so that few ever are */
};

void script_add(struct script *script, struct faults faults, bool restoring)
{
    struct step step = script->model;

    step.faults = faults;
    step.restoring = restoring;
    VEC_EACH (fault, &faults.list)
        fault_foresee(fault, &script->world);
    VEC_PUSH(&script->drill->pool, &script->drill->steps, step);
}

static void add_one(struct script *script, struct fault fault, bool restoring)
{
    struct faults faults = {0};

    VEC_PUSH(&script->drill->pool, &faults.list, fault);
    script_add(script, faults, restoring);
}

static struct fault undoing(struct fault fault)
{
    fault.kind = fault_types[fault.kind].undo;
    return fault;
}

static bool can_undo(const struct fault *fault)
{
    return fault_types[fault->kind].undo != FAULT_WAIT;
}

static bool is_working(const struct world *world, bool router, uint32_t index)
{
    return router ? world_runs(world, index) : !world->graph->links.items[index].down;
}

static void try_one(struct script *script, struct fault fault, bool router, uint32_t index)
{
    struct pool *pool = &script->drill->pool;

    if (router)
        fault_aim(pool, &fault, script->world.graph, index);
    else
        VEC_PUSH(pool, &fault.arcs, (struct graph_arc){index, 0});

    /* Undoing it must not mend what earlier steps broke. */
    uint32_t kept = 0;
    VEC_EACH (arc, &fault.arcs)
        if (is_working(&script->world, false, arc->link))
            fault.arcs.items[kept++] = *arc;
    fault.arcs.count = kept;

    add_one(script, fault, false);
    if (can_undo(&fault))
        add_one(script, undoing(fault), true);
}

/* Selection sampling (Fan, Muller and Rezucha, 1962), which keeps the order of the network. */
void script_sweep(struct script *script, const struct fault *fault, bool routers, uint32_t sample)
{
    const struct graph *graph = script->world.graph;
    const uint32_t count = routers ? graph->routers.count : graph->links.count;
    uint32_t left = 0;

    for (uint32_t i = 0; i < count; i++)
        left += is_working(&script->world, routers, i);
    uint32_t wanted = sample ? sample : left;
    for (uint32_t i = 0; i < count && left; i++) {
        if (is_working(&script->world, routers, i) && rng_below(&script->rng, left--) < wanted) {
            try_one(script, *fault, routers, i);
            wanted--;
        }
    }
}

/* Adds a random arc to the fault, if that arc's link works. */
static bool draw_arc(struct script *script, struct fault *fault)
{
    const uint32_t links = script->world.graph->links.count;
    const struct graph_arc arc = {rng_below(&script->rng, links), rng_percent(&script->rng, 50)};

    if (!links || !is_working(&script->world, false, arc.link))
        return false;
    VEC_PUSH(&script->drill->pool, &fault->arcs, arc);
    return true;
}

static bool draw_object(struct script *script, struct fault *fault)
{
    const struct graph *graph = script->world.graph;

    switch (fault_types[fault->kind].object) {
    case ON_LINKS:
        return draw_arc(script, fault);
    case ON_TWO_LINKS:
        for (int i = 0; i < 2; i++)
            if (!draw_arc(script, fault) || graph->links.items[fault->arcs.items[i].link].drained)
                return false;
        return !fault_replug_is_void(graph, fault->arcs.items[0], fault->arcs.items[1]);
    case ON_ROUTER:
        fault->router = rng_below(&script->rng, graph->routers.count);
        return world_runs(&script->world, fault->router);
    default:
        return true;
    }
}

static bool ends_daemon(enum fault_kind kind)
{
    return kind == FAULT_KILL || kind == FAULT_STOP || kind == FAULT_RESTART;
}

static struct fault draw_fault(struct script *script, bool together, const bool *lasting)
{
    static const enum fault_kind kinds[] = {
        FAULT_CUT,  FAULT_MUTE, FAULT_MUTE_ONE_WAY, FAULT_KILL,  FAULT_LOSE,   FAULT_FLAP,
        FAULT_COST, FAULT_STOP, FAULT_RESTART,      FAULT_DRAIN, FAULT_FREEZE, FAULT_REPLUG,
    };
    /* Those up to FAULT_KILL ask nothing of a daemon, and so can share an instant. */
    const uint32_t count = together ? 4 : COUNT_OF(kinds);

    for (int tries = 0; tries < 100; tries++) {
        struct fault fault = fault_new(kinds[rng_below(&script->rng, count)]);

        fault.duration = (20 + rng_below(&script->rng, 280)) * SPN_MS;
        fault.percent = 5 + rng_below(&script->rng, 46);
        fault.times = 1 + rng_below(&script->rng, 3);
        fault.cost[0] = 1 + rng_below(&script->rng, MOST_COST);
        fault.cost[1] = 1 + rng_below(&script->rng, MOST_COST);
        if (draw_object(script, &fault) && !(ends_daemon(fault.kind) && lasting[fault.router]))
            return fault;
    }
    return fault_new(FAULT_WAIT); /* nothing is left to break */
}

/* A drain is undone by the daemons at its ends, so they must be there. */
static bool is_ripe(const struct script *script, const struct fault *fault)
{
    return fault->kind != FAULT_DRAIN ||
           is_working(&script->world, false, fault->arcs.items[0].link);
}

static void add_random_step(struct script *script, struct faults *outstanding, const bool *lasting)
{
    struct pool *pool = &script->drill->pool;
    const bool together = rng_percent(&script->rng, TOGETHER_PERCENT);
    struct faults faults = {0};

    for (int i = 0; i <= together; i++) {
        const struct fault fault = draw_fault(script, together, lasting);

        VEC_PUSH(pool, &faults.list, fault);
        if (can_undo(&fault))
            VEC_PUSH(pool, &outstanding->list, fault);
    }
    script_add(script, faults, false);
}

void script_improvise(struct script *script, uint32_t count, const bool *lasting)
{
    struct faults outstanding = {0};

    while (count--) {
        const uint32_t faults = outstanding.list.count, chosen = rng_below(&script->rng, faults);

        if (faults && rng_percent(&script->rng, faults * UNDO_PERCENT) &&
            is_ripe(script, &outstanding.list.items[chosen])) {
            add_one(script, undoing(outstanding.list.items[chosen]), false);
            outstanding.list.items[chosen] = outstanding.list.items[--outstanding.list.count];
        } else {
            add_random_step(script, &outstanding, lasting);
        }
    }
}
