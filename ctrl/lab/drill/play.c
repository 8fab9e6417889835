/*
 * Every step goes the same way. Numbered broadcasts begin, the step's actions are done at their
 * times, and the broadcasts go on until three things hold: the routers say that they have settled,
 * traced broadcasts follow the best trees, and every receiver is hearing every source again. The
 * start of the drill is such a step too, which starts all the routers. Ongoing faults keep acting
 * whenever time passes.
 */
#include "ctrl/lab/drill/play.h"

#include "ctrl/lab/drill/holds.h"
#include "ctrl/lab/drill/trees.h"
#include "ctrl/lab/drill/verdict.h"
#include "ctrl/lab/fault/ongoing.h"
#include "ctrl/lab/measure/segments.h"

#define TICK (10 * SPN_MS)
#define LEAD_IN (2 * SPN_SECOND) /* at most */

struct player {
    const struct drill *drill;
    struct netstate *state;
    struct backend *backend;
    struct drill_result *result;
    struct traffic traffic;
    const struct snapshot *latest;
    uint32_t picked; /* the link that was last picked */
    uint64_t epoch;  /* the highest in any event */
    struct holds holds;
    struct ongoing ongoing;
    struct error lapse; /* why an ongoing fault could not be kept up, or empty */

    /* Of the step that is being played */
    struct step_result *step;
    struct meter *meter;
    spn_time began;
    bool *cut_off;             /* by node */
    enum spn_reason *held_out; /* by link, once the routers have settled */
};

static spn_time now(const struct player *player)
{
    return player->backend->ops->now(player->backend);
}

/* False if a loop or a failed action has made it pointless to go on. */
static bool can_go_on(struct player *player)
{
    return !meter_storm(player->meter) && !*player->lapse.message;
}

static bool advance_until(struct player *player, spn_time until)
{
    struct backend *backend = player->backend;
    struct error error;

    while (now(player) < until && can_go_on(player)) {
        const struct action *due = ongoing_take(&player->ongoing, now(player));
        const spn_time next = MIN(until, ongoing_deadline(&player->ongoing));

        player->step->may_loop |= due && netstate_may_loop(player->state, due);
        if (!due)
            backend->ops->advance(backend, MIN(next, now(player) + TICK));
        else if (backend->ops->apply(backend, due, true, &error))
            player->lapse = error;
    }
    return can_go_on(player);
}

static bool await_flow(struct player *player, spn_time deadline)
{
    const spn_time since = now(player);

    while (!meter_flowing(player->meter, since))
        if (now(player) >= deadline || !advance_until(player, now(player) + SPN_MS))
            return false;
    return true;
}

static void on_event(void *context, uint32_t router, const struct spn_event *event)
{
    struct player *player = context;
    const struct graph_router *sender = &player->state->graph->routers.items[router];

    player->epoch = MAX(player->epoch, event->epoch);
    if (event->kind == SPN_EVENT_HELD_OUT && event->port < sender->ports.count)
        holds_note_begun(&player->holds, &player->result->pool, player->step,
                         sender->ports.items[event->port].link, event->reason, event->time);
    if (event->time < player->began)
        return;

    struct timeline *timeline = &player->step->timeline;
    const spn_time after = event->time - player->began;
    if (event->kind <= SPN_EVENT_EPOCH || event->kind == SPN_EVENT_ACCESS_CLOSED)
        timeline->detected = MIN(timeline->detected, after);
    if ((event->kind == SPN_EVENT_SWITCH && !event->interim) ||
        event->kind == SPN_EVENT_ACCESS_OPEN)
        timeline->final = timeline->final == SPN_NEVER ? after : MAX(timeline->final, after);
}

/* Notes who is cut off now, so that their losses do not count as an outage. */
static void note_components(struct player *player)
{
    const struct netstate *state = player->state;
    const uint32_t routers = state->graph->routers.count;
    struct pool pool = {0};
    const struct segments segments = segments_find(&pool, state, state->graph, state->forwards);
    uint32_t *sizes = POOL_NEW(&pool, uint32_t, routers), largest = 0;

    for (uint32_t router = 0; router < routers; router++)
        sizes[segments.piece[router]] += netstate_runs(state, router);
    for (uint32_t piece = 0; piece < routers; piece++)
        largest = sizes[piece] > sizes[largest] ? piece : largest;
    for (uint32_t node = 0; node < state->whole->routers.count; node++)
        player->cut_off[node] |= netstate_runs(state, node) && !lan_is_switch(&state->lan, node) &&
                                 !segments.unsure[node] && segments.piece[node] != largest;
    meter_exclude_unreachable(player->meter, state);
    pool_clear(&pool);
}

