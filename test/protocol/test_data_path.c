/* Where data stops, the alarm names that hop and no other. Where it does not, there is no alarm. */
#include <stdio.h>

#include "lib/base/id.h"
#include "test/support/health_scenario.h"

#define NAMED_WITHIN (8 * SPN_SECOND) /* of the 10 s in which an operator is to know */
#define CLEARED_WITHIN (3 * SPN_SECOND)
#define MINUTE (60 * SPN_SECOND)

enum {
    ROUTERS = 6,
    LINKS = 6,
};

/* Either a router drops some kinds of data, or an arc drops all. */
struct drop {
    uint32_t router, kinds;
    struct graph_arc arc;
};

static void set_drop(const struct scenario *scenario, const struct drop *drop, bool on)
{
    if (drop->kinds)
        sim_set_drops(scenario->sim, drop->router, on ? drop->kinds : 0);
    else
        sim_set_data_loss(scenario->sim, drop->arc, on ? 100 : 0);
}

static bool drops_at(const struct drop *drop, uint32_t router, enum sim_drop kind)
{
    return drop->router == router && drop->kinds & kind;
}

/* Adds 1 to each arc whose tail sees that source's frames, and whose head does not. */
static void count_stops(const struct scenario *scenario, const struct drop *drop, uint32_t source,
                        uint32_t stops[LINKS][2])
{
    const struct sim_reach reach = sim_broadcast(scenario->sim, source);
    bool forwards[ROUTERS] = {0}, sees[ROUTERS] = {0};

    sees[source] = true;
    forwards[source] = !drops_at(drop, source, SIM_DROP_OWN);
    for (uint32_t i = 0; i < reach.arc_count; i++) {
        const struct graph_arc arc = reach.arcs[i];
        const uint32_t tail = graph_arc_tail(scenario->graph, arc);
        const uint32_t head = graph_arc_head(scenario->graph, arc);
        const bool lost = !drop->kinds && drop->arc.link == arc.link && drop->arc.from == arc.from;
        const bool arrives = forwards[tail] && !lost;

        sees[head] = arrives && !drops_at(drop, head, SIM_DROP_INBOUND);
        forwards[head] = arrives && !drops_at(drop, head, SIM_DROP_TRANSIT);
        stops[arc.link][arc.from] += sees[tail] && !sees[head];
    }
}

/* What the head of the arc reports of its port there, as router 0 has it. */
static struct spn_report_item item_for(const struct scenario *scenario, struct graph_arc arc)
{
    const struct graph_link *link = &scenario->graph->links.items[arc.link];
    struct spn_report_item item;

    assert_true(
        health_port_item(scenario->sim, 0, link->end[!arc.from], link->port[!arc.from], &item));
    return item;
}

static void assert_names(const char *text, uint32_t router)
{
    if (!text || !strstr(text, id_format(graph_router_id(router)).text))
        fail_msg("'%s' does not name router %u", text ? text : "no alarm", router);
}

/* Returns how many arcs are to blame. */
static uint32_t assert_blame(const struct scenario *scenario, const struct drop *drop)
{
    uint32_t stops[LINKS][2] = {0}, blamed = 0;
    bool alarmed[ROUTERS] = {0};

    for (uint32_t source = 0; source < ROUTERS; source++)
        count_stops(scenario, drop, source, stops);
    for (uint32_t i = 0; i < 2 * LINKS; i++) {
        const struct graph_arc arc = {i / 2, i % 2};
        const struct spn_report_item item = item_for(scenario, arc);

        if (item.stopped != stops[arc.link][arc.from])
            fail_msg("%u sources' frames stop on link %u from end %u, but the report says %u",
                     stops[arc.link][arc.from], arc.link, arc.from, item.stopped);
        if (!item.stopped)
            continue;
        assert_names(item.text, graph_arc_tail(scenario->graph, arc));
        assert_names(item.text, graph_arc_head(scenario->graph, arc));
        alarmed[graph_arc_head(scenario->graph, arc)] = true;
        blamed++;
    }
    for (uint32_t router = 0; router < ROUTERS; router++)
        assert_int_equal(scenario_alarm(scenario, router, SPN_ALARM_DATA_PATH) != NULL,
                         alarmed[router]);
    return blamed;
}

