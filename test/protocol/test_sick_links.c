/* One sick link does not hold up the others, and is held out with a reason. */
#include "test/support/sick_scenario.h"

static struct sickness flapping(uint32_t link, spn_time period)
{
    return (struct sickness){SICK_FLAPPING, link, .bad = period / 2, .good = period / 2};
}

static struct sickness lossy(uint32_t link, uint32_t percent)
{
    return (struct sickness){SICK_NOISY, link,
                             .noise = {{.loss_percent = percent}, {.loss_percent = percent}}};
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

        struct sick_network network = scenario_sicken(scenario, flapping(10, 2100 * SPN_MS));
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
        struct sick_network network = scenario_sicken(scenario, flapping(0, periods[i]));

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
        assert_true(scenario_reaches_all(scenario, 0));
        assert_true(is_held_out(scenario, 0, SPN_REASON_DAMPED));
        assert_true(scenario_port(scenario, FORTH(0)).drained);

        sim_set_carrier(scenario->sim, 2, true);
        sim_advance(scenario->sim, SPN_SECOND);
        assert_true(scenario_reaches_all(scenario, 0));
        assert_left_out(scenario, 0, SPN_REASON_DAMPED);
        scenario_free(scenario);
    }
}

static void a_flapping_stub_is_served_while_it_is_up(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct scenario *scenario = scenario_settled(RING_AND_STUB, spn_default_algorithm(tree));
        struct sick_network network =
            scenario_sicken(scenario, flapping(STUB_LINK, 4 * SPN_SECOND));

        for (int period = 0; period < 15; period++) {
            sick_network_advance(&network, 4 * SPN_SECOND);
            assert_true(scenario_reaches_all(scenario, STUB));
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
        struct sick_network network = scenario_sicken(scenario, lossy(0, 30));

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

        struct sick_network network = scenario_sicken(scenario, sickness);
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
    struct sick_network network = scenario_sicken(scenario, lossy(0, 2));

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
        struct sick_network network = scenario_sicken(scenario, lossy(0, 30));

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

/* Links whose costs keep changing */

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
        for (uint32_t change = 0; scenario_status(scenario, 0).routers < 18; change++) {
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
        cmocka_unit_test(two_busy_networks_merge),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
