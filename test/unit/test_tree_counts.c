/* What the papers say their algorithms cost: exact counts exactly, and bounds at their worst. */
#include <math.h>

#include "lib/graph/central.h"
#include "lib/tree/ghs.h"
#include "test/support/bare_check.h"
#include "test/support/shapes.h"
#include "test/support/unit.h"

enum {
    GRAPHS = 400,
    /* Sizes on the wire, for counting the ids in messages */
    ID = 8,
    LIST_HEAD = 4,
    NOT_TREE_HEAD = 5,
    SITE_HEAD = 11,
    SITE_LINK = 21,
};

typedef void claim(struct bare *bare, uint64_t n, uint64_t e);

/* Checks a claim on one run, frees the graph, and returns the hops that the run took. */
static uint64_t holds_on(struct graph *graph, struct bare_options options, claim *check)
{
    struct bare *bare = bare_run(graph, options);
    const uint64_t hops = bare->hops;
    struct error error;

    if (bare_check(bare, &error))
        fail_msg("%s", error.message);
    if (graph->routers.count > 1)
        check(bare, graph->routers.count, graph->links.count);
    bare_free(bare);
    graph_free(graph);
    return hops;
}

static void holds(enum spn_algorithm algorithm, claim *check)
{
    for (uint64_t seed = 0; seed < GRAPHS; seed++)
        holds_on(shape_random(seed, 20),
                 (struct bare_options){algorithm, BARE_SKEWED, .seed = seed}, check);
}

static uint64_t ids_in_lists(const struct bare *bare, const char *type, uint64_t head)
{
    return (bare_bytes(bare, type) - head * bare_messages(bare, type)) / ID;
}

static uint64_t ids_in_sites(const struct bare *bare)
{
    const uint64_t sites = bare_messages(bare, "record");

    return sites + (bare_bytes(bare, "record") - SITE_HEAD * sites) / SITE_LINK;
}

static void ghs_claim(struct bare *bare, uint64_t n, uint64_t e)
{
    assert_in_range(bare->total, 1, 5 * (double)n * log2((double)n) + 2 * (double)e);
    assert_int_equal(bare_messages(bare, "done"),
                     bare->options.algorithm == SPN_GHS ? n - 2 : n - 1);
    for (uint32_t i = 0; i < n; i++)
        assert_in_range(1U << CONTAINER_OF(bare->routers[i].run, struct ghs, run)->level, 2, n);
}

static void ghs_keeps_its_bound_and_its_levels(void **state)
{
    (void)state;
    holds(SPN_GHS, ghs_claim);
    holds(SPN_GHS_TIES, ghs_claim);
    holds_on(shape_recipe("complete:40"), (struct bare_options){.algorithm = SPN_GHS}, ghs_claim);
}

/* After the paper's figure 2. The last two nodes keep the others from waking each other early. */
static struct graph *one_at_a_time(uint32_t n)
{
    struct graph *graph = shape_routers(n);

    shape_link(graph, n - 1, n, 1, 1);
    for (uint32_t j = 1; j <= n - 2; j++) {
        for (uint32_t i = 1; i < j; i++) {
            const uint32_t cost = j * n + (i == j - 1 ? 0 : i);
            shape_link(graph, i, j, cost, cost);
        }
        shape_link(graph, j, n - 1, (j + 1) * n + j, (j + 1) * n + j);
    }
    return graph;
}

static void ghs_takes_quadratic_time_only_if_nodes_sleep(void **state)
{
    struct bare_options options = {.algorithm = SPN_GHS};

    (void)state;
    for (uint32_t n = 8; n <= 32; n *= 2) {
        options.schedule = BARE_FIRST_AWAKE;
        assert_int_equal(holds_on(one_at_a_time(n), options, ghs_claim), n * n - 4);
        options.schedule = BARE_ALL_AWAKE;
        assert_in_range(holds_on(one_at_a_time(n), options, ghs_claim), 1, 5 * n * log2(n));
    }
}

/* After figure 3: a head that merges level by level, and a handle that every search must cover. */
static struct graph *head_and_handle(uint32_t n)
{
    struct graph *graph = shape_routers(n);
    const uint32_t half = n / 2;

    for (uint32_t i = 1; i < half; i++)
        shape_link(graph, i, i + 1, half * __builtin_ctz(i) + i, half * __builtin_ctz(i) + i);
    for (uint32_t i = 1; i <= half; i++)
        shape_link(graph, i == 1 ? 1 : half + i - 1, half + i, half * half + i, half * half + i);
    return graph;
}

static void ghs_can_take_n_log_n_time(void **state)
{
    (void)state;
    for (uint32_t level = 4, n = 16; level <= 7; level++, n *= 2) {
        assert_int_equal(
            holds_on(head_and_handle(n), (struct bare_options){.algorithm = SPN_GHS}, ghs_claim),
            n * level + n - 4);
        holds_on(head_and_handle(n), (struct bare_options){.algorithm = SPN_GHS_TIES}, ghs_claim);
    }
}

