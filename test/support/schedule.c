#include "test/support/schedule.h"

#include <inttypes.h>

#include "lib/base/rng.h"
#include "lib/graph/components.h"
#include "test/support/health_check.h"
#include "test/support/segment_faults.h"
#include "test/support/shapes.h"

#define SETTLE_LIMIT (300 * SPN_SECOND)
#define ALARM_LAG \
    (2 * SPN_SECOND) /* a router learns that frames arrive again from the next beacon */

enum {
    MAX_ROUTERS = 12,
    MAX_FAULTS = 16,
};

struct schedule {
    struct rng rng;
    struct sim *sim;
    const struct graph *graph;
    bool stuck[MAX_ROUTERS];
    uint32_t events[SPN_EVENT_KIND_COUNT];
    FILE *trace;
    struct segment_faults *segments; /* NULL in a schedule without them */

    bool beacons;
    spn_time blamable_until[MAX_ROUTERS]; /* for a fault of its forwarder */
    bool doubles_frames, loses_in_step;   /* some cable has done so */
    struct error false_alarm;             /* the first, or empty */
};

static uint32_t any_router(struct schedule *schedule)
{
    return rng_below(&schedule->rng, schedule->graph->routers.count);
}

static struct graph_arc any_arc(struct schedule *schedule)
{
    const uint32_t link = rng_below(&schedule->rng, schedule->graph->links.count);

    return (struct graph_arc){link, (uint8_t)rng_below(&schedule->rng, 2)};
}

/* One that carries frames, where there is one. */
static struct graph_arc busy_arc(struct schedule *schedule)
{
    const struct sim_reach reach = sim_broadcast(schedule->sim, any_router(schedule));

    return reach.arc_count ? reach.arcs[rng_below(&schedule->rng, reach.arc_count)]
                           : any_arc(schedule);
}

/* From no time at all to a second, with every order of magnitude as likely. */
static void wait_a_while(struct schedule *schedule)
{
    sim_advance(schedule->sim, rng_below(&schedule->rng, 1U << rng_below(&schedule->rng, 21)));
}

/* Gives up after a second. */
static void await_events(struct schedule *schedule, enum spn_event_kind kind, uint32_t count)
{
    const spn_time end = sim_now(schedule->sim) + SPN_SECOND;
    const uint32_t wanted = schedule->events[kind] + count;

    while (schedule->events[kind] < wanted && sim_now(schedule->sim) < end)
        sim_advance(schedule->sim, 200);
}

/* Returns when some router has just taken a turn in an epoch or a repair, if one soon does. */
static void wait_for_a_turn(struct schedule *schedule)
{
    static const enum spn_event_kind turns[] = {SPN_EVENT_EPOCH, SPN_EVENT_PRUNE, SPN_EVENT_SWITCH,
                                                SPN_EVENT_REPAIR};

    await_events(schedule, turns[rng_below(&schedule->rng, COUNT_OF(turns))],
                 1 + any_router(schedule) / 2);
}

static void cut(struct schedule *schedule)
{
    for (uint32_t count = 1 + rng_below(&schedule->rng, 3); count; count--)
        sim_set_carrier(schedule->sim, busy_arc(schedule).link, false);
}

static void mend_link(struct schedule *schedule, uint32_t link)
{
    sim_set_carrier(schedule->sim, link, true);
    sim_set_noise(schedule->sim, (struct graph_arc){link, 0}, (struct sim_noise){0});
    sim_set_noise(schedule->sim, (struct graph_arc){link, 1}, (struct sim_noise){0});
}

static void mend(struct schedule *schedule)
{
    for (uint32_t link = 0; link < schedule->graph->links.count; link++)
        if (rng_percent(&schedule->rng, 70))
            mend_link(schedule, link);
}

/* The link is back before anyone but its ends has heard of the loss. */
static void flap(struct schedule *schedule, uint32_t link)
{
    sim_set_carrier(schedule->sim, link, false);
    sim_set_carrier(schedule->sim, link, true);
}

static void flap_busy_link(struct schedule *schedule)
{
    flap(schedule, busy_arc(schedule).link);
}

static void partition(struct schedule *schedule)
{
    const uint64_t sides = rng_next(&schedule->rng);

    for (uint32_t link = 0; link < schedule->graph->links.count; link++) {
        const uint32_t *end = schedule->graph->links.items[link].end;

        if ((sides >> end[0] ^ sides >> end[1]) & 1)
            sim_set_carrier(schedule->sim, link, false);
    }
}

