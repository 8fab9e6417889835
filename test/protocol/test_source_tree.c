/* The trees that one router works out from its topology are those that all have installed. */
#include <stdio.h>

#include "lib/base/rng.h"
#include "lib/health/source_tree.h"
#include "lib/sim/sim.h"
#include "test/support/shapes.h"
#include "test/support/unit.h"

enum {
    NETWORKS = 40,
    MOST_ROUTERS = 12,
};

/* Ids are out of order and far apart, as real ones are, and the ties of some trees depend on them.
 */
static spn_id id_of(uint64_t seed, uint32_t router)
{
    return (spn_id)(rng_mix(seed << 16 | router) & ~UINT32_C(0xff)) | (router + 1);
}

static struct sim *start_network(uint64_t seed, enum spn_algorithm algorithm)
{
    struct graph *graph = shape_random(seed, MOST_ROUTERS);
    struct sim_options options = {
        .seed = seed, .settings = spn_default_settings(), .delay = 100, .beacons = true};

    options.settings.algorithm = algorithm;
    struct sim *sim = sim_new(graph, &options);
    for (uint32_t router = 0; router < graph->routers.count; router++) {
        struct spn_settings settings = sim_settings(sim, router);

        settings.id = id_of(seed, router);
        sim_halt(sim, router, SIM_POWER_OFF);
        sim_set_settings(sim, router, &settings);
        sim_start(sim, router);
    }
    for (uint32_t link = 0; link < graph->links.count && seed % 2; link++)
        if (rng_mix(seed + link) % 4 <= seed % 4 - 1)
            sim_set_drained(sim, (struct graph_arc){link, link % 2}, true);
    graph_free(graph);
    assert_true(sim_settle(sim, 60 * SPN_SECOND));
    sim_advance(sim, 2 * SPN_SECOND); /* for the reports, which name the ports */
    return sim;
}

/* Whether the tree leaves that router by that port, and whether the path to the far end does. */
static void expect_arc(struct overview *overview, const struct central_tree *tree,
                       const struct sim *sim, struct graph_arc crossed)
{
    const struct graph *real = sim_graph(sim);
    const spn_id from = sim_settings(sim, graph_arc_tail(real, crossed)).id;
    const uint32_t to =
        overview_find(overview, sim_settings(sim, graph_arc_head(real, crossed)).id);
    const struct graph_arc *path = source_tree_path(overview, tree, to);
    const struct graph_arc last = path[tree->depth[to] - 1];
    char port[SPN_PORT_NAME_SIZE];

    snprintf(port, sizeof(port), "eth%u", real->links.items[crossed.link].port[crossed.from] + 1);
    assert_int_equal(overview_id(overview, graph_arc_tail(&overview->graph, last)), from);
    assert_string_equal(overview_port(overview, last), port);
    for (uint32_t hop = 0, at = tree->root; hop < tree->depth[to]; hop++) {
        assert_int_equal(graph_arc_tail(&overview->graph, path[hop]), at);
        at = graph_arc_head(&overview->graph, path[hop]);
    }
}

static void expect_trees(const struct sim *sim, enum spn_algorithm algorithm)
{
    struct overview overview = {0};

    overview_read(&overview, sim_router(sim, 0), sim_settings(sim, 0).id);
    assert_false(overview.in_flux);
    for (uint32_t source = 0; source < sim_graph(sim)->routers.count; source++) {
        const struct sim_reach reach = sim_broadcast(sim, source);
        const struct central_tree *tree = source_tree(
            &overview, algorithm, overview_find(&overview, sim_settings(sim, source).id));

        assert_int_equal(tree->arc_count, reach.arc_count);
        for (uint32_t i = 0; i < reach.arc_count; i++)
            expect_arc(&overview, tree, sim, reach.arcs[i]);
    }
    pool_clear(&overview.graph.pool);
}

static void every_sources_tree_is_known_with_ties_parallel_links_and_drains(void **state)
{
    (void)state;
    for (enum spn_algorithm algorithm = 0; algorithm < SPN_ALGORITHM_COUNT; algorithm++)
        for (uint64_t seed = 1; seed <= NETWORKS; seed++) {
            struct sim *sim = start_network(seed, algorithm);

            expect_trees(sim, algorithm);
            sim_free(sim);
        }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_sources_tree_is_known_with_ties_parallel_links_and_drains),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
