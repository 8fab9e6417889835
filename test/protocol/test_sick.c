/* One sick link or router does not hold up the others, and is held out with a reason. */
#include "lib/router/router.h"
#include "test/support/scenario.h"
#include "test/support/sickness.h"

#define DEAD (DEFAULT_DEAD_MS * SPN_MS)
#define MINUTE (60 * SPN_SECOND)

/* Link 0 is in every tree. Link 4 is spare in the shared one, and link 5 leads to a stub. */
#define RING_AND_STUB "1-2:1 2-3:1 3-4:1 4-5:1 5-1:9 4-6:1"

enum {
    STUB_LINK = 5,
    STUB = 5,
};

static struct sick_network sicken(const struct scenario *scenario, struct sickness sickness)
{
    struct sick_network network = {.sim = scenario->sim,
                                   .tree = spn_algorithm_tree(scenario->settings.algorithm),
                                   .resolution = SPN_MS};

    sick_network_add(&network, sickness, 0);
    return network;
}

static struct sickness for_ever(enum sickness_kind kind, uint32_t subject)
{
    return (struct sickness){.kind = kind, .subject = subject};
}

static struct sickness flapping(uint32_t link, spn_time period)
{
    return (struct sickness){SICK_FLAPPING, link, .bad = period / 2, .good = period / 2};
}

static struct sickness lossy(uint32_t link, uint32_t percent)
{
    return (struct sickness){SICK_NOISY, link,
                             .noise = {{.loss_percent = percent}, {.loss_percent = percent}}};
}

static struct spn_status status_of(const struct scenario *scenario, uint32_t router)
{
    return spn_router_status(sim_router(scenario->sim, router));
}

static bool has_alarm(const struct scenario *scenario, uint32_t router, enum spn_alarm alarm)
{
    return spn_router_alarm(sim_router(scenario->sim, router), alarm);
}

static bool is_held_out(const struct scenario *scenario, uint32_t link, enum spn_reason reason)
{
    return scenario_port(scenario, FORTH(link)).held_out == reason ||
           scenario_port(scenario, BACK(link)).held_out == reason;
}

static void assert_left_out(const struct scenario *scenario, uint32_t link, enum spn_reason reason)
{
    assert_true(is_held_out(scenario, link, reason));
    for (uint8_t end = 0; end < 2; end++) {
        const struct spn_port_status port = scenario_port(scenario, (struct graph_arc){link, end});

        assert_int_equal(port.neighbor, 0);
        assert_string_equal(spn_reason_name(port.reason), spn_reason_name(reason));
    }
}

static bool reaches_all(const struct scenario *scenario, uint32_t source)
{
    return sim_broadcast(scenario->sim, source).arc_count == scenario->graph->routers.count - 1;
}

/* How long the healthy part is dark in the ten seconds after a cut. */
static spn_time cost_of_cut(struct sick_network *network, uint32_t link)
{
    sick_network_watch(network);
    sim_set_carrier(network->sim, link, false);
    sick_network_advance(network, 10 * SPN_SECOND);
    return network->outage;
}

/* Flapping links */

/* An epoch takes longer here than the stub stays up, and a lone stub settles at once. */
static void a_flapping_stub_lets_the_epochs_of_the_others_finish(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct scenario *scenario = scenario_new_with_delay(
            "1-2:1 2-3:1 3-4:1 4-5:1 5-6:1 6-7:1 7-8:1 8-9:1 1-9:20 2-8:30 5-10:1",
            scenario_settings(spn_default_algorithm(tree)), 100 * SPN_MS);

        scenario_settle(scenario);

        struct sick_network network = sicken(scenario, flapping(10, 2100 * SPN_MS));
        sick_network_advance(&network, 5 * SPN_SECOND);
        sim_set_carrier(scenario->sim, 2, false);
        sick_network_advance(&network, SPN_SECOND);
        sim_set_carrier(scenario->sim, 8, false);
        assert_true(sick_network_await_delivery(&network, 10 * SPN_SECOND));
        scenario_free(scenario);
    }
}

