#include "ctrl/lab/drill/steps.h"

enum {
    MOST_COST = 100,
    REST_EVERY = 25,
    TOGETHER_PERCENT = 15,
    UNDO_PERCENT = 30, /* the chance of an undo, for each outstanding fault, so few pile up */
};

void steps_add(struct step_builder *builder, struct faults faults, bool restoring)
{
    struct drill_step step = builder->model;

    step.faults = faults;
    step.restoring = restoring;
    faults_apply(&faults, &builder->state);
    VEC_PUSH(&builder->drill->pool, &builder->drill->steps, step);
}

static void add_one(struct step_builder *builder, struct fault fault, bool restoring)
{
    struct faults faults = {0};

    VEC_PUSH(&builder->drill->pool, &faults.list, fault);
    steps_add(builder, faults, restoring);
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

static bool is_working(const struct netstate *state, bool router, uint32_t index)
{
    return router ? netstate_runs(state, index) : !state->whole->links.items[index].down;
}

static void add_fault_and_undo(struct step_builder *builder, struct fault fault, bool router,
                               uint32_t index)
{
    struct pool *pool = &builder->drill->pool;

    if (router)
        fault_aim(pool, &fault, builder->state.whole, index);
    else
        VEC_PUSH(pool, &fault.arcs, (struct graph_arc){index, 0});

    /* Undoing it must not mend what earlier steps broke. */
    uint32_t kept = 0;
    VEC_EACH (arc, &fault.arcs)
        if (is_working(&builder->state, false, arc->link))
            fault.arcs.items[kept++] = *arc;
    fault.arcs.count = kept;

    add_one(builder, fault, false);
    if (can_undo(&fault))
        add_one(builder, undoing(fault), true);
}

static bool is_swept(const struct netstate *state, const struct fault *fault, bool router,
                     uint32_t index)
{
    return is_working(state, router, index) &&
           (router || !fault_drains(fault) ||
            lan_is_router(&state->lan, state->whole->links.items[index].end[0]));
}

/* Selection sampling (Fan, Muller and Rezucha, 1962), which keeps the order of the network. */
void steps_add_sweep(struct step_builder *builder, const struct fault *fault, bool routers,
                     uint32_t sample)
{
    const struct netstate *state = &builder->state;
    const uint32_t count = routers ? state->graph->routers.count : state->whole->links.count;
    uint32_t left = 0;

    for (uint32_t i = 0; i < count; i++)
        left += is_swept(state, fault, routers, i);
    uint32_t wanted = sample ? sample : left;
    for (uint32_t i = 0; i < count && left; i++) {
        if (is_swept(state, fault, routers, i) && rng_below(&builder->rng, left--) < wanted) {
            add_fault_and_undo(builder, *fault, routers, i);
            wanted--;
        }
    }
}

/* Adds a random arc to the fault, if that arc's link works. */
static bool random_arc(struct step_builder *builder, struct fault *fault)
{
    const uint32_t links = builder->state.graph->links.count;
    const struct graph_arc arc = {rng_below(&builder->rng, links), rng_percent(&builder->rng, 50)};

    if (!links || !is_working(&builder->state, false, arc.link))
        return false;
    VEC_PUSH(&builder->drill->pool, &fault->arcs, arc);
    return true;
}

static bool random_object(struct step_builder *builder, struct fault *fault)
{
    const struct graph *graph = builder->state.graph;

    switch (fault_types[fault->kind].object) {
    case ON_LINKS:
        return random_arc(builder, fault);
    case ON_TWO_LINKS:
        for (int i = 0; i < 2; i++)
            if (!random_arc(builder, fault) ||
                graph->links.items[fault->arcs.items[i].link].drained)
                return false;
        return !fault_replug_is_void(graph, fault->arcs.items[0], fault->arcs.items[1]);
    case ON_ROUTER:
        fault->router = rng_below(&builder->rng, graph->routers.count);
        return netstate_runs(&builder->state, fault->router);
    default:
        return true;
    }
}

static bool ends_daemon(enum fault_kind kind)
{
    return kind == FAULT_KILL || kind == FAULT_STOP || kind == FAULT_RESTART;
}

static struct fault random_fault(struct step_builder *builder, bool together,
                                 const bool *keep_running)
{
    static const enum fault_kind kinds[] = {
        FAULT_CUT,  FAULT_MUTE, FAULT_MUTE_ONE_WAY, FAULT_KILL,  FAULT_LOSE,   FAULT_FLAP,
        FAULT_COST, FAULT_STOP, FAULT_RESTART,      FAULT_DRAIN, FAULT_FREEZE, FAULT_REPLUG,
    };
    /* Those up to FAULT_KILL ask nothing of a daemon, and so can share an instant. */
    const uint32_t count = together ? 4 : COUNT_OF(kinds);

    for (int tries = 0; tries < 100; tries++) {
        struct fault fault = fault_new(kinds[rng_below(&builder->rng, count)]);

        fault.duration = (20 + rng_below(&builder->rng, 280)) * SPN_MS;
        fault.percent = 5 + rng_below(&builder->rng, 46);
        fault.times = 1 + rng_below(&builder->rng, 3);
        fault.cost[0] = 1 + rng_below(&builder->rng, MOST_COST);
        fault.cost[1] = 1 + rng_below(&builder->rng, MOST_COST);
        if (random_object(builder, &fault) &&
            !(ends_daemon(fault.kind) && keep_running[fault.router]))
            return fault;
    }
    return fault_new(FAULT_WAIT); /* nothing is left to break */
}

/* A drain is undone by the daemons at its ends, so they must be there. */
static bool can_undo_now(const struct step_builder *builder, const struct fault *fault)
{
    return fault->kind != FAULT_DRAIN ||
           is_working(&builder->state, false, fault->arcs.items[0].link);
}

static void add_random_step(struct step_builder *builder, struct faults *outstanding,
                            const bool *keep_running)
{
    struct pool *pool = &builder->drill->pool;
    const bool together = rng_percent(&builder->rng, TOGETHER_PERCENT);
    struct faults faults = {0};

    for (int i = 0; i <= together; i++) {
        const struct fault fault = random_fault(builder, together, keep_running);

        VEC_PUSH(pool, &faults.list, fault);
        if (can_undo(&fault))
            VEC_PUSH(pool, &outstanding->list, fault);
    }
    steps_add(builder, faults, false);
}

void steps_add_random(struct step_builder *builder, uint32_t count, const bool *keep_running,
                      spn_time rest)
{
    struct faults outstanding = {0};
    struct fault wait = fault_new(FAULT_WAIT);

    wait.duration = rest;
    for (uint32_t step = 1; step <= count; step++) {
        const uint32_t faults = outstanding.list.count, chosen = rng_below(&builder->rng, faults);

        if (rest && step % REST_EVERY == 0) {
            add_one(builder, wait, false);
        } else if (faults && rng_percent(&builder->rng, faults * UNDO_PERCENT) &&
                   can_undo_now(builder, &outstanding.list.items[chosen])) {
            add_one(builder, undoing(outstanding.list.items[chosen]), false);
            outstanding.list.items[chosen] = outstanding.list.items[--outstanding.list.count];
        } else {
            add_random_step(builder, &outstanding, keep_running);
        }
    }
}