static void assert_no_alarm(const struct scenario *scenario)
{
    for (uint32_t router = 0; router < scenario->graph->routers.count; router++)
        for (enum spn_alarm alarm = 0; alarm < SPN_ALARM_COUNT; alarm++)
            if (scenario_alarm(scenario, router, alarm))
                fail_msg("router %u: %s", router, scenario_alarm(scenario, router, alarm));
}

static uint32_t drop_and_mend(struct scenario *scenario, struct drop drop)
{
    scenario_watch(scenario);
    set_drop(scenario, &drop, true);
    sim_advance(scenario->sim, NAMED_WITHIN);

    const uint32_t blamed = assert_blame(scenario, &drop);
    set_drop(scenario, &drop, false);
    sim_advance(scenario->sim, CLEARED_WITHIN);
    assert_no_alarm(scenario);
    assert_in_range(scenario->events[SPN_EVENT_ALARM], blamed > 0, blamed);
    assert_int_equal(scenario->events[SPN_EVENT_EPOCH], 0);
    return blamed;
}

static void a_router_that_drops_data_is_named(void **state)
{
    static const uint32_t kinds[] = {SIM_DROP_TRANSIT, SIM_DROP_INBOUND, SIM_DROP_OWN,
                                     SIM_DROP_TRANSIT | SIM_DROP_OWN,
                                     SIM_DROP_TRANSIT | SIM_DROP_INBOUND};

    (void)state;
    for (enum spn_algorithm algorithm = 0; algorithm < SPN_ALGORITHM_COUNT; algorithm++) {
        struct scenario *scenario = health_scenario(RING_AND_TAIL, scenario_settings(algorithm));

        for (size_t i = 0; i < COUNT_OF(kinds); i++) {
            assert_true(drop_and_mend(scenario, (struct drop){.router = 2, .kinds = kinds[i]}));
            drop_and_mend(scenario, (struct drop){.router = algorithm, .kinds = kinds[i]});
        }
        scenario_free(scenario);
    }
}

static void a_port_that_drops_data_is_named(void **state)
{
    (void)state;
    for (enum spn_algorithm algorithm = 0; algorithm < SPN_ALGORITHM_COUNT; algorithm++) {
        struct scenario *scenario = health_scenario(RING_AND_TAIL, scenario_settings(algorithm));

        assert_int_equal(drop_and_mend(scenario, (struct drop){.arc = FORTH(4)}), 1);
        drop_and_mend(scenario, (struct drop){.arc = BACK(algorithm)});
        scenario_free(scenario);
    }
}

static void an_alarm_stays_on_while_its_fault_lasts(void **state)
{
    struct scenario *scenario = health_scenario(RING_AND_TAIL, scenario_settings(SPN_GHS));
    const struct drop drop = {.arc = FORTH(4)};

    (void)state;
    set_drop(scenario, &drop, true);
    sim_advance(scenario->sim, MINUTE);
    for (uint32_t cost = 10; cost < 20; cost++) { /* epochs that leave the tree as it is */
        sim_set_cost(scenario->sim, FORTH(3), cost);
        sim_advance(scenario->sim, 3 * SPN_SECOND);
    }
    assert_int_equal(assert_blame(scenario, &drop), 1);
    assert_int_equal(scenario->events[SPN_EVENT_ALARM], 1);
    assert_int_equal(scenario->events[SPN_EVENT_ALARM_CLEARED], 0);
    scenario_free(scenario);
}