static void a_link_that_flaps_is_held_out_whatever_its_period(void **state)
{
    static const spn_time periods[] = {100 * SPN_MS, 2 * SPN_SECOND, 5 * SPN_SECOND,
                                       20 * SPN_SECOND};

    (void)state;
    for (size_t i = 0; i < COUNT_OF(periods); i++) {
        struct scenario *scenario = scenario_settled("1-2:1 2-3:1 1-3:9", SPN_GHS);
        struct sick_network network = sicken(scenario, flapping(0, periods[i]));

        sick_network_advance(&network, 15 * periods[i]);
        assert_true(scenario->events[SPN_EVENT_HELD_OUT] > 0);
        scenario_watch(scenario);
        sick_network_advance(&network, 2 * MINUTE);
        assert_int_equal(scenario->events[SPN_EVENT_EPOCH], 0);
        assert_false(scenario->interrupted);

        sick_network_cure(&network);
        sim_advance(scenario->sim, 10 * SPN_MS);
        assert_left_out(scenario, 0, SPN_REASON_DAMPED);
        assert_true(sim_settle(scenario->sim, MINUTE + SPN_SECOND));
        assert_true(scenario->events[SPN_EVENT_READMITTED] > 0);
        assert_true(scenario_port(scenario, FORTH(0)).forwarding);
        scenario_free(scenario);
    }
}

/* Returns how long the link then took to be back in the trees. */
static spn_time fail_once(struct scenario *scenario, uint32_t link)
{
    sim_set_carrier(scenario->sim, link, false);
    sim_advance(scenario->sim, 10 * SPN_MS);
    sim_set_carrier(scenario->sim, link, true);

    const spn_time mended_at = sim_now(scenario->sim);
    assert_true(sim_settle(scenario->sim, 2 * MINUTE));
    return sim_now(scenario->sim) - mended_at;
}

static void hold_outs_double_up_to_a_minute_and_good_service_ends_them(void **state)
{
    struct scenario *scenario = scenario_settled("1-2:1 2-3:1 1-3:9", SPN_GHS);
    const spn_time epoch = 50 * SPN_MS;

    (void)state;
    for (int free = 0; free < 3; free++)
        assert_in_range(fail_once(scenario, 0), 0, epoch);
    for (spn_time hold = 62 * SPN_MS; hold < 4 * MINUTE; hold *= 2)
        assert_in_range(fail_once(scenario, 0), MIN(hold, MINUTE),
                        MIN(hold + hold / 8, MINUTE) + 3 * epoch);
    sim_advance(scenario->sim, MINUTE + SPN_SECOND);
    assert_in_range(fail_once(scenario, 0), 0, epoch);
    scenario_free(scenario);
}

static void a_damped_link_serves_while_it_is_the_only_way(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct scenario *scenario =
            scenario_settled("1-2:1 2-3:1 1-3:9", spn_default_algorithm(tree));

        while (fail_once(scenario, 0) < 10 * SPN_SECOND)
            assert_true(sim_now(scenario->sim) < 2 * MINUTE);
        sim_set_carrier(scenario->sim, 0, false);
        sim_set_carrier(scenario->sim, 0, true);
        sim_advance(scenario->sim, SPN_SECOND);
        assert_left_out(scenario, 0, SPN_REASON_DAMPED);

        sim_set_carrier(scenario->sim, 2, false);
        sim_advance(scenario->sim, SPN_SECOND);
        assert_true(reaches_all(scenario, 0));
        assert_true(is_held_out(scenario, 0, SPN_REASON_DAMPED));
        assert_true(scenario_port(scenario, FORTH(0)).drained);

        sim_set_carrier(scenario->sim, 2, true);
        sim_advance(scenario->sim, SPN_SECOND);
        assert_true(reaches_all(scenario, 0));
        assert_left_out(scenario, 0, SPN_REASON_DAMPED);
        scenario_free(scenario);
    }
}

