/* A router that knows that it cannot forward leaves transit, says why, and returns. */
#include "test/support/health_scenario.h"

#define CAUSE "the bridge is down; bring it up"

/* Whether the plans have that router pass on any other router's frames. */
static bool is_in_transit(const struct scenario *scenario, uint32_t router)
{
    for (uint32_t source = 0; source < scenario->graph->routers.count; source++) {
        const struct sim_reach reach = sim_broadcast(scenario->sim, source);

        for (uint32_t i = 0; source != router && i < reach.arc_count; i++)
            if (graph_arc_tail(scenario->graph, reach.arcs[i]) == router)
                return true;
    }
    return false;
}

/* Fails unless the beacons of each router but `faulty` have reached each other one since then. */
static void assert_others_hear(const struct scenario *scenario, uint32_t faulty, spn_time since)
{
    const uint32_t count = scenario->graph->routers.count;

    for (uint32_t listener = 0; listener < count; listener++)
        for (uint32_t source = 0; source < count; source++)
            if (listener != faulty && source != faulty && source != listener &&
                health_heard_at(scenario->sim, listener, source) <= since)
                fail_msg("router %u does not hear router %u", listener, source);
}

static void assert_reported(const struct scenario *scenario, uint32_t reader, uint32_t owner,
                            const char *cause)
{
    struct spn_report_item item;
    size_t cursor = 0;

    assert_true(spn_router_report(sim_router(scenario->sim, reader), graph_router_id(owner),
                                  &cursor, &item));
    assert_int_equal(item.kind, SPN_ITEM_ALARM);
    assert_int_equal(item.alarm, SPN_ALARM_FORWARDER);
    assert_non_null(strstr(item.text, cause));
}

static void fail_and_return(struct scenario *scenario, uint32_t router)
{
    const spn_time failed_at = sim_now(scenario->sim);

    scenario_watch(scenario);
    sim_set_fault(scenario->sim, router, CAUSE);
    sim_advance(scenario->sim, 100 * SPN_MS);
    assert_false(is_in_transit(scenario, router));
    sim_advance(scenario->sim, 1100 * SPN_MS);
    assert_others_hear(scenario, router, failed_at + 100 * SPN_MS);
    assert_reported(scenario, router ? 0 : 1, router, CAUSE);

    scenario_watch(scenario);
    sim_advance(scenario->sim, 30 * SPN_SECOND);
    assert_int_equal(scenario->events[SPN_EVENT_EPOCH], 0);
    assert_int_equal(scenario->events[SPN_EVENT_ALARM], 0);

    sim_set_fault(scenario->sim, router, NULL);
    sim_advance(scenario->sim, 5 * SPN_SECOND);
    health_scenario_verify(scenario);
    assert_null(scenario_alarm(scenario, router, SPN_ALARM_FORWARDER));
    assert_int_equal(scenario->events[SPN_EVENT_ALARM], 0);
}

static void a_faulty_router_leaves_transit_and_returns(void **state)
{
    (void)state;
    for (enum spn_algorithm algorithm = 0; algorithm < SPN_ALGORITHM_COUNT; algorithm++) {
        struct scenario *scenario = health_scenario("grid:3x3", scenario_settings(algorithm));

        assert_true(is_in_transit(scenario, 4));
        fail_and_return(scenario, 4);
        fail_and_return(scenario, algorithm);
        scenario_free(scenario);
    }
}

static void older_routers_go_round_it_too(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct scenario *scenario =
            health_scenario(RING_AND_TAIL, scenario_settings(spn_default_algorithm(tree)));

        health_scenario_downgrade(scenario, 0);
        health_scenario_downgrade(scenario, 2);
        assert_true(is_in_transit(scenario, 1));
        sim_set_fault(scenario->sim, 1, CAUSE);
        sim_advance(scenario->sim, SPN_SECOND);
        assert_false(is_in_transit(scenario, 1));
        assert_reported(scenario, 5, 1, CAUSE);
        scenario_free(scenario);
    }
}

