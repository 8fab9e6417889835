#include "test/support/sick_schedule.h"

#include <inttypes.h>

#include "lib/base/rng.h"
#include "test/support/health_check.h"
#include "test/support/schedule.h"
#include "test/support/shapes.h"
#include "test/support/sickness.h"

#define SETTLE_LIMIT (1200 * SPN_SECOND)
#define STALL_TIME (3 * SPN_SECOND) /* after which a router that keeps an epoch waiting is left */

enum {
    MAX_CHANGES = 6,
    LARGE_EVERY = 47, /* seeds; both are prime, so that each size meets each algorithm */
    MEDIUM_EVERY = 7,
};

struct sick_schedule {
    struct rng rng;
    struct graph *graph;
    struct sim_options options;
    struct sick_network network;
    struct sickness parts[SICK_MAX_PARTS];
    uint32_t part_count;
    uint32_t changes[MAX_CHANGES]; /* links that are cut if they are whole, and else mended */
    uint32_t change_count;
    spn_time epoch, bound;
    struct error false_alarm; /* the first, or empty */
    FILE *trace;
};

static double in_seconds(spn_time time)
{
    return (double)time / SPN_SECOND;
}

static struct graph *draw_graph(uint64_t seed, struct rng *rng)
{
    char recipe[64];

    if (seed % LARGE_EVERY) {
        for (;;) {
            struct graph *graph = shape_random(rng_next(rng), seed % MEDIUM_EVERY ? 12 : 50);

            if (graph->routers.count > SICK_MAX_PARTS)
                return graph;
            graph_free(graph);
        }
    }
    if (rng_percent(rng, 25))
        snprintf(recipe, sizeof(recipe), "grid:10x%u", 10 + rng_below(rng, 11));
    else
        snprintf(recipe, sizeof(recipe), "random:%u:%" PRIu64, 100 + rng_below(rng, 101),
                 seed % 100000);
    return shape_recipe(recipe);
}

/* From 16 ms to 33 s, with every order of magnitude as likely. */
static spn_time draw_spell(struct rng *rng)
{
    const uint32_t least = 1U << (14 + rng_below(rng, 11));

    return least + rng_below(rng, least);
}

static struct sim_noise draw_noise(struct rng *rng)
{
    switch (rng_below(rng, 6)) {
    case 0:
        return (struct sim_noise){.loss_percent = 100};
    case 1:
        return (struct sim_noise){.lose_every = 2 + rng_below(rng, 4)};
    case 2:
        return (struct sim_noise){0};
    default:
        return (struct sim_noise){.loss_percent = 1 + rng_below(rng, 90)};
    }
}

static struct sickness draw_sickness(struct sick_schedule *schedule)
{
    static const enum sickness_kind kinds[] = {
        SICK_FLAPPING, SICK_FLAPPING, SICK_NOISY,    SICK_NOISY,     SICK_FROZEN,
        SICK_FROZEN,   SICK_BLOCKED,  SICK_CRASHING, SICK_REBOOTING, SICK_CANNOT_OPEN,
    };
    struct rng *rng = &schedule->rng;
    struct sickness sickness = {.kind = kinds[rng_below(rng, COUNT_OF(kinds))]};
    const bool may_be_steady = sickness.kind != SICK_FLAPPING && sickness.kind != SICK_CRASHING &&
                               sickness.kind != SICK_REBOOTING;

    sickness.subject =
        rng_below(rng, sickness_is_of_link(sickness.kind) ? schedule->graph->links.count
                                                          : schedule->graph->routers.count);
    if (!may_be_steady || rng_percent(rng, 50)) {
        sickness.bad = draw_spell(rng);
        sickness.good = rng_percent(rng, 50) ? sickness.bad : draw_spell(rng);
    }
    if (sickness.kind == SICK_NOISY) {
        sickness.noise[0] = draw_noise(rng);
        sickness.noise[1] = rng_percent(rng, 50) ? sickness.noise[0] : draw_noise(rng);
    }
    return sickness;
}