static void a_flapping_stub_is_served_while_it_is_up(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct scenario *scenario = scenario_settled(RING_AND_STUB, spn_default_algorithm(tree));
        struct sick_network network = sicken(scenario, flapping(STUB_LINK, 4 * SPN_SECOND));

        for (int period = 0; period < 15; period++) {
            sick_network_advance(&network, 4 * SPN_SECOND);
            assert_true(reaches_all(scenario, STUB));
        }
        assert_true(is_held_out(scenario, STUB_LINK, SPN_REASON_DAMPED));
        assert_int_equal(network.outage, 0);
        scenario_free(scenario);
    }
}

/* Lossy links */

static void a_lossy_link_leaves_the_trees_and_returns_when_it_is_clean(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct scenario *scenario = scenario_settled(RING_AND_STUB, spn_default_algorithm(tree));
        struct sick_network network = sicken(scenario, lossy(0, 30));

        sick_network_advance(&network, 20 * SPN_SECOND);
        assert_left_out(scenario, 0, SPN_REASON_LOSSY);
        assert_in_range(scenario_port(scenario, FORTH(0)).loss_percent, 10, 60);
        scenario_settle(scenario);
        scenario_watch(scenario);
        sick_network_advance(&network, 3 * MINUTE);
        assert_int_equal(scenario->events[SPN_EVENT_EPOCH], 0);

        sick_network_cure(&network);
        assert_true(sim_settle(scenario->sim, 2 * MINUTE));
        assert_true(scenario_port(scenario, FORTH(0)).forwarding);
        scenario_free(scenario);
    }
}

static void a_link_that_loses_one_way_is_lossy_too(void **state)
{
    struct scenario *scenario = scenario_settled(RING_AND_STUB, SPN_GHS);

    (void)state;
    sim_set_noise(scenario->sim, BACK(0), (struct sim_noise){.lose_every = 3});
    sim_advance(scenario->sim, 20 * SPN_SECOND);
    assert_left_out(scenario, 0, SPN_REASON_LOSSY);
    assert_in_range(scenario->outage, 0, 10 * SCENARIO_DELAY);
    scenario_free(scenario);
}

/* No silence lasts long enough to end the adjacency. */
static void a_link_that_is_silent_half_the_time_is_lossy_too(void **state)
{
    static const spn_time spells[] = {7 * SPN_MS, 43 * SPN_MS, 116 * SPN_MS, 190 * SPN_MS};

    (void)state;
    for (size_t i = 0; i < COUNT_OF(spells); i++) {
        struct scenario *scenario = scenario_settled(RING_AND_STUB, SPN_GHS);
        struct sickness sickness = lossy(0, 100);

        sickness.bad = sickness.good = spells[i];

        struct sick_network network = sicken(scenario, sickness);
        sick_network_advance(&network, 20 * SPN_SECOND);
        sick_network_watch(&network);
        sick_network_advance(&network, MINUTE);
        assert_int_equal(network.outage, 0);
        scenario_free(scenario);
    }
}

static void a_link_that_loses_a_little_stays_in(void **state)
{
    struct scenario *scenario = scenario_settled(RING_AND_STUB, SPN_GHS);
    struct sick_network network = sicken(scenario, lossy(0, 2));

    (void)state;
    sick_network_advance(&network, 10 * MINUTE);
    assert_int_equal(scenario->events[SPN_EVENT_EPOCH], 0);
    assert_int_equal(scenario->events[SPN_EVENT_HELD_OUT], 0);
    scenario_free(scenario);
}

