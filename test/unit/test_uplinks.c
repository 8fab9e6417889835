/* The lab's judge of uplinks refuses what a faulty election would do. */
#include "ctrl/lab/measure/segments.h"
#include "test/support/shapes.h"
#include "test/support/unit.h"

/* Three routers in a line. The switch s has an uplink to each, and t is plugged into s. */
static const char outside[] = "switches: {s: [{to: r1, priority: 1}, r2, r3], t: s}\nhosts: {h: t}";

enum {
    FIRST_LINK = 0,
    UPLINK_1 = 2,
    UPLINK_2,
    UPLINK_3,
    TRUNK,
    HOST_CABLE,
    LINKS,
};

static int plug_in(void **state)
{
    static struct netstate network;
    struct graph *graph = shape_recipe("line:3"), *whole = graph_copy(graph);
    struct lan lan = lan_of(graph);
    const struct doc_node *root;
    struct error error;

    assert_int_equal(doc_parse(&whole->pool, "outside", outside, &root, &error), 0);
    assert_int_equal(
        lan_read(&lan, whole, doc_get(root, "switches"), doc_get(root, "hosts"), &error), 0);
    network = netstate_of_lan(&lan, ROUTER_RUNNING);
    *state = &network;
    graph_free(whole);
    graph_free(graph);
    return 0;
}

static int unplug(void **state)
{
    netstate_free(*state);
    return 0;
}

/* `open` has a character for each uplink, which is 'x' if it forwards. */
static bool passes(const struct netstate *network, const char *open)
{
    bool forwards[LINKS] = {false};
    struct error error;

    for (size_t i = 0; open[i]; i++)
        forwards[UPLINK_1 + i] = open[i] == 'x';
    return segments_check(network, forwards, &error) == 0;
}

static struct action on_link(enum action_kind kind, uint32_t link, uint32_t value)
{
    return (struct action){.kind = kind, .arc = {link, 0}, .value = value};
}

static void act(struct netstate *network, struct action action)
{
    netstate_apply(network, &action);
}

static bool may_loop(const struct netstate *network, struct action action)
{
    return netstate_may_loop(network, &action);
}

static void only_the_highest_priority_may_forward(void **state)
{
    assert_true(passes(*state, "x.."));
    assert_false(passes(*state, "..."));
    assert_false(passes(*state, ".x."));
    assert_false(passes(*state, "xx."));
}

static void either_of_a_tie_may_follow_a_drain(void **state)
{
    act(*state, on_link(ACTION_DRAIN, UPLINK_1, true));
    assert_false(passes(*state, "x.."));
    assert_true(passes(*state, ".x."));
    assert_true(passes(*state, "..x"));
    assert_false(passes(*state, ".xx"));
}

static void the_larger_piece_comes_before_priority(void **state)
{
    act(*state, on_link(ACTION_CARRIER, FIRST_LINK, false));
    assert_false(passes(*state, "x.."));
    assert_false(passes(*state, "x.x"));
    assert_true(passes(*state, "..x"));
}

static void a_loop_is_excused_only_without_a_carrier_event(void **state)
{
    assert_true(may_loop(*state, on_link(ACTION_CARRIER, TRUNK, true)));
    assert_false(may_loop(*state, on_link(ACTION_CARRIER, TRUNK, false)));
    assert_false(may_loop(*state, on_link(ACTION_CARRIER, UPLINK_2, true)));
    assert_false(may_loop(*state, on_link(ACTION_CARRIER, HOST_CABLE, true)));
    assert_false(may_loop(*state, on_link(ACTION_CARRIER, FIRST_LINK, true)));
    assert_false(may_loop(*state, (struct action){.kind = ACTION_START}));
    assert_false(may_loop(*state, on_link(ACTION_LOSS, UPLINK_2, 0)));
    act(*state, on_link(ACTION_LOSS, UPLINK_2, 100));
    assert_true(may_loop(*state, on_link(ACTION_LOSS, UPLINK_2, 0)));
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, plug_in, unplug)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(only_the_highest_priority_may_forward),
        TEST(either_of_a_tie_may_follow_a_drain),
        TEST(the_larger_piece_comes_before_priority),
        TEST(a_loop_is_excused_only_without_a_carrier_event),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