static void draw_options(struct sick_schedule *schedule, uint64_t seed,
                         enum spn_algorithm algorithm)
{
    struct sim_options *options = &schedule->options;

    *options = (struct sim_options){.seed = seed, .settings = spn_default_settings(), .delay = 100};
    options->settings.algorithm = algorithm;
    options->beacons = schedule_has_beacons(seed);
    if (rng_percent(&schedule->rng, 40))
        options->delay = (seed % LARGE_EVERY && rng_percent(&schedule->rng, 30) ? 20 : 5) * SPN_MS;
    else
        options->skewed = rng_percent(&schedule->rng, 50);
}

static struct sick_network boot(const struct sick_schedule *schedule)
{
    return (struct sick_network){
        .sim = sim_new(schedule->graph, &schedule->options),
        .tree = spn_algorithm_tree(schedule->options.settings.algorithm),
        .resolution = MAX(schedule->options.delay, schedule->graph->routers.count * SPN_MS / 20),
    };
}

static void toggle(struct sim *sim, uint32_t link)
{
    sim_set_carrier(sim, link, sim_graph(sim)->links.items[link].down);
}

/* Mostly one that carries frames, or one that was cut before. GRAPH_NONE if none turns up. */
static uint32_t draw_change(struct sick_schedule *schedule, const struct sick_network *network)
{
    struct rng *rng = &schedule->rng;

    if (schedule->change_count && rng_percent(rng, 40))
        return schedule->changes[rng_below(rng, schedule->change_count)];
    for (int tries = 0; tries < 10; tries++) {
        const struct sim_reach reach =
            sim_broadcast(network->sim, rng_below(rng, schedule->graph->routers.count));

        if (reach.arc_count)
            return reach.arcs[rng_below(rng, reach.arc_count)].link;
    }
    return GRAPH_NONE;
}

static bool time_epoch(struct sick_schedule *schedule, struct sim *sim)
{
    const spn_time began = sim_now(sim);
    const bool settled = sim_settle(sim, SETTLE_LIMIT);

    schedule->epoch = MAX(schedule->epoch, sim_now(sim) - began);
    return settled;
}

/*
 * Draws the cuts and mends, and plays them with the sick parts taken out. That, and taking them
 * out, shows how long an epoch can take in this network.
 */
static int rehearse(struct sick_schedule *schedule, struct error *error)
{
    struct sick_network network = boot(schedule);
    bool settled = sim_settle(network.sim, SETTLE_LIMIT);

    sim_set_cost(network.sim, (struct graph_arc){0, 0},
                 1 + (schedule->graph->links.items[0].cost[0] == 1));
    settled &= time_epoch(schedule, network.sim);
    for (uint32_t i = 0; i < schedule->part_count; i++)
        sick_network_add(&network, schedule->parts[i], SETTLE_LIMIT);
    for (uint32_t link = 0; link < schedule->graph->links.count; link++)
        if (!sick_network_link_is_healthy(&network, link))
            sim_set_carrier(network.sim, link, false);
    settled &= time_epoch(schedule, network.sim);

    for (uint32_t left = 1 + rng_below(&schedule->rng, MAX_CHANGES); left; left--) {
        const uint32_t link = draw_change(schedule, &network);

        if (link == GRAPH_NONE)
            break;
        schedule->changes[schedule->change_count++] = link;
        toggle(network.sim, link);
        settled &= time_epoch(schedule, network.sim);
    }
    sim_free(network.sim);
    return settled ? 0 : FAIL(error, EDOM, "it does not settle even with nothing sick");
}

static bool has_long_timers(const struct sim *sim, uint32_t router)
{
    return sim_settings(sim, router).dead_ms == SICK_LONG_DEAD_MS;
}

