/* What routers can do is on in a network only while all of them can, and they all agree. */
#include "test/support/scenario.h"

enum {
    ROUTERS = 9,
    ODD_ONE = 4,
};

static void assert_all_have(const struct scenario *scenario, uint32_t capabilities)
{
    for (uint32_t router = 0; router < ROUTERS; router++)
        if (sim_router(scenario->sim, router))
            assert_int_equal(spn_router_status(sim_router(scenario->sim, router)).capabilities,
                             capabilities);
}

static void withhold(struct scenario *scenario, uint32_t capabilities)
{
    struct spn_settings settings = scenario_settings_of(scenario, ODD_ONE);

    settings.withheld_capabilities = capabilities;
    scenario_reboot(scenario, ODD_ONE, &settings);
    scenario_settle(scenario);
}

static void one_router_turns_a_capability_off_until_it_leaves(void **state)
{
    (void)state;
    for (enum spn_algorithm algorithm = 0; algorithm < SPN_ALGORITHM_COUNT; algorithm++) {
        struct scenario *scenario = scenario_settled("ring:9", algorithm);

        assert_all_have(scenario, SPN_CAPABILITIES_ALL);
        withhold(scenario, SPN_CAPABILITY_PROGRESS);
        assert_all_have(scenario, SPN_CAPABILITIES_ALL & ~SPN_CAPABILITY_PROGRESS);
        withhold(scenario, SPN_CAPABILITIES_ALL);
        assert_all_have(scenario, 0);
        sim_halt(scenario->sim, ODD_ONE, SIM_STOP);
        scenario_settle(scenario);
        assert_all_have(scenario, SPN_CAPABILITIES_ALL);
        scenario_free(scenario);
    }
}

static uint64_t messages_after_a_spare_is_cut(uint32_t withheld)
{
    struct scenario *scenario = scenario_settled("1-2:1 2-3:1 1-3:9 3-4:1 4-5:1", SPN_GHS);

    withhold(scenario, withheld);
    sim_advance(scenario->sim, SPN_SECOND);
    scenario_watch(scenario);
    sim_set_carrier(scenario->sim, 2, false);

    const struct spn_router *far = sim_router(scenario->sim, ODD_ONE);
    uint64_t before_the_epoch = spn_router_counters(far).messages_received;
    const uint64_t before_the_cut = before_the_epoch;
    for (const uint64_t epoch = spn_router_status(far).epoch; spn_router_status(far).epoch == epoch;
         sim_advance(scenario->sim, SCENARIO_DELAY))
        before_the_epoch = spn_router_counters(far).messages_received;
    scenario_free(scenario);
    return before_the_epoch - before_the_cut;
}

static void lost_spare_links_are_announced_only_if_all_can_take_it(void **state)
{
    (void)state;
    assert_int_equal(messages_after_a_spare_is_cut(0), 1);
    assert_int_equal(messages_after_a_spare_is_cut(SPN_CAPABILITY_STEADY_REPAIR), 0);
}

/* The first release would show any reason that it does not know as a mismatch of versions. */
static void an_older_neighbor_is_refused_in_words_that_it_knows(void **state)
{
    (void)state;
    for (uint32_t older = 0; older < 2; older++) {
        struct scenario *scenario = scenario_settled("1-5:1 1-2:1 2-3:1 3-4:1 4-5:1", SPN_HS1);

        withhold(scenario, older ? SPN_CAPABILITIES_ALL : 0);
        sim_set_blocked(scenario->sim, ODD_ONE, true);
        sim_set_cost(scenario->sim, FORTH(1), 2);
        scenario_await(scenario, SPN_EVENT_HELD_OUT, 2);
        sim_set_blocked(scenario->sim, ODD_ONE, false);
        sim_advance(scenario->sim, 100 * SPN_MS);
        assert_int_equal(scenario_port(scenario, FORTH(0)).reason, SPN_REASON_STALLED);
        assert_int_equal(scenario_port(scenario, BACK(0)).reason,
                         older ? SPN_REASON_DAMPED : SPN_REASON_STALLED);
        scenario_free(scenario);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(one_router_turns_a_capability_off_until_it_leaves),
        cmocka_unit_test(lost_spare_links_are_announced_only_if_all_can_take_it),
        cmocka_unit_test(an_older_neighbor_is_refused_in_words_that_it_knows),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