static int do_actions(struct player *player, const struct actions *actions, struct error *error)
{
    VEC_EACH (action, &actions->list) {
        const bool last = actions_end_instant(actions, action);

        if (!advance_until(player, player->began + action->at))
            return -ECANCELED;
        if (player->latest) /* to be started is no fault */
            holds_note_action(&player->holds, action, now(player));
        player->step->may_loop |= netstate_may_loop(player->state, action);
        netstate_apply(player->state, action);
        ongoing_note(&player->result->pool, &player->ongoing, player->state, action, now(player));
        if (player->backend->ops->apply(player->backend, action, last, error))
            return -EIO;
        if (last)
            note_components(player);
    }
    return 0;
}

/* A loop through switches may lie where no traced broadcast goes. */
static bool is_looping(struct player *player)
{
    const spn_time last = meter_last_loop(player->meter);

    return lan_switch_count(&player->state->lan) && last &&
           last + player->traffic.interval >= now(player);
}

static int await_recovery(struct player *player, struct snapshot *snapshot, struct error *error)
{
    struct backend *backend = player->backend;
    struct settling settling = {.state = player->state,
                                .report = backend->ops->report,
                                .context = backend,
                                .began = now(player),
                                .timeout = player->drill->timeout,
                                .held_out = player->held_out};
    int result;

    do {
        if (!advance_until(player, now(player) + TICK))
            return -ECANCELED;
        result = settling_check(&settling, now(player), error);
        player->step->duration = now(player) - player->began;
        if (!result)
            result = trees_verify(backend, player->result->tree, player->meter, player->held_out,
                                  &player->result->pool, snapshot, error);
        if (!result && is_looping(player))
            result = FAIL(error, EAGAIN, "frames still circulate");
        if (!result) /* now that it is known which uplinks won */
            note_components(player);
        if (!result && !await_flow(player, settling_deadline(&settling)))
            result = FAIL(error, EAGAIN, "the numbered broadcasts do not arrive");
    } while (result == -EAGAIN && now(player) < settling_deadline(&settling));

    if (result == -EAGAIN)
        error_prefix(error, "expected full delivery on the best trees within %g s, but found: ",
                     (double)player->drill->timeout / SPN_SECOND);
    return can_go_on(player) ? result : -ECANCELED;
}

/* All that happens while the broadcasts are being sent. */
static int inject_and_recover(struct player *player, const struct actions *actions,
                              struct snapshot *snapshot, struct error *error)
{
    struct backend *backend = player->backend;

    meter_exclude_unreachable(player->meter, player->state);
    if (backend->ops->broadcast(backend, player->meter, error))
        return -EIO;
    await_flow(player, now(player) + LEAD_IN);
    player->began = now(player);

    int result = do_actions(player, actions, error);
    if (!player->latest) /* the start is timed from when the last daemon started */
        player->began = now(player);
    /* A port whose polls went unheard may open up to a dead time after its segment was joined. */
    if (!result && player->step->may_loop && lan_switch_count(&player->state->lan))
        advance_until(player, now(player) + player->drill->config.shared.router.dead_ms * SPN_MS);
    if (!result)
        result = await_recovery(player, snapshot, error);
    if (result == -ECANCELED && *player->lapse.message) {
        *error = player->lapse;
    } else if (result == -ECANCELED) {
        backend->ops->halt(backend);
        error_format(error, "frames kept circulating, so the drill was stopped");
    }
    backend->ops->broadcast(backend, NULL, error);
    return result;
}

static int resolve_pick(struct player *player, struct fault *fault, struct error *error)
{
    if (fault->pick == PICK_NONE)
        return 0;
    if (fault->pick != PICK_LAST)
        player->picked = trees_pick_link(player->latest, player->state->graph, fault->pick);
    if (player->picked == GRAPH_NONE)
        return FAIL(error, ENOENT, "the network has no such link to pick");
    VEC_PUSH(&player->result->pool, &fault->arcs, (struct graph_arc){player->picked, 0});
    return 0;
}

/* Makes the step's picks, and notes what it acts on. */
static int prepare(struct player *player, const struct drill_step *step, struct faults *faults,
                   struct error *error)
{
    struct pool *pool = &player->result->pool;
    struct step_result *noted = player->step;
    int result = 0;

    VEC_EACH (planned, &step->faults.list) {
        struct fault fault = *planned;

        result = result ? result : resolve_pick(player, &fault, error);
        VEC_PUSH(pool, &faults->list, fault);
        VEC_EACH (arc, &fault.arcs)
            VEC_PUSH(pool, &noted->links, arc->link);
        if (fault.router != GRAPH_NONE && player->latest)
            VEC_PUSH(pool, &noted->routers, fault.router);
    }
    noted->title = player->latest ? faults_title(pool, faults, player->state->whole) : "start";
    return result;
}

