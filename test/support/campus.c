#include "test/support/campus.h"

#include "lib/graph/generate.h"
#include "test/support/schedule.h"
#include "test/support/shapes.h"

#define PHASE_STEP (11 * SPN_MS)

static void on_event(void *context, uint32_t router, const struct spn_event *event)
{
    struct campus *campus = context;

    if (getenv("TRACE"))
        schedule_print_event(stderr, router, event);
    campus->events[event->kind]++;
}

static void on_host(void *context, uint32_t host, const uint8_t *frame, size_t size)
{
    struct campus *campus = context;

    if (campus->on_host)
        campus->on_host(campus, host, frame, size);
}

static bool reaches_all_hosts(struct campus *campus, struct sim_place source)
{
    const struct sim_flood flood = sim_flood(campus->sim, source);
    bool all = true;

    for (uint32_t host = 0; host < campus->hosts; host++) {
        all &= flood.hosts[host] > 0;
        campus->duplicated |= flood.hosts[host] > 1;
    }
    return all;
}

static void on_announce(void *context, uint32_t router)
{
    struct campus *campus = context;

    if (sim_flushes(campus->sim, router) > campus->flushes[router] &&
        reaches_all_hosts(campus, (struct sim_place){SIM_ROUTER, router}))
        campus->announced_at[router] = MIN(campus->announced_at[router], sim_now(campus->sim));
}

static void on_change(void *context)
{
    struct campus *campus = context;
    const spn_time now = sim_now(campus->sim);
    bool lit = true;

    for (uint32_t host = 0; host < campus->hosts; host++)
        lit &= reaches_all_hosts(campus, (struct sim_place){SIM_HOST, host});
    if (lit && campus->dark_since != SPN_NEVER) {
        campus->outage += now - campus->dark_since;
        campus->lit_at = now;
    }
    campus->dark_since = lit ? SPN_NEVER : MIN(campus->dark_since, now);
}

struct campus *campus_new(const char *network, struct spn_settings settings)
{
    struct graph *graph =
        generate_is_recipe(network) ? shape_recipe(network) : shape_parse(network);
    struct campus *campus = test_calloc(1, sizeof(*campus));
    const struct sim_options options = {
        .seed = 1,
        .settings = settings,
        .delay = CAMPUS_DELAY,
        .beacons = true,
        .observer = {.context = campus,
                     .event = on_event,
                     .host = on_host,
                     .announce = on_announce,
                     .change = on_change},
    };

    assert_in_range(graph->routers.count, 1, CAMPUS_MAX_ROUTERS);
    campus->routers = graph->routers.count;
    campus->sim = sim_new(graph, &options);
    graph_free(graph);
    return campus;
}

void campus_free(struct campus *campus)
{
    struct error error;

    if (sim_loops(campus->sim, &error))
        fail_msg("%s", error.message);
    sim_free(campus->sim);
    test_free(campus);
}

static struct sim_place add_host(struct campus *campus)
{
    campus->hosts++;
    return sim_add_host(campus->sim, "host");
}

struct sim_place campus_add_switch(struct campus *campus)
{
    const struct sim_place added = sim_add_switch(campus->sim, "switch");

    sim_add_wire(campus->sim, add_host(campus), added, true);
    return added;
}

struct uplink campus_add_uplink(struct campus *campus, uint32_t router, struct sim_place to,
                                enum sim_access_kind kind, uint16_t priority)
{
    const struct sim_access_options options = {.kind = kind, .priority = priority};
    const struct sim_place port = sim_add_access(campus->sim, router, &options);

    return (struct uplink){port.index, sim_add_wire(campus->sim, port, to, true)};
}

struct uplink campus_add_host(struct campus *campus, uint32_t router)
{
    return campus_add_uplink(campus, router, add_host(campus), SIM_LISTED, 0);
}

void campus_settle(struct campus *campus)
{
    const bool settled = sim_settle(campus->sim, 60 * SPN_SECOND);
    struct error error;

    if (sim_verify(campus->sim, &error) < 0)
        fail_msg("%s", error.message);
    assert_true(settled);
    for (uint32_t source = 0; source < campus->hosts; source++) {
        const struct sim_flood flood = sim_flood(campus->sim, (struct sim_place){SIM_HOST, source});

        for (uint32_t host = 0; host < campus->hosts; host++)
            if (flood.hosts[host] != 1)
                fail_msg("host %u hears host %u %u times", host, source, flood.hosts[host]);
    }
}

void campus_watch(struct campus *campus)
{
    memset(campus->events, 0, sizeof(campus->events));
    campus->watched_at = campus->lit_at = sim_now(campus->sim);
    campus->duplicated = false;
    campus->dark_since = SPN_NEVER;
    campus->outage = 0;
    for (uint32_t router = 0; router < campus->routers; router++) {
        campus->flushes[router] = sim_flushes(campus->sim, router);
        campus->announced_at[router] = SPN_NEVER;
    }
    on_change(campus);
}

void campus_rest(struct campus *campus, spn_time phase)
{
    campus_settle(campus);
    sim_advance(campus->sim, CAMPUS_REST - sim_now(campus->sim) % CAMPUS_HELLO + phase);
    campus_assert_no_loop(campus);
    campus_watch(campus);
}

bool campus_is_open(const struct campus *campus, struct uplink uplink)
{
    return sim_access(campus->sim, uplink.port).open;
}

const char *campus_alarm(const struct campus *campus, uint32_t router, enum spn_alarm alarm)
{
    return spn_router_alarm(sim_router(campus->sim, router), alarm);
}

void campus_assert_no_loop(const struct campus *campus)
{
    struct error error;

    if (sim_loops(campus->sim, &error))
        fail_msg("%s", error.message);
    for (enum sim_loop_cause cause = 0; cause < SIM_LOOP_CAUSES; cause++)
        if (sim_segment_loops(campus->sim, cause).count)
            fail_msg("there was a loop through a segment");
    assert_false(campus->duplicated);
}

void campus_set_cut_off(struct campus *campus, uint32_t router, bool cut_off)
{
    VEC_EACH (arc, &sim_graph(campus->sim)->routers.items[router].ports)
        sim_set_carrier(campus->sim, arc->link, !cut_off);
}

void campus_set_muted(struct campus *campus, uint32_t router, bool muted)
{
    const struct sim_noise noise = {.loss_percent = muted ? 100 : 0};

    VEC_EACH (arc, &sim_graph(campus->sim)->routers.items[router].ports) {
        sim_set_noise(campus->sim, *arc, noise);
        sim_set_noise(campus->sim, graph_arc_reverse(*arc), noise);
    }
}

void campus_set_timers(struct campus *campus, uint32_t router, uint32_t hello_ms, uint32_t dead_ms)
{
    struct spn_settings settings = sim_settings(campus->sim, router);

    settings.hello_ms = hello_ms;
    settings.dead_ms = dead_ms;
    sim_halt(campus->sim, router, SIM_KILL);
    sim_set_settings(campus->sim, router, &settings);
    sim_start(campus->sim, router);
}

void campus_play(void **scene)
{
    const struct campus_scene *played = *scene;

    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct spn_settings settings = spn_default_settings();

        settings.algorithm = spn_default_algorithm(tree);
        for (spn_time step = 0; step * PHASE_STEP < CAMPUS_HELLO; step++)
            if (getenv("LONG") || step == 4 * (spn_time)tree)
                played->play(settings, step * PHASE_STEP);
    }
}