static void an_alarm_clears_when_the_trees_leave_its_hop(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct scenario *scenario =
            health_scenario(RING_AND_TAIL, scenario_settings(spn_default_algorithm(tree)));

        sim_set_data_loss(scenario->sim, FORTH(0), 100);
        sim_advance(scenario->sim, NAMED_WITHIN);
        assert_names(scenario_alarm(scenario, 1, SPN_ALARM_DATA_PATH), 0);
        sim_set_drained(scenario->sim, FORTH(0), true);
        sim_advance(scenario->sim, CLEARED_WITHIN);
        assert_no_alarm(scenario);
        scenario_free(scenario);
    }
}

static struct scenario *large_scenario(const char *network)
{
    struct spn_settings settings = scenario_settings(SPN_GHS);

    settings.hello_ms = 1000; /* which would otherwise be most of the work */
    settings.dead_ms = 3000;
    return health_scenario(network, settings);
}

/* Beacons are two seconds apart here, but one of so many sources is always about to send. */
static void a_large_network_names_the_hop_as_soon(void **state)
{
    struct scenario *scenario = large_scenario("random:197");
    const struct graph_arc arc = sim_broadcast(scenario->sim, 0).arcs[0];
    const uint32_t tail = graph_arc_tail(scenario->graph, arc);
    const uint32_t head = graph_arc_head(scenario->graph, arc);

    (void)state;
    sim_set_data_loss(scenario->sim, FORTH(arc.link), 100);
    sim_set_data_loss(scenario->sim, BACK(arc.link), 100);
    sim_advance(scenario->sim, NAMED_WITHIN);
    if (scenario_alarm(scenario, head, SPN_ALARM_DATA_PATH))
        assert_names(scenario_alarm(scenario, head, SPN_ALARM_DATA_PATH), tail);
    else
        assert_names(scenario_alarm(scenario, tail, SPN_ALARM_DATA_PATH), head);
    assert_in_range(scenario->events[SPN_EVENT_ALARM], 1, 2);
    scenario_free(scenario);
}

/* Routers that cannot say what they hear */

static void stop_listening(struct scenario *scenario, uint32_t router, int how)
{
    const struct spn_settings settings = sim_settings(scenario->sim, router);

    if (how == 0) {
        health_scenario_downgrade(scenario, router);
    } else if (how == 1) {
        sim_set_beacons(scenario->sim, router, false);
        scenario_reboot(scenario, router, &settings);
    } else {
        sim_set_interface(scenario->sim, router, false);
    }
}

static void a_router_without_beacons_is_not_missed_and_hides_no_fault(void **state)
{
    (void)state;
    for (int i = 0; i < 3 * SPN_TREE_COUNT; i++) {
        struct scenario *scenario =
            health_scenario(RING_AND_TAIL, scenario_settings(spn_default_algorithm(i / 3)));

        stop_listening(scenario, 2, i % 3);
        sim_advance(scenario->sim, 90 * SPN_SECOND);
        health_scenario_verify(scenario);
        assert_int_equal(scenario->events[SPN_EVENT_ALARM], 0);

        sim_set_drops(scenario->sim, 2, SIM_DROP_TRANSIT);
        sim_advance(scenario->sim, 30 * SPN_SECOND);
        assert_names(scenario_alarm(scenario, 4, SPN_ALARM_DATA_PATH), 2);
        assert_null(scenario_alarm(scenario, 5, SPN_ALARM_DATA_PATH));
        sim_set_drops(scenario->sim, 2, 0);
        health_scenario_verify(scenario);
        scenario_free(scenario);
    }
}

/* No false alarm */

static void congestion_and_light_loss_raise_no_alarm(void **state)
{
    (void)state;
    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++) {
        struct scenario *scenario =
            health_scenario(RING_AND_TAIL, scenario_settings(spn_default_algorithm(tree)));

        sim_set_congestion(scenario->sim, 2, 80);
        sim_set_congestion(scenario->sim, 4, 50);
        sim_set_noise(scenario->sim, FORTH(0), (struct sim_noise){.loss_percent = 2});
        sim_advance(scenario->sim, 10 * MINUTE);
        assert_int_equal(scenario->events[SPN_EVENT_ALARM], 0);
        assert_int_equal(scenario->events[SPN_EVENT_EPOCH], 0);
        scenario_free(scenario);
    }
}

