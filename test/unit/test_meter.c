/* The meter blames the network for what it did, and for nothing that the probe did. */
#include "ctrl/lab/measure/meter.h"
#include "test/support/shapes.h"
#include "test/support/unit.h"

enum {
    ROUTERS = 3,
    SOURCE = 0,
    NEAR = 1,
    FAR = 2,
    DELAY = 50
};

static int open_meter(void **state)
{
    *state =
        meter_new(&(struct meter_settings){&(uint32_t){SOURCE}, 1, ROUTERS, .interval = SPN_MS});
    return 0;
}

static int close_meter(void **state)
{
    meter_free(*state);
    return 0;
}

/*
 * Each letter is a millisecond. At '.' a broadcast reaches both receivers, at 'x' it misses the far
 * one, at 'd' it gets there 5 ms late, and at ' ' the sender is stalled.
 */
static struct measurement play(struct meter *meter, const char *pattern)
{
    for (spn_time time = SPN_SECOND; *pattern; pattern++, time += SPN_MS) {
        if (*pattern == ' ')
            continue;
        const uint32_t number = meter_sent(meter, 0, time);
        meter_arrived(meter, 0, number, NEAR, time + DELAY);
        if (*pattern != 'x')
            meter_arrived(meter, 0, number, FAR, time + DELAY + (*pattern == 'd' ? 5 * SPN_MS : 0));
    }
    return meter_read(meter);
}

static void the_longest_gap_is_the_outage(void **state)
{
    const struct measurement measured = play(*state, "..x..xxx..xx.");

    assert_int_equal(measured.sent, 13);
    assert_int_equal(measured.lost, 6);
    assert_int_equal(measured.outage, 3 * SPN_MS);
    assert_int_equal(measured.outage_receiver, FAR);
    assert_int_equal(measured.resumed, SPN_SECOND + 12 * SPN_MS);
    assert_int_equal(measured.resolution, SPN_MS);
}

static void a_gap_may_be_at_either_end(void **state)
{
    const struct measurement measured = play(*state, "xx...xxxx");

    assert_int_equal(measured.lost, 6);
    assert_int_equal(measured.outage, 4 * SPN_MS);
    assert_false(meter_flowing(*state, SPN_NEVER));
    assert_true(meter_flowing(*state, SPN_SECOND + 4 * SPN_MS));
}

static void a_late_return_lengthens_the_gap(void **state)
{
    assert_int_equal(play(*state, "..xxd").outage, 7 * SPN_MS);
}

static void a_stalled_sender_is_no_outage(void **state)
{
    const struct measurement measured = play(*state, "..         ..    x    ..");

    assert_int_equal(measured.outage, SPN_MS);
    assert_int_equal(measured.resolution, 10 * SPN_MS);
}

static void the_probes_own_drops_are_no_loss(void **state)
{
    meter_dropped(*state, FAR, 3);
    const struct measurement measured = play(*state, "..xxx..");

    assert_int_equal(measured.lost, 0);
    assert_int_equal(measured.probe_drops, 3);
}

static void a_router_that_is_cut_off_loses_nothing(void **state)
{
    struct graph *graph = shape_parse("1-2:1 2-3:1");
    struct netstate network = netstate_new(graph, ROUTER_RUNNING);

    meter_exclude_unreachable(*state, &network);
    assert_int_equal(play(*state, "..xxx").lost, 3);
    netstate_apply(&network,
                   &(struct action){.kind = ACTION_CARRIER, .arc.link = 1, .value = false});
    meter_exclude_unreachable(*state, &network);
    assert_int_equal(meter_read(*state).lost, 0);
    netstate_free(&network);
    graph_free(graph);
}

static void an_overtaken_broadcast_is_neither_lost_nor_a_duplicate(void **state)
{
    play(*state, ".xxx.");
    meter_arrived(*state, 0, 2, FAR, 2 * SPN_SECOND);
    assert_int_equal(meter_read(*state).lost, 2);
    assert_int_equal(meter_read(*state).outage, SPN_MS);
    assert_int_equal(meter_read(*state).duplicates, 0);
}

static void twice_is_a_duplicate_and_more_is_a_loop(void **state)
{
    play(*state, "..");
    for (uint32_t router = 0; router < ROUTERS; router++)
        meter_arrived(*state, 0, 1, router, 2 * SPN_SECOND);
    assert_int_equal(meter_read(*state).duplicates, ROUTERS);
    assert_int_equal(meter_read(*state).loops, 0);

    meter_arrived(*state, 0, 1, FAR, 2 * SPN_SECOND);
    assert_false(meter_storm(*state));
    meter_arrived(*state, 0, 1, FAR, 3 * SPN_SECOND);
    assert_true(meter_storm(*state));
    assert_int_equal(meter_read(*state).loops, 1);
}

/* A short cycle that is soon opened troubles few of the routers. */
static void three_copies_at_one_router_are_a_loop(void **state)
{
    play(*state, "..");
    for (uint32_t copy = 0; copy < 2; copy++) {
        meter_arrived(*state, 0, 0, FAR, 2 * SPN_SECOND);
        meter_arrived(*state, 0, 1, SOURCE, 2 * SPN_SECOND);
    }
    assert_int_equal(meter_read(*state).loops, 2);
}

static void a_broadcast_that_was_never_sent_is_ignored(void **state)
{
    meter_arrived(*state, 0, 7, FAR, 1);
    meter_arrived(*state, 9, 0, FAR, 1);
    assert_int_equal(play(*state, "...").lost + meter_read(*state).duplicates, 0);
}

#define TEST(function) cmocka_unit_test_setup_teardown(function, open_meter, close_meter)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(the_longest_gap_is_the_outage),
        TEST(a_gap_may_be_at_either_end),
        TEST(a_late_return_lengthens_the_gap),
        TEST(a_stalled_sender_is_no_outage),
        TEST(the_probes_own_drops_are_no_loss),
        TEST(a_router_that_is_cut_off_loses_nothing),
        TEST(an_overtaken_broadcast_is_neither_lost_nor_a_duplicate),
        TEST(twice_is_a_duplicate_and_more_is_a_loop),
        TEST(three_copies_at_one_router_are_a_loop),
        TEST(a_broadcast_that_was_never_sent_is_ignored),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
