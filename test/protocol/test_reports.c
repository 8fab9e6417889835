/* Reports, traces and orders to forget reach every router, and cross one of the first release. */
#include <stdio.h>

#include "test/support/health_scenario.h"

enum {
    JUNCTION = 2,
    FAR = 5,
};

/* Runs the check on today's routers, and then with an old one at the junction. */
static void with_and_without_an_old_router(void (*check)(struct scenario *scenario, bool old))
{
    for (int i = 0; i < 2 * SPN_TREE_COUNT; i++) {
        struct scenario *scenario =
            health_scenario(RING_AND_TAIL, scenario_settings(spn_default_algorithm(i / 2)));

        if (i % 2)
            health_scenario_downgrade(scenario, JUNCTION);
        check(scenario, i % 2);
        scenario_free(scenario);
    }
}

/* What the router that the arc leaves reports of that port, as the far router has it. */
static struct spn_report_item item_for(const struct scenario *scenario, struct graph_arc arc)
{
    const struct graph_link *link = &scenario->graph->links.items[arc.link];
    struct spn_report_item item;

    assert_true(
        health_port_item(scenario->sim, FAR, link->end[arc.from], link->port[arc.from], &item));
    return item;
}

static void check_ports(struct scenario *scenario, bool old)
{
    const uint64_t before = item_for(scenario, FORTH(0)).since;

    sim_set_carrier(scenario->sim, 0, false);
    sim_set_drained(scenario->sim, FORTH(3), true);
    sim_advance(scenario->sim, 300 * SPN_MS);

    const struct spn_report_item cut = item_for(scenario, FORTH(0));
    assert_int_equal(cut.reason, SPN_REASON_NO_CARRIER);
    assert_int_equal(cut.neighbor, graph_router_id(1));
    assert_int_equal(cut.tag, item_for(scenario, BACK(0)).tag);
    assert_true(cut.since > before);
    assert_true(item_for(scenario, FORTH(3)).drained);
    assert_false(item_for(scenario, BACK(3)).drained);
    assert_int_equal(
        spn_router_record(sim_router(scenario->sim, FAR), graph_router_id(JUNCTION))->reports,
        !old);

    health_scenario_verify(scenario);
    assert_int_equal(item_for(scenario, FORTH(0)).since, cut.since);
}

static void a_lost_link_is_reported_everywhere(void **state)
{
    (void)state;
    with_and_without_an_old_router(check_ports);
}

static uint32_t count_remarks(const struct scenario *scenario, uint32_t reader, const char *text)
{
    struct spn_report_item item;
    uint32_t count = 0;

    for (size_t cursor = 0;
         spn_router_report(sim_router(scenario->sim, reader), graph_router_id(0), &cursor, &item);)
        count += item.kind == SPN_ITEM_REMARK && strcmp(item.text, text) == 0;
    return count;
}

static void set_remarks(const struct scenario *scenario, const char *text, size_t count)
{
    const char *remarks[SPN_MAX_REMARKS + 1];

    for (size_t i = 0; i < count; i++)
        remarks[i] = text;
    assert_int_equal(spn_router_set_remarks(scenario_router(scenario, 0), remarks, count,
                                            sim_now(scenario->sim)),
                     0);
    sim_advance(scenario->sim, SPN_SECOND);
}

/* Router 1 has a whole copy either way, since it is a neighbour. */
static void check_long_report(struct scenario *scenario, bool old)
{
    const struct spn_router *far = sim_router(scenario->sim, FAR);
    char text[SPN_TEXT_SIZE] = {0};

    memset(text, 'x', sizeof(text) - 1);
    set_remarks(scenario, text, SPN_MAX_REMARKS + 1);
    assert_int_equal(count_remarks(scenario, 1, text), SPN_MAX_REMARKS);
    assert_int_equal(count_remarks(scenario, 3, text), SPN_MAX_REMARKS);
    assert_int_equal(spn_router_record(far, graph_router_id(0))->cut_short, old);
    assert_int_equal(count_remarks(scenario, FAR, text) < SPN_MAX_REMARKS, old);
    assert_int_equal(item_for(scenario, FORTH(0)).neighbor, graph_router_id(1));

    set_remarks(scenario, "short", 1);
    assert_false(spn_router_record(far, graph_router_id(0))->cut_short);
    assert_int_equal(count_remarks(scenario, FAR, "short"), 1);
    assert_int_equal(scenario->events[SPN_EVENT_ADJACENCY_DOWN], 0);
}

