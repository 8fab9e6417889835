/* Every algorithm against the central code, on seeded graphs and schedules. */
#include <inttypes.h>

#include "lib/graph/central.h"
#include "test/support/bare_check.h"
#include "test/support/shapes.h"
#include "test/support/unit.h"

enum {
    SMALL_GRAPHS = 3000,
    LARGE_GRAPHS = 30,
    TIE_GRAPHS = 300,
};

static enum spn_algorithm algorithm_of(void **state)
{
    return *(const enum spn_algorithm *)*state;
}

static struct bare *run_checked(const struct graph *graph, enum spn_algorithm algorithm,
                                uint64_t seed)
{
    const enum bare_schedule schedule = seed % 8 < BARE_SKEWED ? seed % 8 : BARE_SKEWED;
    struct bare *bare = bare_run(graph, (struct bare_options){algorithm, schedule, .seed = seed});
    struct error error;

    if (bare_check(bare, &error))
        fail_msg("seed %" PRIu64 ": %s", seed, error.message);
    return bare;
}

/* Some graphs become disconnected. Drained links are the router's concern where hops are counted.
 */
static void damage(struct graph *graph, enum spn_algorithm algorithm, uint64_t seed)
{
    struct rng rng = {seed};
    const uint32_t down = rng_percent(&rng, 25) ? 40 : 0, drained = rng_percent(&rng, 25) ? 40 : 0;

    VEC_EACH (link, &graph->links) {
        link->down = rng_percent(&rng, down);
        link->drained =
            rng_percent(&rng, drained) && spn_algorithm_tree(algorithm) != SPN_TREE_MIN_HOP;
    }
}

static void finds_the_best_trees(void **state)
{
    for (uint64_t seed = 0; seed < SMALL_GRAPHS + LARGE_GRAPHS; seed++) {
        struct graph *graph = shape_random(seed, seed < SMALL_GRAPHS ? 12 : 64);
        damage(graph, algorithm_of(state), seed);
        bare_free(run_checked(graph, algorithm_of(state), seed));
        graph_free(graph);
    }
}

static void works_with_every_port_in_use(void **state)
{
    struct graph *graph = shape_routers(3);

    for (uint32_t i = 0; i < SPN_MAX_PORTS; i++)
        shape_link(graph, 1, 2 + i / 200, SPN_MAX_COST - i, SPN_MAX_COST);
    bare_free(run_checked(graph, algorithm_of(state), BARE_SKEWED));
    graph_free(graph);
}

/* By root and graph_arc_index. Frees the run. */
static bool *uses_of(struct pool *pool, struct bare *bare)
{
    const uint32_t arcs = 2 * bare->graph->links.count, roots = bare->graph->routers.count;
    const uint32_t count = roots * arcs;
    bool *uses = POOL_NEW(pool, bool, count);

    for (uint32_t i = 0; i < count; i++)
        uses[i] = bare_uses(bare, i / arcs, (struct graph_arc){i % arcs / 2, i % 2});
    bare_free(bare);
    return uses;
}

/* Each run has another schedule, other random bits, and one more of the unused links missing. */
static void assert_steady(struct graph *graph, enum spn_algorithm algorithm, uint64_t seed)
{
    struct pool pool = {0};
    const size_t size = 2 * (size_t)graph->links.count * graph->routers.count;
    const bool *first = uses_of(&pool, run_checked(graph, algorithm, seed));

    for (uint32_t round = 1; round <= 3; round++) {
        assert_memory_equal(first, uses_of(&pool, run_checked(graph, algorithm, seed + round)),
                            size);
        for (uint32_t link = round % 2; link < graph->links.count; link += 2) {
            bool used = false;
            for (size_t at = 2 * (size_t)link; at < size; at += 2 * (size_t)graph->links.count)
                used |= first[at] || first[at + 1];
            graph->links.items[link].down = !used;
        }
    }
    pool_clear(&pool);
}

static void ties_always_fall_the_same_way(void **state)
{
    for (uint64_t seed = 0; seed < TIE_GRAPHS; seed++) {
        struct graph *graph = shape_random(seed, 10);
        VEC_EACH (link, &graph->links)
            for (int end = 0; end < 2; end++)
                link->cost[end] = 1 + link->cost[end] % (seed % 2 ? 2 : 1);
        assert_steady(graph, algorithm_of(state), seed);
        graph_free(graph);
    }
}

/* So that a plan made ahead shows the very links that the routers will choose. */
static void ties_fall_as_in_the_central_code(void **state)
{
    const enum spn_algorithm algorithm = algorithm_of(state);

    for (uint64_t seed = 0; seed < TIE_GRAPHS; seed++) {
        struct graph *graph = shape_random(seed, 16);
        struct bare *bare = run_checked(graph, algorithm, seed);
        struct central *central = central_new(&bare->pool, graph, spn_algorithm_tree(algorithm));
        for (uint32_t root = 0; root < graph->routers.count; root++) {
            const struct central_tree *tree = central_tree(central, root);
            for (uint32_t i = 0; i < tree->arc_count; i++)
                assert_true(bare_uses(bare, root, tree->arcs[i]));
        }
        bare_free(bare);
        graph_free(graph);
    }
}

#define WITH(algorithm, test)                         \
    ((struct CMUnitTest){#algorithm ": " #test, test, \
                         .initial_state = &(enum spn_algorithm){algorithm}})
#define WITH_EACH(test)                                                                   \
    WITH(SPN_GHS, test), WITH(SPN_DALAL, test), WITH(SPN_HS1, test), WITH(SPN_HS2, test), \
        WITH(SPN_HUMBLET, test)

int main(void)
{
    const struct CMUnitTest tests[] = {
        WITH_EACH(finds_the_best_trees),
        WITH(SPN_GHS_TIES, finds_the_best_trees),
        WITH_EACH(works_with_every_port_in_use),
        WITH(SPN_GHS_TIES, works_with_every_port_in_use),
        WITH_EACH(ties_always_fall_the_same_way),
        WITH(SPN_GHS, ties_fall_as_in_the_central_code),
        WITH(SPN_DALAL, ties_fall_as_in_the_central_code),
        WITH(SPN_HS1, ties_fall_as_in_the_central_code),
        WITH(SPN_HUMBLET, ties_fall_as_in_the_central_code),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
