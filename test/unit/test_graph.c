/* The central computations judge everything else, so here exhaustive search judges them. */
#include "test/support/unit.h"

#include "lib/base/rng.h"
#include "lib/graph/central.h"
#include "lib/graph/components.h"
#include "lib/graph/generate.h"
#include "lib/graph/judge.h"
#include "test/support/shapes.h"

enum {
    GRAPHS = 600,
    MOST_ROUTERS = 6,
    MOST_LINKS = 9,
    DRAINED = 1000, /* above the cost of any tree here */
};

/* Some are disconnected, and have parallel, drained and failed links. */
static struct graph *small_graph(uint64_t seed)
{
    struct rng rng = {seed};
    const uint32_t routers = 1 + rng_below(&rng, MOST_ROUTERS);
    struct graph *graph = shape_routers(routers);

    for (uint32_t i = 0; i < MOST_LINKS; i++) {
        const uint32_t a = rng_below(&rng, routers), b = rng_below(&rng, routers);
        const uint32_t cost = 1 + rng_below(&rng, 9), cost_back = 1 + rng_below(&rng, 9);

        if (a != b)
            shape_link(graph, a + 1, b + 1, cost, cost_back);
    }
    VEC_EACH (link, &graph->links) {
        link->down = rng_percent(&rng, 20);
        link->drained = rng_percent(&rng, 20);
    }
    return graph;
}

static uint64_t price(const struct graph *graph, enum spn_tree kind, struct graph_arc arc)
{
    const struct graph_link *link = &graph->links.items[arc.link];

    if (kind == SPN_TREE_MIN_HOP)
        return 0;
    return (kind == SPN_TREE_MST ? graph_link_weight(link) : link->cost[arc.from]) +
           link->drained * DRAINED;
}

struct flood {
    struct graph_arc arcs[MOST_ROUTERS];
    uint32_t reached; /* a bit for each router */
    uint32_t count, depths;
    uint64_t price;
};

/* Floods the links in a set, layer by layer. */
static struct flood flood(const struct graph *graph, enum spn_tree kind, uint32_t root,
                          uint32_t links)
{
    struct flood result = {.reached = 1U << root};

    for (uint32_t depth = 1; depth < MOST_ROUTERS; depth++) {
        const uint32_t before = result.reached;

        for (uint32_t i = 0; i < 2 * graph->links.count; i++) {
            const struct graph_arc arc = {i / 2, i % 2};

            if (!(links >> arc.link & 1) || graph->links.items[arc.link].down ||
                !(before >> graph_arc_tail(graph, arc) & 1) ||
                result.reached >> graph_arc_head(graph, arc) & 1)
                continue;
            result.reached |= 1U << graph_arc_head(graph, arc);
            result.arcs[result.count++] = arc;
            result.depths += depth;
            result.price += price(graph, kind, arc);
        }
    }
    return result;
}

static uint32_t links_allowed(const struct graph *graph, enum spn_tree kind, struct pool *pool)
{
    const bool *in_forest = central_kruskal(pool, graph);
    uint32_t links = 0;

    for (uint32_t i = 0; i < graph->links.count; i++)
        links |=
            (uint32_t)(kind != SPN_TREE_MIN_HOP || !graph->links.items[i].drained || in_forest[i])
            << i;
    return links;
}

/* Tries every set of links: none beats the central tree, and the judge passes just its equals. */
static void check_root(const struct graph *graph, enum spn_tree kind, uint32_t root)
{
    struct pool pool = {0};
    const uint32_t allowed = links_allowed(graph, kind, &pool);
    const struct flood widest = flood(graph, kind, root, allowed);
    const struct central_tree *best = central_tree(central_new(&pool, graph, kind), root);
    const uint64_t least =
        kind == SPN_TREE_MIN_HOP ? widest.depths : best->cost + (uint64_t)best->drained * DRAINED;
    bool matched = false;
    struct error error;

    assert_int_equal(best->arc_count, widest.count);
    assert_int_equal(judge_tree(graph, kind, root, best->arcs, best->arc_count, &error), 0);
    for (uint32_t links = 0; links < 1U << graph->links.count; links++) {
        if (links & ~allowed || __builtin_popcount(links) != (int)widest.count)
            continue;

        const struct flood tree = flood(graph, kind, root, links);
        const bool spans = tree.count == widest.count;
        const uint64_t score = kind == SPN_TREE_MIN_HOP ? tree.depths : tree.price;

        assert_true(!spans || score >= least);
        assert_int_equal(judge_tree(graph, kind, root, tree.arcs, tree.count, &error) == 0,
                         spans && score == least);
        matched |= spans && score == least;
    }
    assert_true(matched);
    pool_clear(&pool);
}

static void trees_and_verdicts_match_exhaustive_search(void **state)
{
    (void)state;
    for (uint32_t seed = 0; seed < GRAPHS; seed++) {
        struct graph *graph = small_graph(seed);

        for (enum spn_tree kind = 0; kind < SPN_TREE_COUNT; kind++)
            check_root(graph, kind, seed % graph->routers.count);
        graph_free(graph);
    }
}

