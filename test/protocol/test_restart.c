/* Routers that stop and start: graceful restart, and the records that outlive a reboot. */
#include <stdio.h>

#include "lib/router/router.h"
#include "test/support/scenario.h"

#define MESH "1-2:3/1 2-3:2 3-4:3/9 4-5:4 5-1:5/2 2-5:7 1-2:4"

static void restarting_each_router_in_turn_loses_nothing(void **state)
{
    (void)state;
    for (uint32_t variant = 0; variant < 2 * SPN_TREE_COUNT; variant++) {
        struct spn_settings settings = scenario_settings(spn_default_algorithm(variant / 2));

        settings.key_count = variant % 2;
        struct scenario *scenario = scenario_new(MESH, settings);
        scenario_settle(scenario);
        scenario_watch(scenario);
        /* On this link the last hello of the handshake can be slower than a whole epoch. */
        sim_set_noise(scenario->sim, FORTH(2), (struct sim_noise){.jitter = 20 * SPN_MS});
        sim_set_noise(scenario->sim, BACK(2), (struct sim_noise){.jitter = 20 * SPN_MS});
        for (uint32_t router = 0; router < 5; router++) {
            sim_halt(scenario->sim, router, SIM_GRACEFUL);
            sim_advance(scenario->sim, 3 * SPN_SECOND);
            sim_start(scenario->sim, router);
            scenario_settle(scenario);
        }
        assert_int_equal(scenario->events[SPN_EVENT_SWITCH], 25);
        assert_false(scenario->interrupted);
        scenario_free(scenario);
    }
}

static void neighbors_can_restart_together(void **state)
{
    struct scenario *scenario = scenario_settled(MESH, SPN_GHS);

    (void)state;
    for (uint32_t router = 0; router < 2; router++)
        sim_halt(scenario->sim, router, SIM_GRACEFUL);
    for (uint32_t router = 0; router < 2; router++) {
        sim_advance(scenario->sim, SPN_SECOND);
        sim_start(scenario->sim, router);
    }
    scenario_settle(scenario);
    assert_false(scenario->interrupted);
    scenario_free(scenario);
}

static void any_other_change_ends_the_grace(void **state)
{
    struct scenario *scenario = scenario_settled(MESH, SPN_GHS);

    (void)state;
    sim_halt(scenario->sim, 0, SIM_GRACEFUL);
    assert_true(scenario_port(scenario, BACK(0)).restarting &&
                scenario_port(scenario, BACK(0)).forwarding);
    sim_set_cost(scenario->sim, FORTH(3), 6);
    sim_advance(scenario->sim, 100 * SPN_MS);
    assert_false(scenario_port(scenario, BACK(0)).restarting ||
                 scenario_port(scenario, BACK(0)).forwarding);
    scenario_settle(scenario);
    sim_start(scenario->sim, 0);
    scenario_settle(scenario);
    scenario_free(scenario);
}

/*
 * Router 0 asks for a grace period just as a cut, of which it has not heard, starts an epoch. Its
 * neighbours have greeted it and get no answer. They must go on without it, not wait out the grace.
 */
static void a_hold_in_mid_epoch_does_not_stall_the_network(void **state)
{
    struct scenario *scenario = scenario_settled("1-2:1 2-3:1 3-4:1 4-2:1", SPN_HS1);

    (void)state;
    sim_set_carrier(scenario->sim, 1, false);
    sim_halt(scenario->sim, 0, SIM_GRACEFUL);
    sim_advance(scenario->sim, 100 * SPN_MS);
    assert_true(scenario->events[SPN_EVENT_GRACE] > 0);
    if (!sim_broadcast(scenario->sim, 1).copies[2])
        fail_msg("the epoch waits for a router that is restarting");
    scenario_settle(scenario);
    scenario_free(scenario);
}

/*
 * Links 0 and 1 are new, and the trees of 2 and 3 are to cross router 1 on them. GRAFT is slow to
 * reach 1. Meanwhile 2 and 3 graft and shut down, and a cable joins the two ports that 1 held for
 * them. If 1 still acted on that GRAFT, it would open both.
 */
