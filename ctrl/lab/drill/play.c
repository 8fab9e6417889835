/*
 * Every step goes the same way. Numbered broadcasts begin, the step's acts are done at their times,
 * and the broadcasts go on until three things hold: the routers say that they have settled, a
 * survey finds the best trees, and every receiver is hearing every source again. The start of the
 * drill is such a step too, which starts all the routers.
 */
#include "ctrl/lab/drill/play.h"

#include "ctrl/lab/drill/trees.h"
#include "ctrl/lab/drill/verdict.h"
#include "lib/graph/components.h"

#define TICK (10 * SPN_MS)
#define LEAD_IN (2 * SPN_SECOND) /* at most */

struct engine {
    const struct drill *drill;
    struct world *world;
    struct stage *stage;
    struct drill_result *result;
    struct traffic traffic;
    const struct snapshot *latest;
    uint32_t picked; /* the last link that was */
    uint64_t epoch;  /* the highest heard of */

    /* Of the step that is being played */
    struct step_result *step;
    struct meter *meter;
    spn_time began;
    bool *cut_off; /* by router */
};

static spn_time now(const struct engine *engine)
{
    return engine->stage->type->now(engine->stage);
}

/* False if a loop has made it pointless to go on. */
static bool pass_until(struct engine *engine, spn_time until)
{
    while (now(engine) < until && !meter_storm(engine->meter))
        engine->stage->type->pass(engine->stage, MIN(until, now(engine) + TICK));
    return !meter_storm(engine->meter);
}

static bool await_flow(struct engine *engine, spn_time deadline)
{
    const spn_time since = now(engine);

    while (!meter_flowing(engine->meter, since))
        if (now(engine) >= deadline || !pass_until(engine, now(engine) + SPN_MS))
            return false;
    return true;
}

static void on_event(void *context, const struct spn_event *event)
{
    struct engine *engine = context;

    engine->epoch = MAX(engine->epoch, event->epoch);
    if (event->time < engine->began)
        return;

    struct timeline *timeline = &engine->step->timeline;
    const spn_time after = event->time - engine->began;
    if (event->kind <= SPN_EVENT_EPOCH)
        timeline->detected = MIN(timeline->detected, after);
    if (event->kind == SPN_EVENT_SWITCH && !event->interim)
        timeline->final = timeline->final == SPN_NEVER ? after : MAX(timeline->final, after);
}

/* Takes note of who is parted from whom at this instant. */
static void note_pieces(struct engine *engine)
{
    const uint32_t routers = engine->world->graph->routers.count;
    struct pool pool = {0};
    const struct components pieces = components_find(&pool, engine->world->graph);
    uint32_t *sizes = POOL_NEW(&pool, uint32_t, pieces.count), largest = 0;

    for (uint32_t router = 0; router < routers; router++)
        sizes[pieces.of_router[router]] += world_runs(engine->world, router);
    for (uint32_t piece = 0; piece < pieces.count; piece++)
        largest = sizes[piece] > sizes[largest] ? piece : largest;
    for (uint32_t router = 0; router < routers; router++)
        engine->cut_off[router] |=
            world_runs(engine->world, router) && pieces.of_router[router] != largest;
    meter_excuse(engine->meter, engine->world);
    pool_clear(&pool);
}

static int do_acts(struct engine *engine, const struct acts *acts, struct error *error)
{
    VEC_EACH (act, &acts->list) {
        const bool last = acts_end_instant(acts, act);

        if (!pass_until(engine, engine->began + act->at))
            return -ELOOP;
        world_apply(engine->world, act);
        if (engine->stage->type->act(engine->stage, act, last, error))
            return -EIO;
        if (last)
            note_pieces(engine);
    }
    return 0;
}

static int await_recovery(struct engine *engine, struct snapshot *snapshot, struct error *error)
{
    const spn_time deadline = now(engine) + engine->drill->timeout;
    int result;

    do {
        if (!pass_until(engine, now(engine) + TICK))
            return -ELOOP;
        result = engine->stage->type->settled(engine->stage, error);
        engine->step->duration = now(engine) - engine->began;
        if (!result)
            result = survey(engine->stage, engine->world, engine->result->tree, engine->meter,
                            &engine->result->pool, snapshot, error);
        if (!result && !await_flow(engine, deadline))
            result = FAIL(error, EAGAIN, "the numbered broadcasts do not arrive");
    } while (result == -EAGAIN && now(engine) < deadline);

    if (result == -EAGAIN)
        error_prefix(error, "expected full delivery on the best trees within %g s, but found: ",
                     (double)engine->drill->timeout / SPN_SECOND);
    return meter_storm(engine->meter) ? -ELOOP : result;
}

/* All that happens while the broadcasts are being sent. */
static int run_step(struct engine *engine, const struct acts *acts, struct snapshot *snapshot,
                    struct error *error)
{
    struct stage *stage = engine->stage;

    meter_excuse(engine->meter, engine->world);
    if (stage->type->broadcast(stage, engine->meter, error))
        return -EIO;
    await_flow(engine, now(engine) + LEAD_IN);
    engine->began = now(engine);

    int result = do_acts(engine, acts, error);
    if (!engine->latest) /* the start is timed from the last daemon's */
        engine->began = now(engine);
    if (!result)
        result = await_recovery(engine, snapshot, error);
    if (result == -ELOOP) {
        stage->type->halt(stage);
        error_format(error, "frames kept circulating, so the drill was stopped");
    }
    stage->type->broadcast(stage, NULL, error);
    return result;
}

static int resolve_pick(struct engine *engine, struct fault *fault, struct error *error)
{
    if (fault->pick == PICK_NONE)
        return 0;
    if (fault->pick != PICK_LAST)
        engine->picked = survey_pick(engine->latest, fault->pick);
    if (engine->picked == GRAPH_NONE)
        return FAIL(error, ENOENT, "the network has no such link to pick");
    VEC_PUSH(&engine->result->pool, &fault->arcs, (struct graph_arc){engine->picked, 0});
    return 0;
}