static void a_lossy_link_serves_once_it_becomes_the_only_way(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct scenario *scenario = scenario_settled(RING_AND_STUB, spn_default_algorithm(tree));
        struct sick_network network = sicken(scenario, lossy(0, 30));

        sick_network_advance(&network, 20 * SPN_SECOND);
        assert_left_out(scenario, 0, SPN_REASON_LOSSY);
        scenario_watch(scenario);
        sim_set_carrier(scenario->sim, 2, false);
        sick_network_advance(&network, MINUTE);
        scenario_settle(scenario);
        assert_in_range(scenario->outage, 0, 2 * SPN_SECOND);
        assert_true(is_held_out(scenario, 0, SPN_REASON_LOSSY));
        assert_true(scenario_port(scenario, FORTH(0)).forwarding);
        scenario_free(scenario);
    }
}

static void a_network_of_lossy_links_comes_to_rest(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct scenario *scenario = scenario_settled("grid:3x3", spn_default_algorithm(tree));

        for (uint32_t arc = 0; arc < 2 * scenario->graph->links.count; arc++)
            sim_set_noise(scenario->sim, (struct graph_arc){arc / 2, arc % 2},
                          (struct sim_noise){.lose_every = 4});
        sim_advance(scenario->sim, MINUTE);
        scenario_settle(scenario);
        for (uint32_t link = 0; link < scenario->graph->links.count; link++)
            assert_true(is_held_out(scenario, link, SPN_REASON_LOSSY));
        scenario_watch(scenario);
        sim_advance(scenario->sim, 2 * MINUTE);
        assert_int_equal(scenario->events[SPN_EVENT_EPOCH], 0);
        assert_false(scenario->interrupted);
        scenario_free(scenario);
    }
}

/* Routers that freeze, block or stall */

static void the_long_timers_of_a_frozen_router_delay_nobody(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct scenario *scenario =
            scenario_new(RING_AND_STUB, scenario_settings(spn_default_algorithm(tree)));

        sickness_give_long_timers(scenario->sim, STUB);
        scenario_settle(scenario);

        struct sick_network network = sicken(scenario, for_ever(SICK_FROZEN, STUB));
        sick_network_advance(&network, SPN_SECOND);
        assert_true(reaches_all(scenario, STUB)); /* its timers hold while nobody waits for it */
        sim_set_carrier(scenario->sim, 0, false);
        sick_network_advance(&network, DEAD + 50 * SPN_MS);
        assert_false(network.dark);
        assert_true(status_of(scenario, 0).converged);
        assert_int_equal(status_of(scenario, 0).routers, 5);

        sick_network_cure(&network);
        scenario_settle(scenario);
        scenario_free(scenario);
    }
}

static void a_router_that_is_blocked_for_two_seconds_loses_nobody(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        for (int with_epoch = 0; with_epoch < 2; with_epoch++) {
            struct scenario *scenario =
                scenario_settled(RING_AND_STUB, spn_default_algorithm(tree));

            sim_set_blocked(scenario->sim, 3, true);
            if (with_epoch)
                sim_set_cost(scenario->sim, BACK(STUB_LINK), 2);
            sim_advance(scenario->sim, 2 * SPN_SECOND);
            sim_set_blocked(scenario->sim, 3, false);
            sim_advance(scenario->sim, SPN_SECOND);
            scenario_settle(scenario);
            assert_int_equal(scenario->events[SPN_EVENT_ADJACENCY_DOWN], 0);
            assert_int_equal(scenario->events[SPN_EVENT_HELD_OUT], 0);
            assert_false(scenario->interrupted);
            scenario_free(scenario);
        }
    }
}

/* No spell is long enough to count as a stall, but an epoch needs the router many times. */
static void a_router_that_is_nearly_always_away_is_left_behind(void **state)
{
    static const struct sickness sicknesses[] = {
        {SICK_BLOCKED, 16, .bad = 2500 * SPN_MS, .good = 5 * SPN_MS},
        {SICK_BLOCKED, 16, .bad = 900 * SPN_MS, .good = 5 * SPN_MS},
        {SICK_FROZEN, 16, .bad = 300 * SPN_MS, .good = 5 * SPN_MS},
    };

    (void)state;
    for (size_t i = 0; i < COUNT_OF(sicknesses); i++) {
        struct scenario *scenario = scenario_new_with_delay(
            "grid:3x12", scenario_settings(spn_default_algorithm(SPN_TREE_MIN_HOP)), 5 * SPN_MS);

        scenario_settle(scenario);

        struct sick_network network = sicken(scenario, sicknesses[i]);
        sick_network_advance(&network, 10 * SPN_SECOND);
        sim_set_carrier(scenario->sim, 0, false);
        assert_true(sick_network_await_delivery(&network, 7 * SPN_SECOND));
        scenario_free(scenario);
    }
}