/* How many routers of a component lie outside its largest remainder once only `links` are left. */
static uint32_t stranded(const struct graph *graph, uint32_t component, uint32_t links)
{
    uint32_t largest = 0;

    for (uint32_t i = 0; i < graph->routers.count; i++)
        if (component >> i & 1)
            largest = MAX(largest, flood(graph, SPN_TREE_MST, i, links).count + 1);
    return __builtin_popcount(component) - largest;
}

static void check_components(const struct graph *graph)
{
    struct pool pool = {0};
    const struct components components = components_find(&pool, graph);

    for (uint32_t i = 0; i < graph->routers.count; i++) {
        const uint32_t component = flood(graph, SPN_TREE_MST, i, ~0U).reached;
        uint32_t own = 0;

        for (uint32_t j = 0; j < graph->routers.count; j++)
            assert_int_equal(components.of_router[i] == components.of_router[j],
                             component >> j & 1);
        VEC_EACH (port, &graph->routers.items[i].ports) {
            own |= 1U << port->link;
            assert_int_equal(components.link_cuts_off[port->link],
                             stranded(graph, component, ~(1U << port->link)));
        }
        assert_int_equal(components.router_cuts_off[i],
                         stranded(graph, component & ~(1U << i), ~own));
    }
    pool_clear(&pool);
}

static void weak_points_match_removing_each(void **state)
{
    (void)state;
    for (uint32_t seed = 0; seed < GRAPHS; seed++) {
        struct graph *graph = small_graph(seed);

        check_components(graph);
        graph_free(graph);
    }
}

static void the_judge_says_what_is_wrong(void **state)
{
    struct graph *graph = shape_parse("1-2:1 2-3:1 1-3:5 4-5:1 1-2:1 1-3:1");
    const struct {
        enum spn_tree kind;
        uint32_t count;
        struct graph_arc arcs[3];
        const char *verdict;
    } cases[] = {
        {SPN_TREE_MST, 1, {{0, 0}}, "3 is not reached"},
        {SPN_TREE_MST, 2, {{1, 0}, {1, 1}}, "2 is not reached"},
        {SPN_TREE_MST, 3, {{0, 0}, {1, 0}, {2, 0}}, "from 1 to 3 brings a second copy"},
        {SPN_TREE_MST, 3, {{0, 0}, {1, 0}, {3, 0}}, "in another piece"},
        {SPN_TREE_MST, 2, {{4, 0}, {1, 0}}, "is down"},
        {SPN_TREE_MST, 2, {{0, 0}, {2, 0}}, "costs 12, and the least is 4"},
        {SPN_TREE_ARBORESCENCE, 2, {{0, 0}, {5, 0}}, "uses 1 drained"},
        {SPN_TREE_MIN_HOP, 2, {{0, 0}, {5, 0}}, "does not need it"},
        {SPN_TREE_MIN_HOP, 2, {{0, 0}, {1, 0}}, "3 is reached in 2 hops"},
    };
    struct error error;

    (void)state;
    graph->links.items[4].down = graph->links.items[5].drained = true;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        assert_int_equal(judge_tree(graph, cases[i].kind, 0, cases[i].arcs, cases[i].count, &error),
                         -EDOM);
        if (!strstr(error.message, cases[i].verdict))
            fail_msg("%s", error.message);
    }
    graph_free(graph);
}

static void check_recipe(const char *recipe, uint32_t routers, uint32_t links, uint32_t most_ports)
{
    struct graph *original = shape_recipe(recipe), *graph = graph_copy(original);
    struct pool pool = {0};
    uint32_t ports = 0;

    graph_free(original);
    assert_int_equal(graph->routers.count, routers);
    assert_int_equal(graph->links.count, links);
    for (uint32_t i = 0; i < routers; i++) {
        assert_int_equal(graph_find_router(graph, graph->routers.items[i].name), i);
        ports = MAX(ports, graph->routers.items[i].ports.count);
    }
    assert_int_equal(ports, most_ports);
    assert_int_equal(components_find(&pool, graph).count, 1);
    for (enum spn_tree kind = 0; kind < SPN_TREE_COUNT; kind++)
        assert_int_equal(central_tree(central_new(&pool, graph, kind), 0)->arc_count, routers - 1);
    pool_clear(&pool);
    graph_free(graph);
}

static void recipes_work_up_to_the_limits(void **state)
{
    static const char *const unsound[] = {
        "ring:",          "ring:0",     "ring:-3",
        "ring:4x",        "ring:16385", "grid:4",
        "grid:4x0",       "star:258",   "grid:65536x65537",
        "complete:16384", "random:5:",  "line:99999999999999999999",
    };
    struct error error;

    (void)state;
    check_recipe("ring:1", 1, 0, 0);
    check_recipe("ring:2", 2, 2, 2);
    check_recipe("star:257", 257, 256, 256);
    check_recipe("grid:3x5", 15, 22, 4);
    check_recipe("complete:6", 6, 15, 5);
    check_recipe("line:16384", 16384, 16383, 2);
    check_recipe("random:16384:7", 16384, 24575, GENERATE_MAX_DEGREE);
    for (size_t i = 0; i < COUNT_OF(unsound); i++)
        assert_null(generate_graph(unsound[i], &error));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(trees_and_verdicts_match_exhaustive_search),
        cmocka_unit_test(weak_points_match_removing_each),
        cmocka_unit_test(the_judge_says_what_is_wrong),
        cmocka_unit_test(recipes_work_up_to_the_limits),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