static void silence(struct schedule *schedule)
{
    const struct graph_arc arc = busy_arc(schedule);

    sim_set_noise(schedule->sim, arc, (struct sim_noise){.loss_percent = 100});
    if (rng_percent(&schedule->rng, 50))
        sim_set_noise(schedule->sim, graph_arc_reverse(arc),
                      (struct sim_noise){.loss_percent = 100});
}

static void add_noise(struct schedule *schedule)
{
    for (uint32_t count = 1 + rng_below(&schedule->rng, 6); count; count--) {
        struct sim_noise noise = {.loss_percent = rng_below(&schedule->rng, 40)};

        noise.duplicate_percent = rng_below(&schedule->rng, 30);
        noise.jitter = rng_below(&schedule->rng, 1U << rng_below(&schedule->rng, 18));
        if (rng_percent(&schedule->rng, 20))
            noise = (struct sim_noise){.lose_every = 2 + rng_below(&schedule->rng, 3)};
        schedule->loses_in_step |= noise.lose_every > 0;
        schedule->doubles_frames |= noise.duplicate_percent > 0;
        sim_set_noise(schedule->sim, any_arc(schedule), noise);
    }
}

static void change_costs(struct schedule *schedule)
{
    for (uint32_t count = 1 + rng_below(&schedule->rng, 4); count; count--) {
        const struct graph_arc arc = any_arc(schedule);

        sim_set_cost(schedule->sim, arc,
                     1 + rng_below(&schedule->rng, 1U << rng_below(&schedule->rng, 24)));
    }
}

static void drain(struct schedule *schedule)
{
    const struct graph_arc arc = busy_arc(schedule);

    sim_set_drained(schedule->sim, arc, rng_percent(&schedule->rng, 80));
}

/* Returns while some routers have grafted very different trees, and others have not. */
static void begin_switchover(struct schedule *schedule)
{
    sim_settle(schedule->sim, 2 * SPN_SECOND);
    for (uint32_t i = 0; i < schedule->graph->routers.count / 3; i++)
        change_costs(schedule);
    await_events(schedule, SPN_EVENT_SWITCH, 1 + any_router(schedule) / 2);
}

static void cut_during_switchover(struct schedule *schedule)
{
    begin_switchover(schedule);
    cut(schedule);
}

static void halt(struct schedule *schedule)
{
    const uint32_t router = any_router(schedule);

    sim_halt(schedule->sim, router, rng_below(&schedule->rng, SIM_GRACEFUL + 1));
    if (rng_percent(&schedule->rng, 70)) {
        wait_a_while(schedule);
        sim_start(schedule->sim, router);
    }
}

static void restart_neighbors(struct schedule *schedule)
{
    const struct graph_link link = schedule->graph->links.items[busy_arc(schedule).link];

    for (size_t end = 0; end < 2; end++)
        sim_halt(schedule->sim, link.end[end], SIM_GRACEFUL);
    if (rng_percent(&schedule->rng, 50))
        change_costs(schedule);
    for (size_t end = 0; end < 2; end++) {
        wait_a_while(schedule);
        sim_start(schedule->sim, link.end[end]);
    }
}

static void freeze(struct schedule *schedule)
{
    const uint32_t router = any_router(schedule);

    sim_set_frozen(schedule->sim, router, true);
    if (rng_percent(&schedule->rng, 50))
        flap_busy_link(schedule);
    wait_a_while(schedule);
    sim_set_frozen(schedule->sim, router, false);
}

/* At times for long enough to be left behind, in the epoch that a flap starts. */
static void block(struct schedule *schedule)
{
    const uint32_t router = any_router(schedule);

    sim_set_blocked(schedule->sim, router, true);
    flap_busy_link(schedule);
    if (rng_percent(&schedule->rng, 25))
        sim_advance(schedule->sim, 3 * SPN_SECOND);
    wait_a_while(schedule);
    sim_set_blocked(schedule->sim, router, false);
}

static void fail_to_open(struct schedule *schedule)
{
    const struct graph_arc arc = busy_arc(schedule);

    sim_set_cannot_open(schedule->sim, graph_arc_tail(schedule->graph, arc),
                        rng_percent(&schedule->rng, 80));
    flap(schedule, arc.link);
}

/* Often enough to be held out. */
static void flap_repeatedly(struct schedule *schedule)
{
    const uint32_t link = busy_arc(schedule).link;

    for (uint32_t count = 4 + rng_below(&schedule->rng, 4); count; count--) {
        flap(schedule, link);
        sim_advance(schedule->sim, rng_below(&schedule->rng, 50 * SPN_MS));
    }
}