static void a_hold_in_mid_epoch_voids_a_late_graft(void **state)
{
    struct scenario *scenario =
        scenario_new("1-2:1 1-3:1 4-1:1 4-2:5 4-3:5 4-5:1", scenario_settings(SPN_HS1));

    (void)state;
    for (uint32_t link = 0; link < 2; link++)
        sim_set_carrier(scenario->sim, link, false);
    scenario_settle(scenario);
    scenario_watch(scenario);
    for (uint32_t link = 0; link < 2; link++)
        sim_set_carrier(scenario->sim, link, true);
    scenario_await(scenario, SPN_EVENT_ADJACENCY_UP, 4);

    sim_set_carrier(scenario->sim, 5, false); /* makes 4 the origin, and leaves 5 alone */
    scenario_await(scenario, SPN_EVENT_PRUNE, 5);
    scenario_set_silent(scenario, FORTH(2), true);
    scenario_await(scenario, SPN_EVENT_SWITCH, 4);
    assert_false(scenario_port(scenario, FORTH(0)).forwarding);

    for (uint32_t router = 1; router < 3; router++) {
        sim_halt(scenario->sim, router, SIM_GRACEFUL);
        sim_halt(scenario->sim, router, SIM_POWER_OFF);
    }
    sim_replug(scenario->sim, BACK(0), FORTH(1));
    scenario_set_silent(scenario, FORTH(2), false);
    sim_advance(scenario->sim, SPN_SECOND);
    scenario_free(scenario);
}

static void assert_stale(const struct scenario *scenario, uint32_t router, enum stale_reason reason)
{
    assert_int_equal(sim_router(scenario->sim, router)->epoch.stale, reason);
}

/* A repair's head start keeps the stale epoch in place for long enough to look at it. */
static void a_stale_epoch_keeps_its_first_reason_until_the_next_starts(void **state)
{
    struct scenario *scenario = scenario_settled("ring:3", SPN_GHS);

    (void)state;
    assert_stale(scenario, 0, STALE_NONE);
    sim_set_carrier(scenario->sim, sim_broadcast(scenario->sim, 0).arcs[0].link, false);
    sim_advance(scenario->sim, SCENARIO_DELAY);
    assert_stale(scenario, 0, STALE_LINK_LOST);
    epoch_mark_stale(scenario_router(scenario, 0), STALE_NEIGHBOR_RESTARTING);
    assert_stale(scenario, 0, STALE_LINK_LOST);
    scenario_settle(scenario);
    assert_stale(scenario, 0, STALE_NONE);
    scenario_free(scenario);
}

static void a_successor_that_adopts_nothing_ends_the_grace(void **state)
{
    struct spn_settings settings = scenario_settings(SPN_GHS);

    (void)state;
    for (settings.key_count = 0; settings.key_count < 2; settings.key_count++) {
        struct scenario *scenario = scenario_new(MESH, settings);

        for (uint32_t cost = 10; cost < 110; cost++) { /* to raise the epoch number */
            sim_set_cost(scenario->sim, FORTH(5), cost);
            scenario_settle(scenario);
        }
        scenario_watch(scenario);
        sim_halt(scenario->sim, 0, SIM_GRACEFUL);
        sim_halt(scenario->sim, 0, SIM_POWER_OFF);
        sim_start(scenario->sim, 0);
        scenario_settle(scenario);
        assert_true(scenario->outage < 100 * SPN_MS);
        scenario_free(scenario);
    }
}

static void a_grace_runs_out(void **state)
{
    struct scenario *scenario = scenario_settled(MESH, SPN_GHS);

    (void)state;
    sim_halt(scenario->sim, 0, SIM_GRACEFUL);
    sim_advance(scenario->sim, 9 * SPN_SECOND);
    assert_int_equal(scenario->events[SPN_EVENT_EPOCH], 0);
    sim_advance(scenario->sim, 2 * SPN_SECOND);
    assert_int_equal(spn_router_status(sim_router(scenario->sim, 1)).routers, 4);
    sim_start(scenario->sim, 0);
    scenario_settle(scenario);
    scenario_free(scenario);
}

static void a_router_that_stops_for_good_says_so(void **state)
{
    struct scenario *scenario = scenario_settled(MESH, SPN_GHS);

    (void)state;
    sim_halt(scenario->sim, 0, SIM_STOP);
    sim_advance(scenario->sim, SPN_MS);
    assert_int_equal(sim_broadcast(scenario->sim, 0).arc_count, 0);
    assert_int_equal(scenario_port(scenario, BACK(0)).reason, SPN_REASON_STOPPED);
    scenario_free(scenario);
}

