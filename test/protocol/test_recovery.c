/* What a change costs in frames: nothing where the trees stay, and little where they do not. */
#include "test/support/scenario.h"

/* Links 0 to 4 make the shared tree, a line. Links 5 and 6 are spare, and 5 is the lighter. */
#define LADDER "1-2:1 2-3:2 3-4:3 4-5:4 5-6:5 2-5:50 1-6:60"

static void a_spare_link_comes_and_goes_without_loss(void **state)
{
    static const enum spn_algorithm algorithms[] = {SPN_GHS, SPN_DALAL, SPN_HUMBLET};

    (void)state;
    for (size_t i = 0; i < COUNT_OF(algorithms); i++) {
        struct scenario *scenario = scenario_settled(LADDER, algorithms[i]);

        sim_set_carrier(scenario->sim, 5, false);
        scenario_settle(scenario);
        sim_set_carrier(scenario->sim, 5, true);
        scenario_settle(scenario);
        assert_int_equal(scenario->events[SPN_EVENT_SWITCH], 12);
        assert_false(scenario->interrupted);
        scenario_free(scenario);
    }
}

static void a_cut_is_repaired_in_the_time_that_the_news_takes(void **state)
{
    struct scenario *scenario = scenario_settled(LADDER, SPN_GHS);

    (void)state;
    sim_set_carrier(scenario->sim, 2, false);
    scenario_settle(scenario);
    assert_int_equal(scenario->events[SPN_EVENT_REPAIR], 2);
    /* The epoch that follows adds nothing to the outage, for it keeps the replacement. */
    assert_int_equal(scenario->outage, SCENARIO_DELAY);
    assert_true(scenario_port(scenario, FORTH(5)).forwarding);
    scenario_free(scenario);
}

static void two_cuts_at_once_are_both_repaired(void **state)
{
    struct scenario *scenario = scenario_settled("1-2:1 2-3:1 1-3:9 3-4:1 4-5:1 3-5:9", SPN_GHS);

    (void)state;
    sim_set_carrier(scenario->sim, 0, false);
    sim_set_carrier(scenario->sim, 4, false);
    scenario_settle(scenario);
    assert_int_equal(scenario->events[SPN_EVENT_REPAIR], 4);
    assert_int_equal(scenario->outage, SCENARIO_DELAY);
    scenario_free(scenario);
}

/* The epoch that the first cut starts has yet to prune when the next comes. */
static void a_lost_replacement_is_replaced_in_turn(void **state)
{
    struct scenario *scenario = scenario_settled(LADDER, SPN_GHS);

    (void)state;
    sim_set_carrier(scenario->sim, 2, false);
    sim_advance(scenario->sim, SPN_MS);
    sim_set_carrier(scenario->sim, 5, false);
    scenario_settle(scenario);
    assert_int_equal(scenario->events[SPN_EVENT_REPAIR], 4);
    assert_int_equal(scenario->outage, 2 * SCENARIO_DELAY);
    scenario_free(scenario);
}

static void repair_passes_over_a_lost_spare_link(void **state)
{
    struct scenario *scenario = scenario_settled(LADDER, SPN_GHS);
    const uint64_t flushes = sim_flushes(scenario->sim, 0);

    (void)state;
    sim_set_carrier(scenario->sim, 5, false);
    sim_advance(scenario->sim, SPN_MS);
    assert_int_equal(sim_flushes(scenario->sim, 0), flushes);
    sim_set_carrier(scenario->sim, 2, false);
    scenario_settle(scenario);
    assert_int_equal(scenario->outage, 2 * SCENARIO_DELAY);
    scenario_free(scenario);
}

static void lost_spare_links_leave_room_for_the_news_of_a_cut(void **state)
{
    enum {
        SPARES = 70
    };
    char network[sizeof(LADDER) + SPARES * sizeof(" 1-2:99")];
    char *end = stpcpy(network, LADDER);

    (void)state;
    for (uint32_t i = 0; i < SPARES; i++)
        end = stpcpy(end, " 1-2:99");

    struct scenario *scenario = scenario_settled(network, SPN_GHS);
    for (uint32_t i = 0; i < SPARES; i++)
        sim_set_carrier(scenario->sim, 7 + i, false);
    sim_advance(scenario->sim, SPN_MS);
    sim_set_carrier(scenario->sim, 2, false);
    scenario_settle(scenario);
    assert_int_equal(scenario->outage, SCENARIO_DELAY);
    scenario_free(scenario);
}