/* From its next start, the router lacks all capabilities, or some, or none. */
static void draw_capabilities(struct schedule *schedule, uint32_t router)
{
    struct spn_settings settings = sim_settings(schedule->sim, router);

    settings.withheld_capabilities = rng_percent(&schedule->rng, 50)
                                         ? SPN_CAPABILITIES_ALL
                                         : rng_below(&schedule->rng, SPN_CAPABILITIES_ALL);
    if (settings.withheld_capabilities & SPN_CAPABILITY_HOLD_OUT) /* as in every release */
        settings.withheld_capabilities |= SPN_CAPABILITY_HEALTH;
    sim_set_settings(schedule->sim, router, &settings);
}

static void change_version(struct schedule *schedule)
{
    const uint32_t router = any_router(schedule);

    sim_halt(schedule->sim, router, rng_percent(&schedule->rng, 50) ? SIM_GRACEFUL : SIM_KILL);
    draw_capabilities(schedule, router);
    sim_start(schedule->sim, router);
}

/* The order of the steps changes between an epoch that is cut short and the next. */
static void upgrade_during_switchover(struct schedule *schedule)
{
    const uint32_t router = any_router(schedule);

    sim_halt(schedule->sim, router, SIM_STOP);
    draw_capabilities(schedule, router);
    sim_start(schedule->sim, router);
    begin_switchover(schedule);
    sim_halt(schedule->sim, router, SIM_STOP);
    change_costs(schedule);
}

static void mix_versions(struct schedule *schedule)
{
    for (uint32_t count = any_router(schedule); count; count--)
        change_version(schedule);
}

/* Neither end of a link can close it, just when it has to be closed. */
static void fail_installs(struct schedule *schedule)
{
    const struct graph_arc arc = busy_arc(schedule);
    const struct graph_link link = schedule->graph->links.items[arc.link];

    for (size_t end = 0; end < 2; end++) {
        schedule->stuck[link.end[end]] = rng_percent(&schedule->rng, 80);
        sim_set_stuck(schedule->sim, link.end[end], schedule->stuck[link.end[end]]);
    }
    if (rng_percent(&schedule->rng, 50))
        sim_set_cost(schedule->sim, arc, SPN_MAX_COST);
    else
        flap(schedule, arc.link);
}

/* Moving a cable between ports that nobody can close is the one fault that is allowed to loop. */
static void replug(struct schedule *schedule)
{
    const struct graph_arc first = busy_arc(schedule);
    const struct graph_arc second = any_arc(schedule);

    for (uint32_t router = 0; router < schedule->graph->routers.count; router++) {
        const struct spn_router *daemon = sim_router(schedule->sim, router);

        if (!daemon || schedule->stuck[router] || spn_router_alarm(daemon, SPN_ALARM_FORWARDER))
            return;
    }
    if (first.link != second.link)
        sim_replug(schedule->sim, first, second);
}

static void (*const faults[])(struct schedule *) = {
    cut,
    cut,
    mend,
    mend,
    flap_busy_link,
    partition,
    silence,
    add_noise,
    change_costs,
    cut_during_switchover,
    cut_during_switchover,
    halt,
    freeze,
    drain,
    replug,
    fail_installs,
    restart_neighbors,
    block,
    fail_to_open,
    flap_repeatedly,
    change_version,
    upgrade_during_switchover,
};

static void set_faulty(struct schedule *schedule, uint32_t router, bool faulty)
{
    spn_time *until = &schedule->blamable_until[router];

    *until = faulty ? SPN_NEVER : MIN(*until, sim_now(schedule->sim) + ALARM_LAG);
    sim_set_fault(schedule->sim, router, faulty ? "a worker has stalled" : NULL);
}

/* Faults of data of which the routers know, and for which they must blame no hop. */
static void trouble_data(struct schedule *schedule)
{
    const uint32_t router = any_router(schedule), kind = rng_below(&schedule->rng, 3);
    const bool on = rng_percent(&schedule->rng, 70);

    if (schedule->trace)
        fprintf(schedule->trace, "router %u  trouble of kind %u %s\n", router, kind,
                on ? "begins" : "ends");
    if (kind == 0)
        sim_set_interface(schedule->sim, router, !on);
    else if (kind == 1)
        sim_set_congestion(schedule->sim, router, on ? rng_below(&schedule->rng, 70) : 0);
    else
        set_faulty(schedule, router, on);
}

/* The other faults follow each other too fast for any beacon to be missed. */
static void give_beacons_time(struct schedule *schedule)
{
    if (rng_percent(&schedule->rng, 25))
        trouble_data(schedule);
    if (rng_percent(&schedule->rng, 25))
        sim_advance(schedule->sim, HEALTH_REST);
}