static void a_handover_is_adopted_only_whole_and_in_time(void **state)
{
    struct scenario *scenario = scenario_settled(MESH, SPN_HS1);
    struct spn_router *old = scenario_router(scenario, 0);
    struct spn_settings settings = scenario_settings_of(scenario, 0);
    uint8_t bytes[512];

    (void)state;
    spn_router_stop(old, 1000, sim_now(scenario->sim));
    sim_advance(scenario->sim, 500 * SPN_MS);
    const size_t size = spn_router_handover(old, bytes, sizeof(bytes));
    const spn_time now = sim_now(scenario->sim);
    assert_in_range(size, 1, sizeof(bytes));

    struct spn_router *new = spn_router_new(&settings, &old->host.driver, now);
    for (size_t part = 0; part < size; part++)
        assert_int_equal(spn_router_adopt(new, bytes, part, now), -EBADMSG);
    assert_int_equal(spn_router_adopt(new, bytes, size, now + SPN_SECOND), -ETIMEDOUT);
    assert_int_equal(spn_router_plan(new)->route_count, 0);
    assert_int_equal(spn_router_adopt(new, bytes, size, now), 0);
    assert_int_equal(spn_router_plan(new)->route_count, 5);
    assert_false(spn_plan_uses(spn_router_plan(new), 0)); /* it was given no ports */
    spn_router_free(new);

    settings.id++;
    new = spn_router_new(&settings, &old->host.driver, now);
    assert_int_equal(spn_router_adopt(new, bytes, size, now), -ESTALE);
    spn_router_free(new);
    scenario_free(scenario);
}

static void rename_router(struct scenario *scenario, uint32_t router, const char *name)
{
    struct spn_settings settings = scenario_settings_of(scenario, router);

    snprintf(settings.name, sizeof(settings.name), "%s", name);
    assert_int_equal(spn_router_configure(scenario_router(scenario, router), &settings), 0);
    sim_advance(scenario->sim, 200 * SPN_MS);
}

static void assert_known_as(const struct scenario *scenario, uint32_t router, const char *name)
{
    for (uint32_t other = 0; other < scenario->graph->routers.count; other++)
        assert_string_equal(
            spn_router_record(sim_router(scenario->sim, other), graph_router_id(router))->name,
            name);
}

static uint64_t messages_sent(const struct scenario *scenario)
{
    uint64_t sum = 0;

    for (uint32_t router = 0; router < scenario->graph->routers.count; router++)
        sum += spn_router_counters(sim_router(scenario->sim, router)).messages_sent;
    return sum;
}

static void a_record_costs_one_flood_and_no_epoch(void **state)
{
    struct scenario *scenario = scenario_settled(MESH, SPN_GHS);
    const uint64_t before = messages_sent(scenario);

    (void)state;
    rename_router(scenario, 2, "core");
    assert_known_as(scenario, 2, "core");
    assert_int_equal(messages_sent(scenario) - before, 2 * 7 - 5 + 1); /* 2E - N + 1 */
    assert_int_equal(scenario->events[SPN_EVENT_EPOCH], 0);
    scenario_free(scenario);
}

/* With no renaming it reuses its number, and only the contents tell the records apart. */
static void a_rebooted_router_supersedes_its_old_record(void **state)
{
    (void)state;
    for (uint32_t changes = 0; changes <= 50; changes += 10) {
        struct scenario *scenario = scenario_settled(MESH, SPN_GHS);
        struct spn_settings settings = scenario_settings_of(scenario, 2);

        for (uint32_t i = 0; i < changes; i++) {
            sim_set_cost(scenario->sim, FORTH(2), 10 + i);
            rename_router(scenario, 2, i % 2 ? "odd" : "even");
        }
        snprintf(settings.name, sizeof(settings.name), "reborn");
        sim_set_cost(scenario->sim, FORTH(2), 1);
        scenario_reboot(scenario, 2, &settings);
        scenario_settle(scenario);
        assert_known_as(scenario, 2, "reborn");
        scenario_free(scenario);
    }
}