/*
 * Link 5 becomes cheap and takes the place of link 2. Its ends, 1 and 5, graft, but GRAFT does
 * not reach 2 and 4. When link 1 is then cut, its old replacement 2-4 would close a ring.
 */
static void cut_after_a_partial_graft(uint32_t withheld)
{
    struct spn_settings settings = scenario_settings(SPN_GHS);

    settings.withheld_capabilities = withheld;

    struct scenario *scenario = scenario_new("1-2:1 2-3:1 3-4:20 4-5:1 2-4:30 1-5:90/1", settings);
    scenario_settle(scenario);
    scenario_watch(scenario);
    sim_set_cost(scenario->sim, FORTH(5), 1);
    scenario_await(scenario, SPN_EVENT_PRUNE, 5);
    scenario_set_silent(scenario, FORTH(0), true);
    scenario_set_silent(scenario, BACK(3), true);
    sim_advance(scenario->sim, 5 * SPN_MS);
    assert_true(scenario_port(scenario, FORTH(5)).forwarding &&
                scenario_port(scenario, BACK(5)).forwarding);

    sim_set_carrier(scenario->sim, 1, false);
    scenario_settle(scenario);
    scenario_free(scenario);
}

static void a_router_that_has_pruned_opens_no_old_replacement(void **state)
{
    (void)state;
    cut_after_a_partial_graft(0);
    cut_after_a_partial_graft(SPN_CAPABILITY_STEADY_REPAIR);
}

/* A stub's link comes or goes, and the cut falls at each moment of the epoch that follows. */
static void a_cut_is_repaired_at_any_moment_of_an_epoch(void **state)
{
    const spn_time delay = 5 * SPN_MS;

    (void)state;
    for (uint32_t moment = 0; moment < 200; moment++) {
        struct scenario *scenario =
            scenario_new_with_delay(LADDER " 6-7:1", scenario_settings(SPN_GHS), delay);
        const bool comes = moment % 2;

        sim_set_carrier(scenario->sim, 7, !comes);
        scenario_settle(scenario);
        sim_set_carrier(scenario->sim, 7, comes);
        sim_advance(scenario->sim, moment * delay / 3);
        sim_set_carrier(scenario->sim, 2, false);
        for (uint32_t hops = 1; hops < 100; hops++) {
            sim_advance(scenario->sim, delay);
            if (hops > 1 && !sim_broadcast(scenario->sim, 0).copies[5])
                fail_msg("a cut %u us into the epoch is not repaired",
                         (uint32_t)(moment * delay / 3));
        }
        scenario_settle(scenario);
        scenario_free(scenario);
    }
}

static void arborescences_forward_on_interim_trees_after_a_loss(void **state)
{
    struct scenario *scenario = scenario_settled("ring:16", SPN_HUMBLET);

    (void)state;
    sim_set_carrier(scenario->sim, sim_broadcast(scenario->sim, 0).arcs[0].link, false);
    const spn_time cut_at = sim_now(scenario->sim);
    scenario_settle(scenario);
    assert_int_equal(scenario->interim_switchovers, 16);
    assert_true(scenario->outage < sim_stats(scenario->sim).final - cut_at);
    scenario_free(scenario);
}

static void a_silent_link_costs_no_more_than_the_dead_interval(void **state)
{
    struct scenario *scenario = scenario_settled(LADDER, SPN_GHS);

    (void)state;
    scenario_set_silent(scenario, FORTH(2), true);
    scenario_set_silent(scenario, BACK(2), true);
    scenario_settle(scenario);
    assert_in_range(scenario->outage, 250 * SPN_MS, 351 * SPN_MS);
    scenario_free(scenario);
}

