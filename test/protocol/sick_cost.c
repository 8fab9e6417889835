/*
 * What a cut costs the healthy routers while something else is sick. Prints each case.
 *
 * Usage: sick-cost [ROUNDS [FIRST_ROUND [TREE]]]
 *
 * Each round draws other links, sick parts, periods and phases. With no arguments it plays part of
 * one round, which takes a few seconds.
 */
#include <stdio.h>
#include <unistd.h>

#include "ctrl/lab/network/network.h"
#include "lib/base/rng.h"
#include "lib/graph/components.h"
#include "test/support/shapes.h"
#include "test/support/sickness.h"
#include "test/support/unit.h"

#define COGENTCO "../shared/topologies/zoo/Cogentco.gml"
#define STAND_IN "random:197"
#define SLOW_CABLE (5 * SPN_MS)
#define FAST_CABLE ((spn_time)100)
#define LIMIT (120 * SPN_SECOND)

struct sweep {
    bool is_sample;
    uint32_t rounds, first_round;
    const char *tree; /* NULL for each */
};

static double in_ms(spn_time time)
{
    return (double)time / SPN_MS;
}

static struct sick_network boot(const struct graph *graph, enum spn_tree tree, spn_time delay,
                                uint64_t seed)
{
    struct sim_options options = {.seed = seed, .settings = spn_default_settings(), .delay = delay};

    options.settings.algorithm = spn_default_algorithm(tree);
    return (struct sick_network){
        .sim = sim_new(graph, &options), .tree = tree, .resolution = delay};
}

static void finish(struct sick_network *network)
{
    struct error error;

    if (sim_loops(network->sim, &error))
        fail_msg("%s", error.message);
    sim_free(network->sim);
}

/* How long the healthy part is dark from a cut until it delivers again, and `watch` has passed. */
static spn_time cost_of_cut(struct sick_network *network, uint32_t link, spn_time watch)
{
    sick_network_watch(network);
    sim_set_carrier(network->sim, link, false);
    sick_network_advance(network, watch);
    sick_network_await_delivery(network, LIMIT);
    return network->outage;
}

/* A tree link and then its replacement, on a large and slow network */

struct cuts {
    uint32_t links[2];
    spn_time gap;   /* from the first to the second, unless the first is still not made good */
    spn_time epoch; /* how long the healthy network takes to settle after the first */
    spn_time costs[2];
};

struct patient {
    const char *name;
    enum sickness_kind kind;
    bool transit;
    bool periodic; /* or else it lasts, and the router has long timers */
};

enum {
    STUB_PATIENTS = 3, /* they come first */
    SAMPLE_ROUND = 6,  /* a cut falls in the switchover of an epoch that the flapping stub began */
};

static const struct patient patients[] = {
    {"flapping stub", SICK_FLAPPING, false, true}, {"stalling stub", SICK_FROZEN, false, true},
    {"frozen stub", SICK_FROZEN, false, false},    {"stalling transit", SICK_FROZEN, true, true},
    {"frozen transit", SICK_FROZEN, true, false},
};

static bool is_in_tree(const struct sim *sim, uint32_t source, uint32_t link)
{
    const struct sim_reach reach = sim_broadcast(sim, source);

    for (uint32_t i = 0; i < reach.arc_count; i++)
        if (reach.arcs[i].link == link)
            return true;
    return false;
}

/* A link of the source's tree that has a way round. */
static uint32_t draw_tree_link(const struct sim *sim, uint32_t source, struct rng *rng)
{
    struct pool pool = {0};
    const uint32_t *cuts_off = components_find(&pool, sim_graph(sim)).link_cuts_off;
    const struct sim_reach reach = sim_broadcast(sim, source);
    uint32_t link;

    do
        link = reach.arcs[rng_below(rng, reach.arc_count)].link;
    while (cuts_off[link]);
    pool_clear(&pool);
    return link;
}

/* Tries links until one has a replacement whose loss parts nobody either. */
static struct cuts draw_cuts(const struct graph *graph, enum spn_tree tree, struct rng *rng)
{
    struct sick_network network = boot(graph, tree, SLOW_CABLE, 1);
    struct cuts cuts = {.links[1] = GRAPH_NONE};
    struct pool pool = {0};
    bool *was_in_tree = POOL_NEW(&pool, bool, graph->links.count);