/* Whether the sickness can stop data at a router whose long timers keep that from being noticed. */
static bool is_noticed_late(const struct sick_schedule *schedule, const struct sickness *sickness)
{
    const struct sim *sim = schedule->network.sim;

    if (sickness->kind == SICK_NOISY) {
        const uint32_t *end = schedule->graph->links.items[sickness->subject].end;

        return has_long_timers(sim, end[0]) || has_long_timers(sim, end[1]);
    }
    return sickness->kind == SICK_REBOOTING && has_long_timers(sim, sickness->subject);
}

/* docs/testing.md states and explains this. */
static spn_time outage_bound(const struct sick_schedule *schedule)
{
    spn_time bound = 2 * schedule->epoch;

    for (uint32_t i = 0; i < schedule->part_count; i++) {
        const enum sickness_kind kind = schedule->parts[i].kind;
        const bool can_stall = kind == SICK_BLOCKED || kind == SICK_NOISY;
        const spn_time dead = SPN_MS * (is_noticed_late(schedule, &schedule->parts[i])
                                            ? SICK_LONG_DEAD_MS
                                            : schedule->options.settings.dead_ms);

        bound += 4 * (schedule->epoch + dead) + (can_stall ? 2 * STALL_TIME : 0);
    }
    return bound;
}

static void print_sickness(FILE *out, const struct sickness *sickness, spn_time at)
{
    fprintf(out, "from %.3f s: %s %u", in_seconds(at), sickness_name(sickness->kind),
            sickness->subject);
    if (sickness->good)
        fprintf(out, ", bad for %.3f s and good for %.3f s", in_seconds(sickness->bad),
                in_seconds(sickness->good));
    for (size_t end = 0; sickness->kind == SICK_NOISY && end < 2; end++)
        fprintf(out, ", end %zu loses %u%% and every %u", end, sickness->noise[end].loss_percent,
                sickness->noise[end].lose_every);
    fputc('\n', out);
}

static void print_plot(const struct sick_schedule *schedule)
{
    const struct sick_network *network = &schedule->network;

    fprintf(schedule->trace, "%u routers, cables of %" PRIu64 " us%s, epoch %.3f s, bound %.3f s\n",
            schedule->graph->routers.count, schedule->options.delay,
            schedule->options.skewed ? " or more" : "", in_seconds(schedule->epoch),
            in_seconds(schedule->bound));
    for (uint32_t i = 0; i < schedule->graph->links.count; i++) {
        const struct graph_link *link = &schedule->graph->links.items[i];

        fprintf(schedule->trace, "link %u: router %u port %u, router %u port %u\n", i, link->end[0],
                link->port[0], link->end[1], link->port[1]);
    }
    for (uint32_t i = 0; i < network->part_count; i++)
        print_sickness(schedule->trace, &network->parts[i], network->parts[i].turns_at);
}

static int fall_sick(struct sick_schedule *schedule, struct error *error)
{
    struct sick_network *network = &schedule->network;

    for (uint32_t i = 0; i < schedule->part_count; i++)
        if (schedule->parts[i].kind == SICK_FROZEN && rng_percent(&schedule->rng, 50))
            sickness_give_long_timers(network->sim, schedule->parts[i].subject);
    if (!sim_settle(network->sim, SETTLE_LIMIT))
        return FAIL(error, EDOM, "it does not settle at the start");
    for (uint32_t i = 0; i < schedule->part_count; i++)
        sick_network_add(network, schedule->parts[i], rng_below(&schedule->rng, SPN_SECOND));
    schedule->bound = outage_bound(schedule);
    if (schedule->trace)
        print_plot(schedule);
    return 0;
}

/* Runs for that long, and on to the end of any outage. */
static int watch(struct sick_schedule *schedule, spn_time duration, struct error *error)
{
    struct sick_network *network = &schedule->network;

    sick_network_advance(network, duration);
    sick_network_await_delivery(network, 4 * schedule->bound);
    if (network->longest_outage > schedule->bound)
        return FAIL(error, EDOM, "by %.3f s the healthy part was dark for %.3f s, not %.3f s",
                    in_seconds(sim_now(network->sim)), in_seconds(network->longest_outage),
                    in_seconds(schedule->bound));
    return 0;
}