/* Frames that go by a drained link arrive, and those that go by the faulty router do not. */
static void a_drained_link_is_better_than_a_faulty_router(void **state)
{
    (void)state;
    for (enum spn_algorithm algorithm = 0; algorithm < SPN_ALGORITHM_COUNT; algorithm++) {
        struct scenario *scenario =
            health_scenario("1-2:1 2-3:1 3-4:1 4-5:1 5-6:1 6-1:1", scenario_settings(algorithm));

        sim_set_drained(scenario->sim, FORTH(3), true);
        scenario_settle(scenario);
        sim_set_fault(scenario->sim, 1, CAUSE);
        sim_advance(scenario->sim, SPN_SECOND);
        assert_false(is_in_transit(scenario, 1));
        scenario_free(scenario);
    }
}

static void with_no_way_round_it_the_fault_is_still_told(void **state)
{
    struct scenario *scenario = health_scenario(RING_AND_TAIL, scenario_settings(SPN_GHS));

    (void)state;
    sim_set_fault(scenario->sim, 4, CAUSE);
    sim_advance(scenario->sim, SPN_SECOND);
    assert_reported(scenario, 0, 4, CAUSE);
    assert_reported(scenario, 5, 4, CAUSE);
    sim_set_fault(scenario->sim, 4, NULL);
    sim_advance(scenario->sim, SPN_SECOND);
    health_scenario_verify(scenario);
    scenario_free(scenario);
}

static void a_fault_that_comes_and_goes_does_not_keep_the_trees_moving(void **state)
{
    struct scenario *scenario = health_scenario(RING_AND_TAIL, scenario_settings(SPN_HUMBLET));

    (void)state;
    for (int turn = 0; turn < 400; turn++) {
        if (turn == 200)
            scenario_watch(scenario);
        sim_set_fault(scenario->sim, 1, turn % 2 ? NULL : CAUSE);
        sim_advance(scenario->sim, 300 * SPN_MS);
    }
    assert_in_range(scenario_status(scenario, 5).epoch, 1, 40);
    assert_int_equal(scenario->events[SPN_EVENT_EPOCH], 0);
    sim_advance(scenario->sim, 90 * SPN_SECOND);
    health_scenario_verify(scenario);
    scenario_free(scenario);
}

static void a_router_whose_opens_fail_leaves_transit_and_says_why(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct scenario *scenario =
            health_scenario("grid:3x3", scenario_settings(spn_default_algorithm(tree)));

        sim_set_cannot_open(scenario->sim, 4, true);
        sim_halt(scenario->sim, 4, SIM_POWER_OFF);
        sim_start(scenario->sim, 4);
        sim_advance(scenario->sim, 2 * SPN_SECOND);

        const spn_time since = sim_now(scenario->sim);
        sim_advance(scenario->sim, 1100 * SPN_MS);
        assert_others_hear(scenario, 4, since);
        assert_non_null(
            strstr(scenario_alarm(scenario, 4, SPN_ALARM_FORWARDER), "cannot open a port"));

        /* It has given up its links, so it is for its neighbours to say why. */
        struct spn_report_item item;
        const struct graph_arc arc = scenario->graph->routers.items[4].ports.items[0];
        const struct graph_link *link = &scenario->graph->links.items[arc.link];
        assert_true(
            health_port_item(scenario->sim, 0, link->end[!arc.from], link->port[!arc.from], &item));
        if (!strstr(item.text, "cannot open a port"))
            fail_msg("its neighbour says %s: '%s'", spn_reason_name(item.reason), item.text);
        scenario_free(scenario);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_faulty_router_leaves_transit_and_returns),
        cmocka_unit_test(older_routers_go_round_it_too),
        cmocka_unit_test(a_drained_link_is_better_than_a_faulty_router),
        cmocka_unit_test(with_no_way_round_it_the_fault_is_still_told),
        cmocka_unit_test(a_fault_that_comes_and_goes_does_not_keep_the_trees_moving),
        cmocka_unit_test(a_router_whose_opens_fail_leaves_transit_and_says_why),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
