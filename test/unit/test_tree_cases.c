/*
 * The smallest networks on which a printed algorithm, or a tempting simplification of one, hangs or
 * gives a wrong tree. Each is named after what the right version does, and run under many
 * schedules.
 */
#include "test/support/bare_check.h"
#include "test/support/shapes.h"
#include "test/support/unit.h"

enum {
    SCHEDULES = 200,
};

struct example {
    enum spn_algorithm algorithm;
    const char *name;
    const char *links;
};

#define EQUAL_LINE_3 "1-2:1 2-3:1"
#define EQUAL_LINE_4 EQUAL_LINE_3 " 3-4:1"
#define EQUAL_RING_4 EQUAL_LINE_4 " 4-1:1"
#define EQUAL_TRIANGLE EQUAL_LINE_3 " 3-1:1"
#define PARALLEL_PAIR "1-2:1 1-2:1"

static struct example examples[] = {
    {SPN_GHS, "ghs: a lone router finishes", ""},
    {SPN_GHS, "ghs: no report reaches a halted node", "1-2:1 2-3:3 3-4:2"},
    {SPN_GHS, "ghs: children are counted before the first test",
     "1-2:1 2-3:5 3-4:2 4-5:7 5-6:3 6-7:6 7-8:4"},
    {SPN_GHS, "ghs: a postponed message does not block its link", "1-2:1 2-3:2"},
    {SPN_GHS, "ghs: a postponed message is retried before new input", "1-2:1 2-3:2 3-4:3"},
    {SPN_GHS, "ghs: keys break a cycle of equal weights", EQUAL_TRIANGLE},
    {SPN_GHS, "ghs: names and reports hold whole keys", EQUAL_LINE_4},
    {SPN_GHS, "ghs: tags tell parallel links apart", PARALLEL_PAIR},

    {SPN_GHS_TIES, "ghs-ties: a lone router finishes", ""},
    {SPN_GHS_TIES, "ghs-ties: a cancel waits for its answer", EQUAL_LINE_3},
    {SPN_GHS_TIES, "ghs-ties: wanted reaches the root", EQUAL_RING_4},
    {SPN_GHS_TIES, "ghs-ties: wanted follows a moving root", "1-2:2 2-3:1 3-4:2 4-1:1 4-1:1"},
    {SPN_GHS_TIES, "ghs-ties: crossing connects leave no stale answer", EQUAL_TRIANGLE},

    {SPN_DALAL, "dalal: a lone router finishes", ""},
    {SPN_DALAL, "dalal: somebody sees the end", "2-3:1 3-1:2"},
    {SPN_DALAL, "dalal: an uncontested join keeps the token", "2-3:1 3-1:2 2-4:3"},
    {SPN_DALAL, "dalal: relays merge the fragment state", EQUAL_LINE_4 " 4-5:1 5-6:1"},
    {SPN_DALAL, "dalal: two masters may finish", "1-2:1 2-3:3 3-4:2"},
    {SPN_DALAL, "dalal: ids decide between masters", "3-1:2 1-2:1"},
    {SPN_DALAL, "dalal: keys break a cycle of equal weights", EQUAL_TRIANGLE},
    {SPN_DALAL, "dalal: tags tell parallel links apart", PARALLEL_PAIR},

    {SPN_HS1, "hs1: a lone router finishes", ""},
    {SPN_HS1, "hs1: one site completes several layers", EQUAL_LINE_4},
    {SPN_HS1, "hs1: a neighbour gets a site on one link only", PARALLEL_PAIR},

    {SPN_HS2, "hs2: a lone router finishes", ""},
    {SPN_HS2, "hs2: the rounds go on until the sites are out", "1-2:1"},
    {SPN_HS2, "hs2: a farther neighbour has time to decline", EQUAL_RING_4},
    {SPN_HS2, "hs2: a router's own id does not come back", PARALLEL_PAIR},
    {SPN_HS2, "hs2: a final router takes its neighbours' last rounds", EQUAL_LINE_3},

    {SPN_HUMBLET, "humblet: a lone router finishes", ""},
    {SPN_HUMBLET, "humblet: an update names the new stem", "1-2:2 1-3:1"},
    {SPN_HUMBLET, "humblet: a report may come before the cycle", "1-3:1 1-2:1/2"},
    {SPN_HUMBLET, "humblet: an early report keeps its own node", "1-4:2/6 1-3:4/3 1-2:1/8 4-3:5/7"},
    {SPN_HUMBLET, "humblet: the internal edges are a copy", "1-2:1"},
};

static void comes_out_right(void **state)
{
    const struct example *example = *state;
    struct graph *graph = shape_parse(example->links);
    struct error error;

    for (uint32_t seed = 0; seed < SCHEDULES; seed++) {
        struct bare *bare = bare_run(
            graph, (struct bare_options){example->algorithm, MIN(seed, BARE_SKEWED), .seed = seed});
        if (bare_check(bare, &error))
            fail_msg("seed %u: %s", seed, error.message);
        bare_free(bare);
    }
    graph_free(graph);
}

int main(void)
{
    struct CMUnitTest tests[COUNT_OF(examples)];

    for (size_t i = 0; i < COUNT_OF(examples); i++)
        tests[i] =
            (struct CMUnitTest){examples[i].name, comes_out_right, .initial_state = &examples[i]};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