    while (cuts.links[1] == GRAPH_NONE) {
        const uint32_t source = rng_below(rng, graph->routers.count);

        assert_true(sim_settle(network.sim, LIMIT));
        for (uint32_t link = 0; link < graph->links.count; link++)
            was_in_tree[link] = is_in_tree(network.sim, source, link);
        cuts.links[0] = draw_tree_link(network.sim, source, rng);

        const spn_time cut_at = sim_now(network.sim);
        sim_set_carrier(network.sim, cuts.links[0], false);
        assert_true(sim_settle(network.sim, LIMIT));
        cuts.epoch = sim_now(network.sim) - cut_at;

        const uint32_t *cuts_off = components_find(&pool, sim_graph(network.sim)).link_cuts_off;
        for (uint32_t link = 0; link < graph->links.count; link++)
            if (!was_in_tree[link] && !cuts_off[link] && is_in_tree(network.sim, source, link))
                cuts.links[1] = link;
        sim_set_carrier(network.sim, cuts.links[0], true);
    }
    pool_clear(&pool);
    finish(&network);
    return cuts;
}

/* A router that is at neither cut, and that the others can do without even after both. */
static uint32_t draw_sick_router(const struct graph *graph, const struct cuts *cuts, bool transit,
                                 struct rng *rng)
{
    struct graph *rest = graph_copy(graph);
    uint32_t router;

    for (size_t i = 0; i < COUNT_OF(cuts->links); i++)
        rest->links.items[cuts->links[i]].down = true;

    uint32_t *needed = components_find(&rest->pool, rest).router_cuts_off;
    for (size_t i = 0; i < 2 * COUNT_OF(cuts->links); i++)
        needed[graph->links.items[cuts->links[i / 2]].end[i % 2]] = 1;
    do
        router = rng_below(rng, graph->routers.count);
    while (needed[router] || (graph->routers.items[router].ports.count > 1) != transit);
    graph_free(rest);
    return router;
}

static void play_cuts(struct sick_network *network, struct cuts *cuts)
{
    cuts->costs[0] = cost_of_cut(network, cuts->links[0], cuts->gap);
    cuts->costs[1] = cost_of_cut(network, cuts->links[1], cuts->epoch + SPN_SECOND);
    finish(network);
}

/* One draw of everything but the kind of sickness. Returns how many cases missed the bound. */
static uint32_t play_round(const struct graph *graph, enum spn_tree tree, uint32_t round,
                           size_t patient_count)
{
    static const spn_time periods[] = {2 * SPN_SECOND, 800 * SPN_MS, 200 * SPN_MS, 5 * SPN_SECOND,
                                       12 * SPN_SECOND};
    const spn_time dead = spn_default_settings().dead_ms * SPN_MS;
    struct rng rng = {rng_mix(round)};
    struct cuts healthy = draw_cuts(graph, tree, &rng);
    struct sick_network network = boot(graph, tree, SLOW_CABLE, round);
    const spn_time period = periods[round % COUNT_OF(periods)];
    const spn_time onset =
        (round % 2 ? 30 * SPN_SECOND : 0) + rng_below(&rng, (uint32_t)(2 * period));
    uint32_t misses = 0;

    healthy.gap = round / 2 % 2 ? healthy.epoch + SPN_SECOND : rng_next(&rng) % healthy.epoch;
    assert_true(sim_settle(network.sim, LIMIT));
    play_cuts(&network, &healthy);
    print_message("%s, round %u: links %u and %u, %.0f ms apart, after %.0f ms of sickness; "
                  "period %.0f ms\n  %-20s %7.0f %7.0f ms\n",
                  spn_tree_name(tree), round, healthy.links[0], healthy.links[1],
                  in_ms(healthy.gap), in_ms(onset), in_ms(period), "nothing sick",
                  in_ms(healthy.costs[0]), in_ms(healthy.costs[1]));

    for (const struct patient *patient = patients; patient < patients + patient_count; patient++) {
        const uint32_t router = draw_sick_router(graph, &healthy, patient->transit, &rng);
        const spn_time spell = patient->periodic ? period / 2 : 0;
        struct sickness sickness = {patient->kind, router, .bad = spell, .good = spell};
        struct cuts sick = healthy;
        bool missed = false;

        network = boot(graph, tree, SLOW_CABLE, round);
        if (sickness_is_of_link(patient->kind))
            sickness.subject = graph->routers.items[router].ports.items[0].link;
        if (!spell)
            sickness_give_long_timers(network.sim, router);
        assert_true(sim_settle(network.sim, LIMIT));
        sick_network_add(&network, sickness, 0);
        sick_network_advance(&network, onset);

        const spn_time alone = network.outage;
        play_cuts(&network, &sick);
        for (size_t i = 0; i < COUNT_OF(sick.costs); i++)
            missed |= sick.costs[i] > 2 * healthy.costs[i] + dead;
        print_message("  %-16s %3u %7.0f %7.0f ms, and %.0f before the cuts%s\n", patient->name,
                      router, in_ms(sick.costs[0]), in_ms(sick.costs[1]), in_ms(alone),
                      missed ? "  MISSED" : "");
        misses += missed;
    }
    return misses;
}