static void a_stall_raises_an_alarm_that_names_the_step_and_the_neighbor(void **state)
{
    struct scenario *scenario =
        scenario_settled(RING_AND_STUB, spn_default_algorithm(SPN_TREE_MIN_HOP));
    const struct graph_link stub = scenario->graph->links.items[STUB_LINK];
    struct sick_network network = sicken(scenario, for_ever(SICK_BLOCKED, STUB));
    struct spn_portset awaited = {0};

    (void)state;
    sick_network_advance(&network, SPN_SECOND);

    const spn_time cut_at = sim_now(scenario->sim);
    sim_set_carrier(scenario->sim, 0, false);
    sick_network_advance(&network, 900 * SPN_MS);
    assert_int_equal(scenario->events[SPN_EVENT_ALARM], 0);
    sick_network_advance(&network, 1100 * SPN_MS);
    for (uint32_t router = 0; router < STUB; router++)
        assert_true(has_alarm(scenario, router, SPN_ALARM_STALLED));

    const struct spn_status status = status_of(scenario, stub.end[0]);
    portset_add(&awaited, stub.port[0]);
    assert_false(status.converged);
    assert_int_equal(status.step, SPN_STEP_GREET);
    assert_in_range(status.step_began, cut_at, cut_at + 10 * SPN_MS);
    assert_true(portset_equal(&status.awaited, &awaited));

    assert_true(sick_network_await_delivery(&network, 2 * SPN_SECOND));
    sick_network_advance(&network, SPN_SECOND);
    assert_int_equal(scenario_port(scenario, FORTH(STUB_LINK)).held_out, SPN_REASON_STALLED);
    for (uint32_t router = 0; router < STUB; router++) {
        /* The router that left it behind goes on saying so. */
        assert_int_equal(has_alarm(scenario, router, SPN_ALARM_STALLED), router == stub.end[0]);
        assert_int_equal(status_of(scenario, router).step, SPN_STEP_SETTLED);
    }
    sick_network_cure(&network);
    scenario_settle(scenario);
    scenario_free(scenario);
}

/* Its forwarder neither fails nor confirms a prune, so it answers everything but never reports. */
static void withhold_report(struct scenario *scenario, uint32_t router,
                            const struct spn_event *event)
{
    if (router == *(const uint32_t *)scenario->context && event->kind == SPN_EVENT_PRUNE &&
        !portset_empty(&scenario_router(scenario, router)->epoch.members)) {
        struct forwarding *forwarding = &scenario_router(scenario, router)->forwarding;

        forwarding->confirmed = false;
        forwarding->retry_at = forwarding->give_up_at = SPN_NEVER;
    }
}

/* Each router is the culprit in turn: the origin of the epoch, a leaf, and those in between. */
static void a_router_that_never_reports_is_left_behind(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        for (uint32_t culprit = 0; culprit < 6; culprit++) {
            struct scenario *scenario = scenario_settled("grid:2x3", spn_default_algorithm(tree));
            struct sick_network network = sicken(scenario, for_ever(SICK_OTHERWISE, culprit));

            scenario->on_event = withhold_report;
            scenario->context = &culprit;
            sim_set_cost(scenario->sim, FORTH(0), 50);
            sick_network_advance(&network, 2 * SPN_SECOND);
            assert_true(scenario->events[SPN_EVENT_ALARM] > 0);
            sick_network_advance(&network, MINUTE);
            assert_in_range(network.longest_outage, 0, 5 * SPN_SECOND);
            assert_in_range(network.outage, 0, 10 * SPN_SECOND);
            for (uint32_t link = 0; link < scenario->graph->links.count; link++)
                if (sick_network_link_is_healthy(&network, link))
                    assert_int_equal(scenario_port(scenario, FORTH(link)).counters.adjacencies_lost,
                                     0);
            scenario_free(scenario);
        }
    }
}