static int stay_sick(struct sick_schedule *schedule, struct error *error)
{
    struct sick_network *network = &schedule->network;

    for (uint32_t i = 0; i < schedule->change_count; i++) {
        if (watch(schedule, draw_spell(&schedule->rng), error) < 0)
            return -EDOM;
        if (schedule->trace)
            fprintf(schedule->trace, "%10.6f s  link %u is cut or mended\n",
                    in_seconds(sim_now(network->sim)), schedule->changes[i]);
        toggle(network->sim, schedule->changes[i]);
    }
    return watch(schedule, 0, error);
}

/*
 * Outages that are each short enough must not follow on each other's heels for good. A part may
 * fail 14 times before its hold-out reaches a minute, which can spoil three watches.
 */
static int calm_down(struct sick_schedule *schedule, struct error *error)
{
    struct sick_network *network = &schedule->network;

    for (int watches = 0; watches < 4; watches++) {
        network->outage = 0;
        if (watch(schedule, 4 * schedule->bound, error) < 0)
            return -EDOM;
        if (network->outage <= schedule->bound)
            return 0;
    }
    return FAIL(error, EDOM, "by %.3f s the healthy part is still dark for %.3f s in %.3f",
                in_seconds(sim_now(network->sim)), in_seconds(network->outage),
                in_seconds(4 * schedule->bound));
}

static int recover(struct sick_schedule *schedule, struct error *error)
{
    sick_network_cure(&schedule->network);
    if (!sim_settle(schedule->network.sim, SETTLE_LIMIT))
        return FAIL(error, EDOM, "it never settles once it is cured");
    if (sim_verify(schedule->network.sim, error) < 0 ||
        (schedule->options.beacons && health_verify(schedule->network.sim, error) < 0))
        return -EDOM;
    return *schedule->false_alarm.message ? FAIL(error, EDOM, "%s", schedule->false_alarm.message)
                                          : 0;
}

/* Such a cable can lose every beacon of one router. */
static bool loses_in_step(const struct sick_schedule *schedule)
{
    for (uint32_t i = 0; i < schedule->part_count; i++)
        if (schedule->parts[i].noise[0].lose_every || schedule->parts[i].noise[1].lose_every)
            return true;
    return false;
}

static void on_event(void *context, uint32_t router, const struct spn_event *event)
{
    struct sick_schedule *schedule = context;

    if (event->alarm != SPN_ALARM_DATA_PATH || !loses_in_step(schedule))
        health_note_false_alarm(schedule->network.sim, router, event, &schedule->false_alarm);
    if (schedule->trace)
        schedule_print_event(schedule->trace, router, event);
}

static int play(struct sick_schedule *schedule, struct error *error)
{
    schedule->options.observer = (struct sim_observer){.context = schedule, .event = on_event};
    schedule->network = boot(schedule);

    const bool failed = fall_sick(schedule, error) < 0 || stay_sick(schedule, error) < 0 ||
                        calm_down(schedule, error) < 0 || recover(schedule, error) < 0;
    const bool looped = sim_loops(schedule->network.sim, error);
    sim_free(schedule->network.sim);
    return failed || looped ? -EDOM : 0;
}

int sick_schedule_play(uint64_t seed, enum spn_algorithm algorithm, FILE *trace,
                       struct error *error)
{
    struct sick_schedule schedule = {.rng = {rng_mix(seed)}, .trace = trace};

    schedule.graph = draw_graph(seed, &schedule.rng);
    draw_options(&schedule, seed, algorithm);
    schedule.part_count = 1 + rng_below(&schedule.rng, SICK_MAX_PARTS);
    for (uint32_t i = 0; i < schedule.part_count; i++)
        schedule.parts[i] = draw_sickness(&schedule);

    const int status = rehearse(&schedule, error) < 0 ? -EDOM : play(&schedule, error);
    graph_free(schedule.graph);
    return status;
}