/* Of so many sources, some will lose any number of beacons in a row. */
static void a_hop_that_is_swamped_raises_no_alarm(void **state)
{
    struct scenario *scenario = large_scenario("line:60");

    (void)state;
    sim_set_congestion(scenario->sim, 30, 90);
    sim_advance(scenario->sim, 5 * MINUTE);
    assert_int_equal(scenario->events[SPN_EVENT_ALARM], 0);
    scenario_free(scenario);
}

static void congestion_only_delays_the_alarm_for_a_hop_that_passes_nothing(void **state)
{
    struct scenario *scenario = health_scenario(RING_AND_TAIL, scenario_settings(SPN_GHS));

    (void)state;
    sim_set_congestion(scenario->sim, 2, 30);
    sim_set_data_loss(scenario->sim, FORTH(4), 100);
    sim_advance(scenario->sim, 90 * SPN_SECOND);
    assert_names(scenario_alarm(scenario, 4, SPN_ALARM_DATA_PATH), 2);
    assert_int_equal(scenario->events[SPN_EVENT_ALARM], 1);
    scenario_free(scenario);
}

/* With keys, a beacon whose number has fallen is refused. */
static void a_restart_raises_no_alarm(void **state)
{
    (void)state;
    for (int i = 0; i < 2 * (SIM_GRACEFUL + 1); i++) {
        struct spn_settings settings = scenario_settings(i % 2 ? SPN_GHS : SPN_HUMBLET);

        settings.key_count = 1;

        struct scenario *scenario = health_scenario(RING_AND_TAIL, settings);
        sim_advance(scenario->sim, 30 * SPN_SECOND);
        sim_halt(scenario->sim, 2, i / 2);
        sim_advance(scenario->sim, 9 * SPN_SECOND);
        sim_start(scenario->sim, 2);
        health_scenario_verify(scenario);
        assert_int_equal(scenario->events[SPN_EVENT_ALARM], 0);
        scenario_free(scenario);
    }
}

static void a_daemon_that_is_blocked_raises_no_alarm(void **state)
{
    struct scenario *scenario = health_scenario(RING_AND_TAIL, scenario_settings(SPN_GHS));

    (void)state;
    for (int spell = 0; spell < 10; spell++) {
        sim_set_blocked(scenario->sim, 2, true);
        sim_advance(scenario->sim, 2500 * SPN_MS);
        sim_set_blocked(scenario->sim, 2, false);
        sim_advance(scenario->sim, 10 * SPN_MS);
    }
    health_scenario_verify(scenario);
    assert_int_equal(scenario->events[SPN_EVENT_ALARM], 0);
    scenario_free(scenario);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_router_that_drops_data_is_named),
        cmocka_unit_test(a_port_that_drops_data_is_named),
        cmocka_unit_test(an_alarm_stays_on_while_its_fault_lasts),
        cmocka_unit_test(an_alarm_clears_when_the_trees_leave_its_hop),
        cmocka_unit_test(a_large_network_names_the_hop_as_soon),
        cmocka_unit_test(a_router_without_beacons_is_not_missed_and_hides_no_fault),
        cmocka_unit_test(congestion_and_light_loss_raise_no_alarm),
        cmocka_unit_test(a_hop_that_is_swamped_raises_no_alarm),
        cmocka_unit_test(congestion_only_delays_the_alarm_for_a_hop_that_passes_nothing),
        cmocka_unit_test(a_restart_raises_no_alarm),
        cmocka_unit_test(a_daemon_that_is_blocked_raises_no_alarm),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