static void a_router_that_alone_skips_the_survey_hangs_nobody(void **state)
{
    struct scenario *scenario = scenario_settled(RING_AND_STUB, SPN_GHS);
    struct spn_settings settings = scenario_settings_of(scenario, STUB);
    uint32_t converged = 0;

    (void)state;
    settings.skip_survey = true;
    scenario_reboot(scenario, STUB, &settings);
    sim_advance(scenario->sim, MINUTE);
    for (int second = 0; second < 60; second++) {
        sim_advance(scenario->sim, SPN_SECOND);
        converged += status_of(scenario, 0).converged;
    }
    assert_in_range(converged, 45, 60);
    scenario_free(scenario);
}

static void a_long_epoch_is_no_stall(void **state)
{
    struct scenario *scenario =
        scenario_new_with_delay("ring:16", scenario_settings(SPN_HUMBLET), 100 * SPN_MS);

    (void)state;
    assert_true(sim_settle(scenario->sim, 10 * MINUTE));

    const spn_time cut_at = sim_now(scenario->sim);
    sim_set_carrier(scenario->sim, 0, false);
    scenario_settle(scenario);
    assert_true(sim_now(scenario->sim) - cut_at > 6 * SPN_SECOND);
    assert_int_equal(scenario->events[SPN_EVENT_ALARM], 0);
    assert_int_equal(scenario->events[SPN_EVENT_ADJACENCY_DOWN], 2);
    scenario_free(scenario);
}

static void a_long_round_trip_is_neither_a_stall_nor_silence(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct spn_settings settings = scenario_settings(spn_default_algorithm(tree));

        settings.hello_ms = 1000;
        settings.dead_ms = 4000;

        struct scenario *scenario = scenario_new_with_delay("ring:8", settings, 300 * SPN_MS);
        scenario_settle(scenario);
        sim_set_carrier(scenario->sim, 0, false);
        scenario_settle(scenario);
        sim_set_carrier(scenario->sim, 0, true);
        scenario_settle(scenario);
        assert_int_equal(scenario->events[SPN_EVENT_ALARM], 0);
        assert_int_equal(scenario->events[SPN_EVENT_HELD_OUT], 0);
        assert_int_equal(scenario->events[SPN_EVENT_ADJACENCY_DOWN], 2);
        scenario_free(scenario);
    }
}

/* Forwarders that cannot open */

static void a_router_that_cannot_open_parts_the_others_only_once(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct scenario *scenario = scenario_settled(RING_AND_STUB, spn_default_algorithm(tree));
        struct sick_network network = sicken(scenario, for_ever(SICK_CANNOT_OPEN, 1));

        sick_network_advance(&network, SPN_MS);
        sim_halt(scenario->sim, 1, SIM_POWER_OFF);
        sim_start(scenario->sim, 1);
        sick_network_advance(&network, 2 * SPN_SECOND);
        sick_network_watch(&network);
        for (int second = 0; second < 120; second++) {
            sick_network_advance(&network, SPN_SECOND);
            assert_true(has_alarm(scenario, 1, SPN_ALARM_FORWARDER));
        }
        assert_int_equal(network.outage, 0);
        assert_in_range(cost_of_cut(&network, 2), 0, 2 * DEAD);

        /* It is now the only way between 1 and 3, and must be tried though it is held out. */
        sick_network_cure(&network);
        assert_true(sick_network_await_delivery(&network, 12 * SPN_SECOND));
        assert_true(sim_settle(scenario->sim, 2 * MINUTE));
        scenario_settle(scenario);
        assert_false(has_alarm(scenario, 1, SPN_ALARM_FORWARDER));
        scenario_free(scenario);
    }
}