static struct graph *large_network(void)
{
    struct error error;

    if (access(COGENTCO, R_OK) == 0)
        return network_load(COGENTCO, &(struct network_options){0}, &error);
    print_message("[  SKIPPED ] ../shared/topologies is absent\n");
    return shape_recipe(STAND_IN);
}

static void sickness_at_most_doubles_the_cost_of_a_cut_and_adds_a_dead_interval(void **state)
{
    struct graph *graph = large_network();
    const struct sweep *sweep = *state;
    const enum spn_tree trees = sweep->is_sample ? SPN_TREE_ARBORESCENCE : SPN_TREE_COUNT;
    uint32_t misses = 0;

    assert_non_null(graph);
    for (enum spn_tree tree = 0; tree < trees; tree++)
        for (uint32_t i = 0; i < sweep->rounds; i++)
            if (!sweep->tree || strcmp(sweep->tree, spn_tree_name(tree)) == 0)
                misses += play_round(graph, tree, sweep->first_round + i,
                                     sweep->is_sample ? STUB_PATIENTS : COUNT_OF(patients));
    graph_free(graph);
    assert_int_equal(misses, 0);
}

/* Lossy links */

/* With unit costs every link of a grid is in some tree, so a spare one is a second cable. */
static spn_time cost_beside_lossy_link(bool drained, spn_time onset, uint64_t seed)
{
    struct graph *graph = shape_recipe("grid:8x8");
    struct rng rng = {rng_mix(seed)};
    const uint32_t links = graph->links.count, twin = rng_below(&rng, links);
    const uint32_t cut = (twin + 1 + rng_below(&rng, links - 1)) % links;
    struct sickness sickness = {SICK_NOISY, twin,
                                .noise = {{.loss_percent = 30}, {.loss_percent = 30}}};

    if (drained)
        graph->links.items[twin].drained = true;
    else
        shape_link(graph, graph->links.items[twin].end[0] + 1, graph->links.items[twin].end[1] + 1,
                   100, 100);

    struct sick_network network = boot(graph, SPN_TREE_MIN_HOP, FAST_CABLE, seed);
    assert_true(sim_settle(network.sim, LIMIT));
    if (!drained && is_in_tree(network.sim, graph->links.items[twin].end[0], twin))
        sickness.subject = links;
    for (uint32_t source = 0; source < graph->routers.count; source++)
        assert_false(is_in_tree(network.sim, source, sickness.subject));
    sick_network_add(&network, sickness, 0);
    sick_network_advance(&network, onset + 1);

    const spn_time cost = cost_of_cut(&network, cut, SPN_SECOND);
    finish(&network);
    graph_free(graph);
    return cost;
}

static int compare_times(const void *a, const void *b)
{
    return COMPARE(*(const spn_time *)a, *(const spn_time *)b);
}

/* Ends the line that says what the times are. Returns how many reach the bound. */
static uint32_t summarize(spn_time *times, uint32_t count, spn_time bound)
{
    uint32_t misses = 0;

    for (uint32_t i = 0; i < count; i++) {
        if (times[i] >= bound) {
            print_message(" seed %u MISSED;", i + 1);
            misses++;
        }
    }
    qsort(times, count, sizeof(*times), compare_times);
    print_message(" median %.1f ms, worst %.1f ms of %u\n", in_ms(times[count / 2]),
                  in_ms(times[count - 1]), count);
    return misses;
}

