/* Unicast over learning bridges: a change of the shared tree must leave no address pointing astray.
 */
#include "test/support/scenario.h"

enum {
    MAX_ROUTERS = 8,
};

/* The address table of one router's bridge. */
struct address_table {
    spn_port port_of[MAX_ROUTERS];
    uint64_t flushes; /* the router's count when the table was filled; any more have emptied it */
};

/* Every router broadcasts, and each bridge learns on which port its address lies. */
static void learn(const struct scenario *scenario, struct address_table tables[MAX_ROUTERS])
{
    for (uint32_t source = 0; source < scenario->graph->routers.count; source++) {
        const struct sim_reach reach = sim_broadcast(scenario->sim, source);

        tables[source].flushes = sim_flushes(scenario->sim, source);
        for (uint32_t i = 0; i < reach.arc_count; i++) {
            const struct graph_link *link = &scenario->graph->links.items[reach.arcs[i].link];
            const size_t far = !reach.arcs[i].from;

            tables[link->end[far]].port_of[source] = link->port[far];
        }
    }
}

/* A bridge floods to an unknown address, and forgets by itself those on a port that has closed. */
static bool forwards(const struct scenario *scenario, const struct address_table *tables,
                     struct graph_arc arc, uint32_t destination)
{
    const struct graph_link *link = &scenario->graph->links.items[arc.link];
    const uint32_t router = link->end[arc.from];
    const spn_port learned = tables[router].port_of[destination];

    return learned == link->port[arc.from] ||
           sim_flushes(scenario->sim, router) != tables[router].flushes ||
           !spn_plan_uses(spn_router_plan(sim_router(scenario->sim, router)), learned);
}

/* A unicast frame takes those arcs of a broadcast that the bridges forward it on. */
static bool arrives(const struct scenario *scenario, const struct address_table *tables,
                    uint32_t source, uint32_t destination)
{
    const struct sim_reach reach = sim_broadcast(scenario->sim, source);
    bool reached[MAX_ROUTERS] = {false};

    reached[source] = true;
    for (uint32_t i = 0; i < reach.arc_count && !reached[destination]; i++) {
        const struct graph_arc arc = reach.arcs[i];
        const uint32_t *end = scenario->graph->links.items[arc.link].end;

        reached[end[!arc.from]] =
            reached[end[arc.from]] && forwards(scenario, tables, arc, destination);
    }
    return reached[destination];
}

static void assert_unicast_arrives(const struct scenario *scenario,
                                   const struct address_table *tables)
{
    const uint32_t routers = scenario->graph->routers.count;

    for (uint32_t source = 0; source < routers; source++) {
        assert_int_equal(sim_broadcast(scenario->sim, source).arc_count, routers - 1);
        for (uint32_t destination = 0; destination < routers; destination++)
            if (!arrives(scenario, tables, source, destination))
                fail_msg("unicast from %u to %u is lost", source + 1, destination + 1);
    }
}

/* Link 4 is spare, until it becomes cheap and takes the place of link 3. Link 5 stays spare. */
#define RING "1-2:1 2-3:1 3-4:1 4-5:20 1-5:90/1 2-3:50"

static void unicast_follows_a_switchover(void **state)
{
    struct scenario *scenario = scenario_settled(RING, SPN_GHS);
    struct address_table tables[MAX_ROUTERS] = {0};

    (void)state;
    learn(scenario, tables);
    sim_set_cost(scenario->sim, FORTH(4), 1);
    scenario_settle(scenario);
    assert_unicast_arrives(scenario, tables);
    scenario_free(scenario);
}

/* The switchover that follows flushes too, so the test looks before any router has grafted. */
static void unicast_follows_a_repair_at_once(void **state)
{
    struct scenario *scenario = scenario_settled(RING, SPN_GHS);
    struct address_table tables[MAX_ROUTERS] = {0};

    (void)state;
    learn(scenario, tables);
    sim_set_carrier(scenario->sim, 3, false);
    scenario_await(scenario, SPN_EVENT_EPOCH, 1);
    assert_int_equal(scenario->events[SPN_EVENT_SWITCH], 0);
    assert_unicast_arrives(scenario, tables);
    scenario_free(scenario);
}

/*
 * The new tree puts 5 on the other side of 3, but GRAFT, with its order to flush, does not reach 3.
 * The loss of a spare link then starts an epoch that changes no plan, and so orders no flush.
 */
static void unicast_follows_a_graft_that_a_router_missed(void **state)
{
    struct scenario *scenario = scenario_settled(RING, SPN_GHS);
    struct address_table tables[MAX_ROUTERS] = {0};

    (void)state;
    learn(scenario, tables);
    sim_set_cost(scenario->sim, FORTH(4), 1);
    scenario_await(scenario, SPN_EVENT_PRUNE, 5);
    scenario_set_silent(scenario, FORTH(1), true);
    scenario_await(scenario, SPN_EVENT_SWITCH, 4);

    sim_set_carrier(scenario->sim, 5, false);
    scenario_set_silent(scenario, FORTH(1), false);
    scenario_settle(scenario);
    assert_int_equal(scenario->events[SPN_EVENT_SWITCH], 4 + 5);
    assert_unicast_arrives(scenario, tables);
    scenario_free(scenario);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(unicast_follows_a_switchover),
        cmocka_unit_test(unicast_follows_a_repair_at_once),
        cmocka_unit_test(unicast_follows_a_graft_that_a_router_missed),
    };

    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