/* A router pauses for a second in an epoch. Only its own timers are long, and then everyone's. */
static void long_timers_hold_in_an_epoch_only_if_they_are_common(void **state)
{
    (void)state;
    for (uint32_t lazy = 1; lazy <= 6; lazy += 5) {
        struct scenario *scenario = scenario_new(LADDER, scenario_settings(SPN_HS1));

        for (uint32_t router = 0; router < lazy; router++) {
            struct spn_settings settings = scenario_settings_of(scenario, router);

            settings.dead_ms = 2000;
            scenario_reboot(scenario, router, &settings);
        }
        scenario_settle(scenario);
        scenario_watch(scenario);
        sim_set_frozen(scenario->sim, 0, true);
        sim_set_cost(scenario->sim, FORTH(2), 9);
        sim_advance(scenario->sim, SPN_SECOND);
        assert_int_equal(scenario->events[SPN_EVENT_ADJACENCY_DOWN], lazy == 1 ? 2 : 0);
        sim_set_frozen(scenario->sim, 0, false);
        scenario_settle(scenario);
        scenario_free(scenario);
    }
}

static void a_drained_link_can_be_pulled_without_loss(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct scenario *scenario = scenario_settled(LADDER, spn_default_algorithm(tree));

        sim_set_drained(scenario->sim, FORTH(2), true);
        scenario_settle(scenario);
        assert_int_equal(scenario_port(scenario, BACK(2)).reason, SPN_REASON_DRAINED);
        scenario_watch(scenario);
        sim_set_carrier(scenario->sim, 2, false);
        scenario_settle(scenario);
        assert_false(scenario->interrupted);
        scenario_free(scenario);
    }
}

static void a_drained_router_stays_reachable_on_one_link(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct scenario *scenario = scenario_settled(LADDER, spn_default_algorithm(tree));

        sim_set_drained(scenario->sim, FORTH(0), true);
        sim_set_drained(scenario->sim, FORTH(6), true);
        scenario_settle(scenario);
        assert_true(scenario_port(scenario, FORTH(0)).forwarding);
        assert_false(scenario_port(scenario, FORTH(6)).forwarding);
        scenario_free(scenario);
    }
}

static void a_flapping_link_is_damped_and_returns(void **state)
{
    struct scenario *scenario = scenario_settled(LADDER, SPN_GHS);

    (void)state;
    for (uint32_t flap = 0; flap < 200; flap++) {
        sim_set_carrier(scenario->sim, 2, flap % 2);
        sim_advance(scenario->sim, 50 * SPN_MS);
    }
    assert_int_equal(scenario_port(scenario, FORTH(2)).reason, SPN_REASON_DAMPED);
    assert_in_range(scenario_port(scenario, FORTH(2)).counters.adjacencies_lost, 4, 15);
    assert_true(scenario->outage < 20 * SPN_MS);
    scenario_settle(scenario);
    assert_true(scenario_port(scenario, FORTH(2)).forwarding);
    scenario_free(scenario);
}

static void a_lossy_link_keeps_its_adjacency(void **state)
{
    /* Nothing else leads to routers 4 and 5, or the link would be held out. */
    struct scenario *scenario = scenario_settled("1-2:1 2-3:2 3-4:3 4-5:4 3-6:5 2-6:50", SPN_GHS);

    (void)state;
    sim_set_noise(scenario->sim, FORTH(2), (struct sim_noise){.loss_percent = 20});
    sim_set_noise(scenario->sim, BACK(2), (struct sim_noise){.loss_percent = 20});
    for (uint32_t cost = 51; cost < 59; cost++) {
        sim_set_cost(scenario->sim, FORTH(5), cost);
        scenario_settle(scenario);
        sim_advance(scenario->sim, 10 * SPN_SECOND);
    }
    assert_in_range(scenario_port(scenario, FORTH(2)).loss_percent, 5, 40);
    assert_int_equal(scenario->events[SPN_EVENT_ADJACENCY_DOWN], 0);
    scenario_free(scenario);
}

/* An epoch on these cables takes far longer than gains are batched for. */
static void costs_that_keep_changing_do_not_delay_recovery_from_a_cut(void **state)
{
    struct scenario *scenario =
        scenario_new_with_delay("ring:8", scenario_settings(SPN_HS1), 5 * SPN_MS);

    (void)state;
    scenario_settle(scenario);
    scenario_watch(scenario);
    sim_set_carrier(scenario->sim, 0, false);
    for (uint32_t cost = 1; cost <= 200; cost++) {
        sim_set_cost(scenario->sim, FORTH(4), cost);
        sim_advance(scenario->sim, 5 * SPN_MS);
    }
    scenario_settle(scenario);
    if (scenario->outage > 200 * SPN_MS)
        fail_msg("the cut cost %u ms", (uint32_t)(scenario->outage / SPN_MS));
    scenario_free(scenario);
}