static void records_of_routers_that_are_gone_do_not_pile_up(void **state)
{
    struct scenario *scenario = scenario_settled(MESH, SPN_GHS);
    struct spn_settings settings = scenario_settings_of(scenario, 2);

    (void)state;
    for (settings.id = 1; settings.id <= 20; settings.id++) {
        scenario_reboot(scenario, 2, &settings);
        scenario_settle(scenario);
    }
    for (uint32_t router = 0; router < 5; router++)
        assert_int_equal(sim_router(scenario->sim, router)->records.count, 5);
    scenario_free(scenario);
}

static void routers_with_one_id_raise_an_alarm_and_then_fall_quiet(void **state)
{
    (void)state;
    for (uint32_t variant = 0; variant < 2 * SPN_ALGORITHM_COUNT; variant++) {
        struct scenario *scenario = scenario_settled("ring:5", variant / 2);
        const uint32_t twin = 1 + variant % 2; /* next to router 0, then apart */
        struct spn_settings settings = scenario_settings_of(scenario, twin);

        settings.id = graph_router_id(0);
        scenario_reboot(scenario, twin, &settings);
        assert_true(sim_settle(scenario->sim, 10 * SPN_SECOND));
        assert_int_equal(sim_broadcast(scenario->sim, 4).arc_count, 4);
        for (uint32_t router = 0; router <= twin; router += twin)
            assert_string_equal(
                spn_router_alarm(sim_router(scenario->sim, router), SPN_ALARM_DUPLICATE_ID),
                "duplicate-id: more than one router has the id 10.0.0.1");

        const uint64_t before = messages_sent(scenario);
        sim_advance(scenario->sim, 10 * SPN_SECOND);
        assert_int_equal(messages_sent(scenario), before);

        settings.id = graph_router_id(twin);
        scenario_reboot(scenario, twin, &settings);
        scenario_settle(scenario);
        assert_null(spn_router_alarm(sim_router(scenario->sim, 0), SPN_ALARM_DUPLICATE_ID));
        assert_known_as(scenario, 0, "r1");
        scenario_free(scenario);
    }
}

/* Memory runs out at a different place each time round. */
static void a_router_out_of_memory_closes_its_ports_and_recovers(void **state)
{
    (void)state;
    for (size_t spare = 0; spare < 3000; spare += 40) {
        struct scenario *scenario = scenario_settled(MESH, spare / 40 % SPN_ALGORITHM_COUNT);
        struct spn_router *router = scenario_router(scenario, 1);
        const size_t limit = router->budget.limit;

        router->budget.limit = router->budget.used + spare / 4;
        sim_set_carrier(scenario->sim, 2, false);
        for (uint32_t i = 0; i < 1000 && !spn_router_alarm(router, SPN_ALARM_MEMORY); i++)
            sim_advance(scenario->sim, SCENARIO_DELAY);
        assert_non_null(spn_router_alarm(router, SPN_ALARM_MEMORY));
        assert_int_equal(sim_broadcast(scenario->sim, 1).arc_count, 0);

        router->budget.limit = limit;
        scenario_settle(scenario);
        scenario_free(scenario);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(restarting_each_router_in_turn_loses_nothing),
        cmocka_unit_test(neighbors_can_restart_together),
        cmocka_unit_test(any_other_change_ends_the_grace),
        cmocka_unit_test(a_hold_in_mid_epoch_does_not_stall_the_network),
        cmocka_unit_test(a_hold_in_mid_epoch_voids_a_late_graft),
        cmocka_unit_test(a_stale_epoch_keeps_its_first_reason_until_the_next_starts),
        cmocka_unit_test(a_successor_that_adopts_nothing_ends_the_grace),
        cmocka_unit_test(a_grace_runs_out),
        cmocka_unit_test(a_router_that_stops_for_good_says_so),
        cmocka_unit_test(a_handover_is_adopted_only_whole_and_in_time),
        cmocka_unit_test(a_record_costs_one_flood_and_no_epoch),
        cmocka_unit_test(a_rebooted_router_supersedes_its_old_record),
        cmocka_unit_test(records_of_routers_that_are_gone_do_not_pile_up),
        cmocka_unit_test(routers_with_one_id_raise_an_alarm_and_then_fall_quiet),
        cmocka_unit_test(a_router_out_of_memory_closes_its_ports_and_recovers),
    };

    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