static void inject_faults(struct schedule *schedule)
{
    for (uint32_t left = 1 + rng_below(&schedule->rng, MAX_FAULTS); left; left--) {
        if (rng_percent(&schedule->rng, 40))
            sim_settle(schedule->sim, 2 * SPN_SECOND);
        if (schedule->segments &&
            (!schedule->graph->links.count || rng_percent(&schedule->rng, 60)))
            segment_faults_inject(schedule->segments);
        else
            faults[rng_below(&schedule->rng, COUNT_OF(faults))](schedule);
        if (rng_percent(&schedule->rng, 40))
            wait_for_a_turn(schedule);
        else
            wait_a_while(schedule);
        if (schedule->beacons)
            give_beacons_time(schedule);
    }
}

static void end_faults(struct schedule *schedule)
{
    if (schedule->segments)
        segment_faults_end(schedule->segments);
    for (uint32_t link = 0; link < schedule->graph->links.count; link++) {
        const bool was_down = schedule->graph->links.items[link].down;

        mend_link(schedule, link);
        if (was_down && rng_percent(&schedule->rng, 25))
            sim_set_carrier(schedule->sim, link, false);
    }
    for (uint32_t router = 0; router < schedule->graph->routers.count; router++) {
        sim_set_stuck(schedule->sim, router, false);
        sim_set_cannot_open(schedule->sim, router, false);
        sim_set_congestion(schedule->sim, router, 0);
        set_faulty(schedule, router, false);
        if (rng_percent(&schedule->rng, 75))
            sim_start(schedule->sim, router);
    }
}

/* A router must know the size of its component, the highest id in it, and every name in it. */
static int check_knowledge(const struct schedule *schedule, const uint32_t *component,
                           uint32_t router, struct error *error)
{
    const struct spn_router *daemon = sim_router(schedule->sim, router);
    const struct spn_status status = spn_router_status(daemon);
    uint32_t count = 0;
    spn_id leader = 0;

    for (uint32_t other = 0; other < schedule->graph->routers.count; other++) {
        const struct spn_record *record = spn_router_record(daemon, graph_router_id(other));

        if (component[other] != component[router])
            continue;
        if (!record || strcmp(record->name, schedule->graph->routers.items[other].name) != 0)
            return FAIL(error, EDOM, "router %u lacks the record of %u", router, other);
        leader = graph_router_id(other);
        count++;
    }
    if (status.routers != count || status.leader != leader)
        return FAIL(error, EDOM, "router %u counts %u routers under %x, not %u under %x", router,
                    status.routers, status.leader, count, leader);
    return 0;
}

static int explain_unrest(const struct schedule *schedule, struct error *error)
{
    if (sim_verify(schedule->sim, error) == 0)
        return FAIL(error, EDOM, "it never settles");
    if (!sim_loops(schedule->sim, NULL))
        error_prefix(error, "it never settles: ");
    return -EDOM;
}

static int check(struct schedule *schedule, struct error *error)
{
    struct pool pool = {0};
    int status = 0;

    if (!sim_settle(schedule->sim, SETTLE_LIMIT))
        return explain_unrest(schedule, error);
    sim_advance(schedule->sim, SPN_SECOND); /* records travel outside the epochs */
    if (!sim_settle(schedule->sim, SETTLE_LIMIT))
        return FAIL(error, EDOM, "it does not stay settled");
    if (sim_verify(schedule->sim, error) < 0 ||
        (schedule->segments && segment_faults_check(schedule->segments, error) < 0))
        return -EDOM;

    const struct components components = components_find(&pool, schedule->graph);
    for (uint32_t router = 0; router < schedule->graph->routers.count && !status; router++)
        if (sim_router(schedule->sim, router))
            status = check_knowledge(schedule, components.of_router, router, error);
    pool_clear(&pool);
    if (!status && schedule->beacons &&
        (!schedule->segments || segment_faults_await_quiet(schedule->segments)))
        status = health_verify(schedule->sim, error);
    if (*schedule->false_alarm.message)
        return FAIL(error, EDOM, "%s", schedule->false_alarm.message);
    return status;
}