static void note_outcome(struct player *player, struct snapshot *snapshot)
{
    const struct graph *graph = player->state->whole;
    const struct meter_settings *settings = meter_settings(player->meter);
    struct pool *pool = &player->result->pool;
    struct step_result *step = player->step;

    step->measured = meter_read(player->meter);
    if (step->measured.resumed)
        step->timeline.repaired = MAX(step->measured.resumed, player->began) - player->began;
    for (uint32_t i = 0; i < settings->source_count; i++)
        VEC_PUSH(pool, &step->sources, settings->sources[i]);
    for (uint32_t router = 0; router < graph->routers.count; router++)
        if (player->cut_off[router])
            VEC_PUSH(pool, &step->cut_off, router);
    holds_note_remaining(&player->holds, pool, step, player->held_out);
    snapshot->graph = graph_copy(graph);
    snapshot->routers =
        pool_copy(pool, player->state->routers, graph->routers.count, sizeof(*snapshot->routers));
    snapshot->forwards = pool_copy(pool, player->state->forwards, graph->links.count, sizeof(bool));
    step->before = player->latest;
    step->after = player->latest = snapshot;
}

/* Fails if the network is left looping or unsettled, so that the drill cannot go on. */
static int measure(struct player *player, const struct faults *faults, struct error *error)
{
    struct snapshot *snapshot = POOL_NEW(&player->result->pool, struct snapshot, 1);
    const struct backend_stats before = player->backend->ops->stats(player->backend);
    const uint64_t epoch = player->epoch;
    struct pool pool = {0};
    const struct actions actions = faults_schedule(&pool, faults);

    player->cut_off = POOL_NEW(&pool, bool, player->state->whole->routers.count);
    player->held_out = POOL_NEW(&pool, enum spn_reason, player->state->graph->links.count);
    player->meter = traffic_meter(&player->traffic, player->state, faults);

    const int result = inject_and_recover(player, &actions, snapshot, error);
    const struct backend_stats after = player->backend->ops->stats(player->backend);
    note_outcome(player, snapshot);
    if (player->drill->footprints)
        player->step->footprints =
            pool_copy(&player->result->pool, after.footprints, player->state->graph->routers.count,
                      sizeof(*after.footprints));
    player->step->epochs = player->epoch - epoch;
    player->step->control_bytes = after.control_bytes - before.control_bytes;
    player->result->peak_memory = MAX(player->result->peak_memory, after.peak_memory);
    player->began = SPN_NEVER;
    meter_free(player->meter);
    pool_clear(&pool);
    return result;
}

static bool play_step(struct player *player, const struct drill_step *step,
                      const struct drill_observer *observer)
{
    struct drill_result *result = player->result;
    struct faults faults = {0};
    struct error error, missing;

    *player->step = (struct step_result){.line = step->line,
                                         .restoring = step->restoring,
                                         .timeline = {SPN_NEVER, SPN_NEVER, SPN_NEVER}};
    const bool unpicked = prepare(player, step, &faults, &missing);
    observer->begun(observer->context, result->steps.count, player->step);

    const bool stuck = measure(player, &faults, &error);
    verdict_give(&result->pool, step, player->step);
    if (stuck || unpicked)
        verdict_fail(&result->pool, player->step, "%s", stuck ? error.message : missing.message);
    result->passed &= step_passed(player->step);
    observer->ended(observer->context, result->steps.count, player->step);
    return !stuck;
}

void drill_play(const struct drill *drill, struct backend *backend,
                const struct drill_observer *observer, struct drill_result *result)
{
    struct player player = {drill,
                            &backend->state,
                            backend,
                            result,
                            .traffic = drill->traffic,
                            .picked = GRAPH_NONE,
                            .step = &result->start,
                            .began = SPN_NEVER};
    const enum spn_algorithm algorithm = drill->config.shared.router.algorithm;
    struct drill_step start = drill_step_new();

    if (!player.traffic.interval)
        player.traffic.interval = backend->interval;
    player.traffic.interval = MAX(player.traffic.interval, backend->finest);
    *result = (struct drill_result){
        .file = drill->file,
        .network = drill->network,
        .lan = drill->config.lan,
        .tree = spn_algorithm_tree(algorithm),
        .algorithm = algorithm,
        .delays = drill->delays,
        .seed = drill->seed,
        .interval = player.traffic.interval,
        .passed = true,
    };
    player.holds = holds_new(&result->pool, player.state);
    backend->listener = on_event;
    backend->context = &player;

    start.faults = faults_start_all(&result->pool, drill->graph);
    VEC_RESERVE(&result->pool, &result->steps, drill->steps.count);

    bool healthy = play_step(&player, &start, observer);
    const spn_time started = now(&player);
    while (healthy && result->steps.count < drill->steps.count &&
           now(&player) - started < drill->length) {
        const uint32_t next = result->steps.count++;
        player.step = &result->steps.items[next];
        healthy = play_step(&player, &drill->steps.items[next], observer);
    }
    result->steps_not_run = drill->steps.count - result->steps.count;
    backend->listener = NULL;
}