static void a_cold_start_takes_few_epochs(void **state)
{
    struct scenario *scenario = scenario_new("grid:5x5", scenario_settings(SPN_GHS));

    (void)state;
    scenario_settle(scenario);
    assert_int_equal(scenario->events[SPN_EVENT_SWITCH], 25);
    scenario_free(scenario);
}

static void a_router_that_cannot_close_a_port_is_left_behind(void **state)
{
    struct scenario *scenario = scenario_settled(LADDER, SPN_GHS);

    (void)state;
    sim_set_stuck(scenario->sim, 2, true);
    sim_set_cost(scenario->sim, FORTH(2), 1000);
    sim_advance(scenario->sim, SPN_SECOND);
    assert_non_null(spn_router_alarm(sim_router(scenario->sim, 2), SPN_ALARM_FORWARDER));
    assert_int_equal(scenario_port(scenario, FORTH(1)).reason, SPN_REASON_FAULT);
    assert_int_equal(sim_broadcast(scenario->sim, 0).arc_count, 4);

    sim_set_stuck(scenario->sim, 2, false);
    scenario_settle(scenario);
    assert_null(spn_router_alarm(sim_router(scenario->sim, 2), SPN_ALARM_FORWARDER));
    scenario_free(scenario);
}

/* With no carrier on any port, no hello wakes the router to look at what is pending. */
static void a_change_that_waited_for_the_forwarder_is_not_forgotten(void **state)
{
    struct scenario *scenario = scenario_settled("line:2", SPN_GHS);

    (void)state;
    sim_set_stuck(scenario->sim, 0, true);
    sim_set_stuck(scenario->sim, 1, true);
    sim_set_carrier(scenario->sim, 0, false);
    sim_advance(scenario->sim, 50 * SPN_MS);
    sim_set_carrier(scenario->sim, 0, true);
    sim_advance(scenario->sim, 50 * SPN_MS);
    sim_set_cost(scenario->sim, FORTH(0), 1000);
    sim_set_carrier(scenario->sim, 0, false);
    sim_advance(scenario->sim, SPN_SECOND);

    sim_set_stuck(scenario->sim, 0, false);
    sim_set_stuck(scenario->sim, 1, false);
    scenario_settle(scenario);
    scenario_free(scenario);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_spare_link_comes_and_goes_without_loss),
        cmocka_unit_test(a_cut_is_repaired_in_the_time_that_the_news_takes),
        cmocka_unit_test(two_cuts_at_once_are_both_repaired),
        cmocka_unit_test(a_lost_replacement_is_replaced_in_turn),
        cmocka_unit_test(repair_passes_over_a_lost_spare_link),
        cmocka_unit_test(lost_spare_links_leave_room_for_the_news_of_a_cut),
        cmocka_unit_test(a_router_that_has_pruned_opens_no_old_replacement),
        cmocka_unit_test(a_cut_is_repaired_at_any_moment_of_an_epoch),
        cmocka_unit_test(arborescences_forward_on_interim_trees_after_a_loss),
        cmocka_unit_test(a_silent_link_costs_no_more_than_the_dead_interval),
        cmocka_unit_test(long_timers_hold_in_an_epoch_only_if_they_are_common),
        cmocka_unit_test(a_drained_link_can_be_pulled_without_loss),
        cmocka_unit_test(a_drained_router_stays_reachable_on_one_link),
        cmocka_unit_test(a_flapping_link_is_damped_and_returns),
        cmocka_unit_test(a_lossy_link_keeps_its_adjacency),
        cmocka_unit_test(costs_that_keep_changing_do_not_delay_recovery_from_a_cut),
        cmocka_unit_test(a_cold_start_takes_few_epochs),
        cmocka_unit_test(a_router_that_cannot_close_a_port_is_left_behind),
        cmocka_unit_test(a_change_that_waited_for_the_forwarder_is_not_forgotten),
    };

    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