void schedule_print_event(FILE *out, uint32_t router, const struct spn_event *event)
{
    fprintf(out, "%10.6f s  router %u  epoch %" PRIu64 "  %s", (double)event->time / SPN_SECOND,
            router, event->epoch, spn_event_name(event->kind));
    if (event->port != SPN_PORT_NONE)
        fprintf(out, "  port %u", event->port);
    if (event->kind == SPN_EVENT_ACCESS_OPEN || event->kind == SPN_EVENT_ACCESS_CLOSED)
        fprintf(out, "  access %u", event->access);
    if (event->reason)
        fprintf(out, "  %s", spn_reason_name(event->reason));
    if (event->kind == SPN_EVENT_ALARM || event->kind == SPN_EVENT_ALARM_CLEARED)
        fprintf(out, "  %s", spn_alarm_name(event->alarm));
    fputc('\n', out);
}

/* As they must where there is no way round it. Then its own frames go through that one too. */
static bool frames_come_through_a_faulty_router(const struct schedule *schedule, uint32_t router)
{
    const struct sim_reach reach = sim_broadcast(schedule->sim, router);

    for (uint32_t i = 0; i < reach.arc_count; i++)
        if (sim_now(schedule->sim) <
            schedule->blamable_until[graph_arc_tail(schedule->graph, reach.arcs[i])])
            return true;
    return false;
}

/* A cable that loses every Nth frame can lose every beacon of one router. */
static bool has_cause(const struct schedule *schedule, uint32_t router, enum spn_alarm alarm)
{
    if (alarm == SPN_ALARM_LOOP)
        return schedule->doubles_frames || (schedule->segments && schedule->segments->may_alarm);
    return schedule->loses_in_step || frames_come_through_a_faulty_router(schedule, router);
}

static void on_event(void *context, uint32_t router, const struct spn_event *event)
{
    struct schedule *schedule = context;

    schedule->events[event->kind]++;
    if (event->kind == SPN_EVENT_ACCESS_OPEN)
        segment_faults_note_opening(schedule->segments);
    if (event->kind == SPN_EVENT_ALARM && !has_cause(schedule, router, event->alarm))
        health_note_false_alarm(schedule->sim, router, event, &schedule->false_alarm);
    if (schedule->trace)
        schedule_print_event(schedule->trace, router, event);
}

/* Some routers are quicker than the rest, and some slower. */
static void mix_timers(struct schedule *schedule)
{
    static const uint32_t hellos_ms[] = {70, 100, 300, 1000};

    for (uint32_t router = 0; router < schedule->graph->routers.count; router++) {
        struct spn_settings settings = sim_settings(schedule->sim, router);

        settings.hello_ms = hellos_ms[rng_below(&schedule->rng, COUNT_OF(hellos_ms))];
        settings.dead_ms = settings.hello_ms * 7 / 2;
        sim_set_settings(schedule->sim, router, &settings);
        sim_halt(schedule->sim, router, SIM_KILL);
        sim_start(schedule->sim, router);
    }
}

static int play(uint64_t seed, enum spn_algorithm algorithm, bool with_segments, FILE *trace,
                struct error *error)
{
    struct schedule schedule = {
        .rng = {rng_mix(seed)}, .trace = trace, .beacons = schedule_has_beacons(seed)};
    struct graph *graph = shape_random(seed, MAX_ROUTERS);
    struct sim_options options = {
        .seed = seed,
        .settings = spn_default_settings(),
        .delay = 100,
        .skewed = rng_percent(&schedule.rng, 80),
        .beacons = schedule.beacons,
        .observer = {.context = &schedule, .event = on_event},
    };

    options.settings.algorithm = algorithm;
    options.settings.key_count = rng_percent(&schedule.rng, 30);
    if (rng_percent(&schedule.rng, 30))
        options.settings.mtu = SPN_MIN_MTU;
    schedule.sim = sim_new(graph, &options);
    schedule.graph = sim_graph(schedule.sim);
    if (rng_percent(&schedule.rng, 25))
        mix_versions(&schedule);

    struct segment_faults segments = {.sim = schedule.sim, .rng = &schedule.rng, .trace = trace};
    if (with_segments) {
        schedule.segments = &segments;
        if (rng_percent(&schedule.rng, 25))
            mix_timers(&schedule);
        segment_faults_lay(&segments);
    }
    if (graph->links.count || with_segments)
        inject_faults(&schedule);
    end_faults(&schedule);

    const int status = check(&schedule, error);
    sim_free(schedule.sim);
    graph_free(graph);
    return status;
}

int schedule_play(uint64_t seed, enum spn_algorithm algorithm, FILE *trace, struct error *error)
{
    return play(seed, algorithm, false, trace, error);
}

int schedule_play_with_segments(uint64_t seed, enum spn_algorithm algorithm, FILE *trace,
                                struct error *error)
{
    return play(seed, algorithm, true, trace, error);
}