/* Graceful restart */

static void a_link_that_goes_silent_during_a_restart_costs_the_dead_interval(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct scenario *scenario = scenario_settled(RING_AND_STUB, spn_default_algorithm(tree));

        sim_halt(scenario->sim, 1, SIM_GRACEFUL);
        scenario_set_silent(scenario, FORTH(0), true);
        scenario_set_silent(scenario, BACK(0), true);
        sim_start(scenario->sim, 1);
        scenario_settle(scenario);
        assert_in_range(scenario->outage, 1, DEAD + 100 * SPN_MS);
        scenario_free(scenario);
    }
}

/* Joining */

/* A cost changes in each ring more often than an epoch can finish, so neither is ever at rest. */
static void two_busy_networks_merge(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct scenario *scenario = scenario_new_with_delay(
            "1-2:1 2-3:1 3-4:1 4-5:1 5-6:1 6-7:1 7-8:1 8-1:1 "
            "9-10:1 10-11:1 11-12:1 12-13:1 13-14:1 14-15:1 15-16:1 16-17:1 17-18:1 18-9:1 5-14:1",
            scenario_settings(spn_default_algorithm(tree)), 20 * SPN_MS);
        const uint32_t bridge = 18;

        sim_set_carrier(scenario->sim, bridge, false);
        scenario_settle(scenario);
        for (uint32_t change = 0; status_of(scenario, 0).routers < 18; change++) {
            assert_in_range(change, 0, 150);
            sim_set_cost(scenario->sim, FORTH(0), 2 + change);
            sim_set_cost(scenario->sim, FORTH(8), 2 + change);
            if (change == 10)
                sim_set_carrier(scenario->sim, bridge, true);
            sim_advance(scenario->sim, 100 * SPN_MS);
        }
        scenario_settle(scenario);
        scenario_free(scenario);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_flapping_stub_lets_the_epochs_of_the_others_finish),
        cmocka_unit_test(a_link_that_flaps_is_held_out_whatever_its_period),
        cmocka_unit_test(hold_outs_double_up_to_a_minute_and_good_service_ends_them),
        cmocka_unit_test(a_damped_link_serves_while_it_is_the_only_way),
        cmocka_unit_test(a_flapping_stub_is_served_while_it_is_up),
        cmocka_unit_test(a_lossy_link_leaves_the_trees_and_returns_when_it_is_clean),
        cmocka_unit_test(a_link_that_loses_one_way_is_lossy_too),
        cmocka_unit_test(a_link_that_is_silent_half_the_time_is_lossy_too),
        cmocka_unit_test(a_link_that_loses_a_little_stays_in),
        cmocka_unit_test(a_lossy_link_serves_once_it_becomes_the_only_way),
        cmocka_unit_test(a_network_of_lossy_links_comes_to_rest),
        cmocka_unit_test(the_long_timers_of_a_frozen_router_delay_nobody),
        cmocka_unit_test(a_router_that_is_blocked_for_two_seconds_loses_nobody),
        cmocka_unit_test(a_router_that_is_nearly_always_away_is_left_behind),
        cmocka_unit_test(a_stall_raises_an_alarm_that_names_the_step_and_the_neighbor),
        cmocka_unit_test(a_router_that_never_reports_is_left_behind),
        cmocka_unit_test(a_router_that_alone_skips_the_survey_hangs_nobody),
        cmocka_unit_test(a_long_epoch_is_no_stall),
        cmocka_unit_test(a_long_round_trip_is_neither_a_stall_nor_silence),
        cmocka_unit_test(a_router_that_cannot_open_parts_the_others_only_once),
        cmocka_unit_test(a_link_that_goes_silent_during_a_restart_costs_the_dead_interval),
        cmocka_unit_test(two_busy_networks_merge),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