static void dalal_claim(struct bare *bare, uint64_t n, uint64_t e)
{
    (void)e;
    assert_int_equal(bare_messages(bare, "connect"), n);
    assert_int_equal(bare_messages(bare, "done"), 2 * (n - 1));
}

static void dalal_connects_once_and_ends_on_every_branch(void **state)
{
    (void)state;
    holds(SPN_DALAL, dalal_claim);
}

static void hs1_claim(struct bare *bare, uint64_t n, uint64_t e)
{
    assert_int_equal(bare->total, n * (n - 1));
    assert_int_equal(ids_in_sites(bare), (n - 1) * (n + 2 * e));
}

static void hs1_sends_each_site_to_each_router_once(void **state)
{
    (void)state;
    holds(SPN_HS1, hs1_claim);
}

static void hs2_claim(struct bare *bare, uint64_t n, uint64_t e)
{
    struct central *central = central_new(&bare->pool, bare->graph, SPN_TREE_MIN_HOP);
    uint64_t rounds = 0;

    for (uint32_t root = 0; root < n; root++) {
        const struct central_tree *tree = central_tree(central, root);
        const uint32_t farthest = graph_arc_head(bare->graph, tree->arcs[tree->arc_count - 1]);
        rounds += (uint64_t)bare->routers[root].host.site.link_count * (tree->depth[farthest] + 3);
    }
    assert_int_equal(bare_messages(bare, "not-tree"), rounds);
    assert_int_equal(bare_messages(bare, "record"), n * (n - 1));
    assert_int_equal(ids_in_sites(bare) + ids_in_lists(bare, "not-tree", NOT_TREE_HEAD),
                     2 * e * (2 * n - 1));
}

static void hs2_sends_the_ids_and_rounds_that_it_should(void **state)
{
    (void)state;
    holds(SPN_HS2, hs2_claim);
}

static uint64_t merging_messages(const struct bare *bare)
{
    return bare_messages(bare, "cycle") + bare_messages(bare, "report") +
           bare_messages(bare, "update");
}

static void humblet_claim(struct bare *bare, uint64_t n, uint64_t e)
{
    /* A cluster of s nodes costs s Cycles, s - 1 Reports and s - 1 Updates. */
    const uint64_t clusters = bare_messages(bare, "cycle") - bare_messages(bare, "update");

    (void)e;
    assert_in_range(clusters, 1, n - 1);
    assert_int_equal(bare_messages(bare, "report"), bare_messages(bare, "update"));
    assert_int_equal(bare_messages(bare, "connect"), n + clusters - 1);
    assert_int_equal(ids_in_lists(bare, "list", LIST_HEAD), n * n - n);
    assert_in_range(ids_in_lists(bare, "connect", LIST_HEAD), n, n * n - n);
    assert_in_range(merging_messages(bare), 1, (n - 1) * (3 * n + 2) / 2);
}

static void humblet_keeps_its_counts(void **state)
{
    (void)state;
    holds(SPN_HUMBLET, humblet_claim);
}

static void humblet_worst_claim(struct bare *bare, uint64_t n, uint64_t e)
{
    humblet_claim(bare, n, e);
    assert_int_equal(merging_messages(bare), (n - 1) * (3 * n + 2) / 2);
}

/* The paper's figure 2: each cluster holds the last and one node more. */
static struct graph *nested_line(uint32_t n)
{
    struct graph *graph = shape_routers(n);

    for (uint32_t i = 1; i < n; i++)
        shape_link(graph, i, i + 1, i, i);
    return graph;
}

static void humblet_meets_its_bound_on_a_nested_line(void **state)
{
    (void)state;
    for (uint32_t n = 2; n <= 32; n++) {
        struct bare_options options = {SPN_HUMBLET, BARE_SKEWED, .seed = n};
        holds_on(nested_line(n), options, humblet_worst_claim);
        options.schedule = BARE_ALL_AWAKE;
        assert_int_equal(holds_on(nested_line(n), options, humblet_worst_claim), n * n + n - 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(ghs_keeps_its_bound_and_its_levels),
        cmocka_unit_test(ghs_takes_quadratic_time_only_if_nodes_sleep),
        cmocka_unit_test(ghs_can_take_n_log_n_time),
        cmocka_unit_test(dalal_connects_once_and_ends_on_every_branch),
        cmocka_unit_test(hs1_sends_each_site_to_each_router_once),
        cmocka_unit_test(hs2_sends_the_ids_and_rounds_that_it_should),
        cmocka_unit_test(humblet_keeps_its_counts),
        cmocka_unit_test(humblet_meets_its_bound_on_a_nested_line),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