static void a_long_report_is_cut_short_only_by_an_old_router(void **state)
{
    (void)state;
    with_and_without_an_old_router(check_long_report);
}

/* The short copy comes first, by the old router, and the whole one by a slower way. */
static void a_whole_report_replaces_one_that_was_cut_short(void **state)
{
    struct scenario *scenario =
        health_scenario("1-2:1 2-3:1 3-4:1 4-1:1", scenario_settings(SPN_GHS));
    char text[SPN_TEXT_SIZE] = {0};

    (void)state;
    memset(text, 'x', sizeof(text) - 1);
    health_scenario_downgrade(scenario, 1);
    sim_set_delay(scenario->sim, 3, 5 * SPN_MS);
    set_remarks(scenario, text, 4);
    assert_int_equal(count_remarks(scenario, 2, text), 4);
    scenario_free(scenario);
}

/* Traces from router 0, and returns the set of those that have said that they were reached. */
static uint32_t trace(const struct scenario *scenario)
{
    struct spn_router *router = scenario_router(scenario, 0);
    const spn_id ids[] = {graph_router_id(1), graph_router_id(4), graph_router_id(FAR)};
    uint32_t reached = 0;

    assert_int_equal(spn_router_trace(router, ids, COUNT_OF(ids), sim_now(scenario->sim)), 0);
    sim_advance(scenario->sim, 600 * SPN_MS);
    for (uint32_t other = 0; other < scenario->graph->routers.count; other++)
        reached |= spn_router_reached(router, graph_router_id(other)) << other;
    return reached;
}

static void check_trace(struct scenario *scenario, bool old)
{
    (void)old;
    assert_int_equal(trace(scenario), 1 << 1 | 1 << 4 | 1 << FAR);
    sim_set_drops(scenario->sim, 4, SIM_DROP_TRANSIT);
    assert_int_equal(trace(scenario), 1 << 1 | 1 << 4);
    sim_set_drops(scenario->sim, JUNCTION, SIM_DROP_TRANSIT);
    assert_int_equal(trace(scenario), 1 << 1);

    /* It ends by itself, and leaves the network at rest. */
    sim_set_drops(scenario->sim, 4, 0);
    sim_set_drops(scenario->sim, JUNCTION, 0);
    health_scenario_verify(scenario);

    const struct spn_counters before = spn_router_counters(sim_router(scenario->sim, 0));
    sim_advance(scenario->sim, 10 * SPN_SECOND);
    assert_int_equal(spn_router_counters(sim_router(scenario->sim, 0)).messages_received,
                     before.messages_received);
    assert_int_equal(spn_router_counters(sim_router(scenario->sim, 0)).beacons_sent,
                     before.beacons_sent + 10);
    assert_int_equal(scenario->events[SPN_EVENT_EPOCH] + scenario->events[SPN_EVENT_ALARM], 0);
}

static void a_trace_is_answered_by_those_that_it_reaches(void **state)
{
    (void)state;
    with_and_without_an_old_router(check_trace);
}

/* The question comes with the adjacency, before its source is in the topology. */
static void a_trace_is_answered_by_a_router_that_joins_meanwhile(void **state)
{
    struct scenario *scenario = health_scenario(RING_AND_TAIL, scenario_settings(SPN_GHS));
    struct spn_router *router = scenario_router(scenario, 0);
    const spn_id far = graph_router_id(FAR);

    (void)state;
    sim_set_carrier(scenario->sim, 5, false);
    sim_advance(scenario->sim, HEALTH_REST);
    assert_int_equal(spn_router_trace(router, &far, 1, sim_now(scenario->sim)), 0);
    sim_set_carrier(scenario->sim, 5, true);
    sim_set_blocked(scenario->sim, 3, true); /* so a report falls due before the epoch settles */
    sim_advance(scenario->sim, 1100 * SPN_MS);
    assert_false(spn_router_reached(router, far));
    sim_set_blocked(scenario->sim, 3, false);
    sim_advance(scenario->sim, 800 * SPN_MS);
    assert_true(spn_router_reached(router, far));
    scenario_free(scenario);
}

static void forget(struct scenario *scenario, spn_id a, spn_id b)
{
    scenario_watch(scenario);
    spn_router_forget(scenario_router(scenario, FAR), a, b, sim_now(scenario->sim));
    sim_advance(scenario->sim, 500 * SPN_MS);
}