/* Makes the step's picks, and notes what it acts on. */
static int prepare(struct engine *engine, const struct step *step, struct faults *faults,
                   struct error *error)
{
    struct pool *pool = &engine->result->pool;
    struct step_result *noted = engine->step;
    int result = 0;

    VEC_EACH (planned, &step->faults.list) {
        struct fault fault = *planned;

        result = result ? result : resolve_pick(engine, &fault, error);
        VEC_PUSH(pool, &faults->list, fault);
        VEC_EACH (arc, &fault.arcs)
            VEC_PUSH(pool, &noted->links, arc->link);
        if (fault.router != GRAPH_NONE && engine->latest)
            VEC_PUSH(pool, &noted->routers, fault.router);
    }
    noted->title = engine->latest ? faults_title(pool, faults, engine->world->graph) : "start";
    return result;
}

static void note_outcome(struct engine *engine, struct snapshot *snapshot)
{
    const struct graph *graph = engine->world->graph;
    const struct meter_plan *plan = meter_plan(engine->meter);
    struct pool *pool = &engine->result->pool;
    struct step_result *step = engine->step;

    step->measured = meter_read(engine->meter);
    if (step->measured.resumed)
        step->timeline.repaired = MAX(step->measured.resumed, engine->began) - engine->began;
    for (uint32_t i = 0; i < plan->source_count; i++)
        VEC_PUSH(pool, &step->sources, plan->sources[i]);
    for (uint32_t router = 0; router < graph->routers.count; router++)
        if (engine->cut_off[router])
            VEC_PUSH(pool, &step->cut_off, router);
    snapshot->graph = graph_copy(graph);
    snapshot->routers =
        pool_copy(pool, engine->world->routers, graph->routers.count, sizeof(*snapshot->routers));
    step->before = engine->latest;
    step->after = engine->latest = snapshot;
}

/* Fails if the network is left in no state for more. */
static int measure(struct engine *engine, const struct faults *faults, struct error *error)
{
    struct snapshot *snapshot = POOL_NEW(&engine->result->pool, struct snapshot, 1);
    const struct vitals before = engine->stage->type->vitals(engine->stage);
    const uint64_t epoch = engine->epoch;
    struct pool pool = {0};
    struct acts acts = {0};

    VEC_EACH (fault, &faults->list)
        fault_schedule(&pool, fault, &acts);
    engine->cut_off = POOL_NEW(&pool, bool, engine->world->graph->routers.count);
    engine->meter = traffic_meter(&engine->traffic, engine->world, faults);

    const int result = run_step(engine, &acts, snapshot, error);
    const struct vitals after = engine->stage->type->vitals(engine->stage);
    note_outcome(engine, snapshot);
    if (engine->drill->footprints)
        engine->step->footprints =
            pool_copy(&engine->result->pool, after.footprints, engine->world->graph->routers.count,
                      sizeof(*after.footprints));
    engine->step->epochs = engine->epoch - epoch;
    engine->step->control_bytes = after.control_bytes - before.control_bytes;
    engine->result->peak_memory = MAX(engine->result->peak_memory, after.peak_memory);
    engine->began = SPN_NEVER;
    meter_free(engine->meter);
    pool_clear(&pool);
    return result;
}

static bool play(struct engine *engine, const struct step *step, const struct progress *progress)
{
    struct drill_result *result = engine->result;
    struct faults faults = {0};
    struct error error, missing;

    *engine->step = (struct step_result){.line = step->line,
                                         .restoring = step->restoring,
                                         .timeline = {SPN_NEVER, SPN_NEVER, SPN_NEVER}};
    const bool unpicked = prepare(engine, step, &faults, &missing);
    progress->begun(progress->context, result->steps.count, engine->step);

    const bool stuck = measure(engine, &faults, &error);
    verdict_give(&result->pool, step, engine->step);
    if (stuck || unpicked)
        verdict_fail(&result->pool, engine->step, "%s", stuck ? error.message : missing.message);
    result->passed &= step_passed(engine->step);
    progress->ended(progress->context, result->steps.count, engine->step);
    return !stuck;
}

void engine_play(const struct drill *drill, struct world *world, struct stage *stage,
                 const struct progress *progress, struct drill_result *result)
{
    struct engine engine = {drill,
                            world,
                            stage,
                            result,
                            drill->traffic,
                            .picked = GRAPH_NONE,
                            .step = &result->start,
                            .began = SPN_NEVER};
    const enum spn_algorithm algorithm = drill->setup.shared.router.algorithm;
    struct step start = step_new();

    if (!engine.traffic.interval)
        engine.traffic.interval = stage->interval;
    *result = (struct drill_result){
        .file = drill->file,
        .network = drill->network,
        .tree = spn_algorithm_tree(algorithm),
        .algorithm = algorithm,
        .seed = drill->seed,
        .interval = engine.traffic.interval,
        .passed = true,
    };
    stage->listener = on_event;
    stage->context = &engine;

    start.faults = faults_start_all(&result->pool, world->graph);
    VEC_RESERVE(&result->pool, &result->steps, drill->steps.count);

    bool sound = play(&engine, &start, progress);
    const spn_time started = now(&engine);
    while (sound && result->steps.count < drill->steps.count &&
           now(&engine) - started < drill->length) {
        const uint32_t next = result->steps.count++;
        engine.step = &result->steps.items[next];
        sound = play(&engine, &drill->steps.items[next], progress);
    }
    result->steps_not_run = drill->steps.count - result->steps.count;
    stage->listener = NULL;
}
