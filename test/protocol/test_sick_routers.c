/* One sick router does not hold up the others, and is left behind with a reason. */
#include "lib/router/router.h"
#include "test/support/sick_scenario.h"

#define DEAD (DEFAULT_DEAD_MS * SPN_MS)

static struct sickness for_ever(enum sickness_kind kind, uint32_t subject)
{
    return (struct sickness){.kind = kind, .subject = subject};
}

/* How long the healthy part is dark in the ten seconds after a cut. */
static spn_time cost_of_cut(struct sick_network *network, uint32_t link)
{
    sick_network_watch(network);
    sim_set_carrier(network->sim, link, false);
    sick_network_advance(network, 10 * SPN_SECOND);
    return network->outage;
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

        struct sick_network network = scenario_sicken(scenario, for_ever(SICK_FROZEN, STUB));
        sick_network_advance(&network, SPN_SECOND);
        assert_true(
            scenario_reaches_all(scenario, STUB)); /* its timers hold while nobody waits for it */
        sim_set_carrier(scenario->sim, 0, false);
        sick_network_advance(&network, DEAD + 50 * SPN_MS);
        assert_false(network.dark);
        assert_true(scenario_status(scenario, 0).converged);
        assert_int_equal(scenario_status(scenario, 0).routers, 5);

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

        struct sick_network network = scenario_sicken(scenario, sicknesses[i]);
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
    struct sick_network network = scenario_sicken(scenario, for_ever(SICK_BLOCKED, STUB));
    struct spn_portset awaited = {0};

    (void)state;
    sick_network_advance(&network, SPN_SECOND);

    const spn_time cut_at = sim_now(scenario->sim);
    sim_set_carrier(scenario->sim, 0, false);
    sick_network_advance(&network, 900 * SPN_MS);
    assert_int_equal(scenario->events[SPN_EVENT_ALARM], 0);
    sick_network_advance(&network, 1100 * SPN_MS);
    for (uint32_t router = 0; router < STUB; router++)
        assert_true(scenario_alarm(scenario, router, SPN_ALARM_STALLED));

    const struct spn_status status = scenario_status(scenario, stub.end[0]);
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
        assert_int_equal(scenario_alarm(scenario, router, SPN_ALARM_STALLED) != NULL,
                         router == stub.end[0]);
        assert_int_equal(scenario_status(scenario, router).step, SPN_STEP_SETTLED);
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
            struct sick_network network =
                scenario_sicken(scenario, for_ever(SICK_OTHERWISE, culprit));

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
        converged += scenario_status(scenario, 0).converged;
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
        struct sick_network network = scenario_sicken(scenario, for_ever(SICK_CANNOT_OPEN, 1));

        sick_network_advance(&network, SPN_MS);
        sim_halt(scenario->sim, 1, SIM_POWER_OFF);
        sim_start(scenario->sim, 1);
        sick_network_advance(&network, 2 * SPN_SECOND);
        sick_network_watch(&network);
        for (int second = 0; second < 120; second++) {
            sick_network_advance(&network, SPN_SECOND);
            assert_true(scenario_alarm(scenario, 1, SPN_ALARM_FORWARDER));
        }
        assert_int_equal(network.outage, 0);
        assert_in_range(cost_of_cut(&network, 2), 0, 2 * DEAD);

        /* It is now the only way between 1 and 3, and must be tried though it is held out. */
        sick_network_cure(&network);
        assert_true(sick_network_await_delivery(&network, 12 * SPN_SECOND));
        assert_true(sim_settle(scenario->sim, 2 * MINUTE));
        scenario_settle(scenario);
        assert_false(scenario_alarm(scenario, 1, SPN_ALARM_FORWARDER));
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

int main(void)
{
    const struct CMUnitTest tests[] = {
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
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