static void check_forget(struct scenario *scenario, bool old)
{
    sim_set_carrier(scenario->sim, 0, false);
    scenario_settle(scenario);
    forget(scenario, graph_router_id(0), graph_router_id(3)); /* a link that is not lost */
    assert_false(item_for(scenario, FORTH(0)).forgotten);
    assert_false(item_for(scenario, BACK(3)).forgotten);

    forget(scenario, graph_router_id(1), graph_router_id(0));
    assert_int_equal(scenario->events[SPN_EVENT_FORGET], scenario->graph->routers.count - old);
    assert_true(item_for(scenario, FORTH(0)).forgotten);
    assert_true(item_for(scenario, BACK(0)).forgotten);

    /* The order is not obeyed a second time, by a link that returns and is lost again. */
    sim_set_carrier(scenario->sim, 0, true);
    health_scenario_verify(scenario);
    sim_set_carrier(scenario->sim, 0, false);
    health_scenario_verify(scenario);
    assert_false(item_for(scenario, FORTH(0)).forgotten);
    assert_int_equal(scenario->events[SPN_EVENT_FORGET], scenario->graph->routers.count - old);

    forget(scenario, 0, 0);
    assert_true(item_for(scenario, FORTH(0)).forgotten);
}

static void an_order_to_forget_reaches_every_router_once(void **state)
{
    (void)state;
    with_and_without_an_old_router(check_forget);
}

static void orders_to_forget_that_follow_at_once_are_all_obeyed(void **state)
{
    struct scenario *scenario = health_scenario("grid:2x3", scenario_settings(SPN_GHS));
    struct spn_router *router = scenario_router(scenario, FAR);

    (void)state;
    sim_halt(scenario->sim, 0, SIM_STOP);
    sim_halt(scenario->sim, 3, SIM_STOP);
    scenario_settle(scenario);
    scenario_watch(scenario);
    spn_router_forget(router, graph_router_id(0), 0, sim_now(scenario->sim));
    spn_router_forget(router, graph_router_id(3), 0, sim_now(scenario->sim));
    sim_advance(scenario->sim, SPN_SECOND);
    assert_int_equal(scenario->events[SPN_EVENT_FORGET], 2 * 4);
    scenario_free(scenario);
}

/* A dead cable whose carrier comes and goes starts no epoch, so no hold-out damps it. */
static void a_port_that_never_rests_floods_once_a_second(void **state)
{
    struct scenario *scenario = health_scenario(RING_AND_TAIL, scenario_settings(SPN_GHS));
    const struct spn_router *far = sim_router(scenario->sim, FAR);
    uint64_t before = 0;

    (void)state;
    scenario_set_silent(scenario, FORTH(0), true);
    scenario_set_silent(scenario, BACK(0), true);
    for (int flap = 0; flap < 400; flap++) {
        if (flap == 200)
            before = spn_router_counters(far).messages_received;
        sim_set_carrier(scenario->sim, 0, flap % 2);
        sim_advance(scenario->sim, 150 * SPN_MS);
    }
    /* In those 30 s, from both ends of the cable. */
    assert_in_range(spn_router_counters(far).messages_received - before, 1, 2 * 31);

    sim_advance(scenario->sim, 2 * SPN_SECOND);
    assert_int_equal(item_for(scenario, FORTH(0)).reason, SPN_REASON_SILENT);
    sim_set_carrier(scenario->sim, 0, false);
    sim_advance(scenario->sim, 100 * SPN_MS);
    assert_int_equal(item_for(scenario, FORTH(0)).reason, SPN_REASON_NO_CARRIER);
    scenario_free(scenario);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_lost_link_is_reported_everywhere),
        cmocka_unit_test(a_long_report_is_cut_short_only_by_an_old_router),
        cmocka_unit_test(a_whole_report_replaces_one_that_was_cut_short),
        cmocka_unit_test(a_trace_is_answered_by_those_that_it_reaches),
        cmocka_unit_test(a_trace_is_answered_by_a_router_that_joins_meanwhile),
        cmocka_unit_test(an_order_to_forget_reaches_every_router_once),
        cmocka_unit_test(orders_to_forget_that_follow_at_once_are_all_obeyed),
        cmocka_unit_test(a_port_that_never_rests_floods_once_a_second),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