static void a_lossy_link_outside_the_trees_keeps_a_cut_under_100_ms(void **state)
{
    static const spn_time onsets[] = {0, 500 * SPN_MS, 2 * SPN_SECOND, 20 * SPN_SECOND};
    const uint32_t seeds = ((const struct sweep *)*state)->rounds;
    spn_time *costs = test_calloc(seeds, sizeof(*costs));
    uint32_t misses = 0;

    for (int drained = 0; drained < 2; drained++) {
        for (size_t i = 0; i < COUNT_OF(onsets); i++) {
            for (uint32_t seed = 1; seed <= seeds; seed++)
                costs[seed - 1] = cost_beside_lossy_link(drained, onsets[i], seed);
            print_message("grid:8x8, a cut after %.0f ms of 30%% loss on a %s link:",
                          in_ms(onsets[i]), drained ? "drained" : "spare");
            misses += summarize(costs, seeds, 100 * SPN_MS);
        }
    }
    test_free(costs);
    assert_int_equal(misses, 0);
}

/* From a cold start, or from a cut that comes `onset` after the loss began. */
static spn_time time_to_settle(enum spn_algorithm algorithm, spn_time onset, uint64_t seed)
{
    struct graph *graph = shape_recipe("ring:8");
    struct sim_options options = {
        .seed = seed, .settings = spn_default_settings(), .delay = FAST_CABLE};
    struct error error;

    options.settings.algorithm = algorithm;

    struct sim *sim = sim_new(graph, &options);
    if (onset != SPN_NEVER)
        assert_true(sim_settle(sim, LIMIT));
    VEC_EACH (arc, &graph->routers.items[seed % 8].ports)
        sim_set_noise(sim, *arc, (struct sim_noise){.lose_every = 2});
    if (onset != SPN_NEVER) {
        sim_advance(sim, onset);
        sim_set_carrier(sim, seed / 8 % 8, false);
    }

    const spn_time began = sim_now(sim);
    if (sim_settle(sim, LIMIT) && sim_verify(sim, &error) < 0)
        fail_msg("%s", error.message);

    const spn_time took = sim_now(sim) - began;
    sim_free(sim);
    graph_free(graph);
    return took;
}

static void a_ring_settles_in_2_s_though_a_router_loses_every_second_frame(void **state)
{
    static const spn_time onsets[] = {SPN_NEVER, 0, SPN_SECOND, 10 * SPN_SECOND};
    const uint32_t seeds = 24 * ((const struct sweep *)*state)->rounds;
    spn_time *times = test_calloc(seeds, sizeof(*times));
    uint32_t misses = 0;

    for (size_t i = 0; i < COUNT_OF(onsets); i++) {
        for (uint32_t seed = 1; seed <= seeds; seed++)
            times[seed - 1] = time_to_settle(rng_mix(seed) % SPN_ALGORITHM_COUNT, onsets[i], seed);
        if (onsets[i] == SPN_NEVER)
            print_message("ring:8, from the start:");
        else
            print_message("ring:8, a cut after %.0f ms of loss:", in_ms(onsets[i]));
        misses += summarize(times, seeds, 2 * SPN_SECOND);
    }
    test_free(times);
    assert_int_equal(misses, 0);
}

int main(int argc, char **argv)
{
    struct sweep sweep = {
        .is_sample = argc == 1,
        .rounds = argc > 1 ? (uint32_t)strtoul(argv[1], NULL, 10) : 1,
        .first_round = argc > 2    ? (uint32_t)strtoul(argv[2], NULL, 10)
                       : argc == 1 ? SAMPLE_ROUND
                                   : 0,
        .tree = argc > 3 ? argv[3] : NULL,
    };
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_prestate(
            sickness_at_most_doubles_the_cost_of_a_cut_and_adds_a_dead_interval, &sweep),
        cmocka_unit_test_prestate(a_lossy_link_outside_the_trees_keeps_a_cut_under_100_ms, &sweep),
        cmocka_unit_test_prestate(a_ring_settles_in_2_s_though_a_router_loses_every_second_frame,
                                  &sweep),
    };

    if (!sweep.rounds) {
        fputs("Usage: sick-cost [ROUNDS [FIRST_ROUND [TREE]]]\n", stderr);
        return 2;
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
