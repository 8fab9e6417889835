/* What both kernel forwarders must do with a shared tree, and with the state that they leave. */
#include <string.h>

#include "test/support/testbed.h"

static const spn_id far_id = 0x0a000002;

static uint64_t reach(struct testbed *bed, int from)
{
    return testbed_reach(bed, from, far_id);
}

/* Tries every way in, so that a port that is half open shows too. */
static bool forwards_on(struct testbed *bed, uint64_t ports)
{
    for (int port = 0; port < TESTBED_PORTS; port++)
        if (reach(bed, port) != (ports & AT(port) ? (ports | AT(LOCAL)) & ~AT(port) : 0))
            return false;
    return reach(bed, LOCAL) == ports;
}

static struct testbed *open_with(void **state, uint64_t branches)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    testbed_install_branches(bed, branches);
    return bed;
}

static void flap(const char *name)
{
    RUN("for s in down up; do ip link set %s $s; ip link show p0; ip link show p2; done >/dev/null",
        name);
}

static void every_plan_is_in_force_when_install_returns(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    assert_true(forwards_on(bed, 0));
    for (uint64_t i = 1; i <= 16; i++) {
        const uint64_t branches = i * 7 % 16; /* each subset once, with closing and opening mixed */
        testbed_install_branches(bed, branches);
        assert_true(forwards_on(bed, branches));
    }
}

static void a_closed_port_stays_closed_without_a_daemon(void **state)
{
    struct testbed *bed = open_with(state, AT(0) | AT(1));

    testbed_close(bed);
    flap("far2");
    flap("p2");
    assert_true(forwards_on(bed, AT(0) | AT(1)));
}

static void reconciling_does_not_reopen_a_port_that_lost_carrier(void **state)
{
    struct testbed *bed = open_with(state, AT(0) | AT(1));

    flap("far0");
    testbed_reconcile(bed);
    assert_true(forwards_on(bed, AT(1)));
    testbed_install_branches(bed, AT(0) | AT(1));
    assert_true(forwards_on(bed, AT(0) | AT(1)));
}

static void a_successor_adopts_the_state_and_writes_nothing(void **state)
{
    struct testbed *bed = open_with(state, AT(0) | AT(3));

    testbed_close(bed);
    assert_true(forwards_on(bed, AT(0) | AT(3)));
    testbed_open(bed, true);
    testbed_reconcile(bed);
    assert_true(forwards_on(bed, AT(0) | AT(3)));
    testbed_install_branches(bed, AT(0) | AT(3));
    assert_int_equal(testbed_counter(bed, "filter_writes"), 0);
    testbed_install_branches(bed, AT(1) | AT(3));
    assert_true(forwards_on(bed, AT(1) | AT(3)));
}

static void a_start_without_adopting_closes_every_port(void **state)
{
    struct testbed *bed = open_with(state, AT(0) | AT(3));

    testbed_open(bed, false);
    assert_true(forwards_on(bed, 0));
}

static void a_port_left_behind_is_closed_at_the_start(void **state)
{
    struct testbed *bed = open_with(state, AT(0) | AT(1) | AT(2));

    bed->settings.ports[2].name[0] = '\0';
    testbed_open(bed, true);
    assert_int_equal(reach(bed, 2), 0);
    testbed_install_branches(bed, AT(0) | AT(1));
    flap("far2");
    assert_true(forwards_on(bed, AT(0) | AT(1)));
    RUN("! ip link show p2 | grep -Eq 'spinney|master|DORMANT'; ! tc qdisc show dev p2 | grep "
        "clsact");
}

static void the_other_forwarder_closes_what_this_one_left(void **state)
{
    struct testbed *bed = open_with(state, AT(0) | AT(1));
    const enum forwarder_kind first = bed->settings.forwarder;
    const enum forwarder_kind second = first == FORWARDER_TC ? FORWARDER_BRIDGE : FORWARDER_TC;

    bed->settings.forwarder = second;
    testbed_open(bed, true);
    assert_true(forwards_on(bed, 0));
    bed->settings.forwarder = first; /* to send frames of its kind */
    assert_true(forwards_on(bed, 0));
    bed->settings.forwarder = second;
    testbed_install_branches(bed, AT(1) | AT(2));
    assert_true(forwards_on(bed, AT(1) | AT(2)));

    const struct raw_frame control = testbed_control_frame(bed);
    dataplane_send(bed->dataplane, 0, control.bytes, control.size);
    assert_int_equal(testbed_arrivals(bed, &control), AT(0));
}

static void ports_are_closed_and_then_withdrawn_without_a_daemon(void **state)
{
    static const char snapshot[] =
        "ip -d link; ip address; ip rule; ip route show table all; tc qdisc";
    struct testbed *bed = *state;

    RUN("for p in 0 1 2 3; do ip link show p$p; ip link show far$p; done >/dev/null");
    RUN("ip link set lo alias $( (%s) | sed /alias/d | cksum | tr -d ' ')", snapshot);
    open_with(state, AT(0) | AT(1));
    testbed_close(bed);
    assert_int_equal(dataplane_close_ports(&bed->error), 0);
    assert_true(forwards_on(bed, 0));

    assert_int_equal(dataplane_withdraw(NULL, NULL, &bed->error), 0);
    assert_true(forwards_on(bed, 0));
    RUN("ip link show lo | grep -qw $( (%s) | sed /alias/d | cksum | tr -d ' ')", snapshot);
}

static void ports_are_added_and_removed_while_running(void **state)
{
    struct testbed *bed = open_with(state, AT(0) | AT(1));

    testbed_install_branches(bed, AT(0));
    dataplane_remove_port(bed->dataplane, 1);
    assert_true(forwards_on(bed, AT(0)));
    const struct port_settings added[DATAPLANE_MAX_PORTS] = {[1] = {.name = "p1"}};
    assert_int_equal(testbed_reload(bed, added), 0);
    assert_true(forwards_on(bed, AT(0)));
    testbed_install_branches(bed, AT(0) | AT(1));
    assert_true(forwards_on(bed, AT(0) | AT(1)));
}

static void a_port_that_is_deleted_unannounced_fails_no_install(void **state)
{
    struct testbed *bed = open_with(state, AT(0) | AT(1) | AT(2) | AT(3));

    RUN("ip link del p1");
    testbed_install_branches(bed, AT(0) | AT(1) | AT(2));
    assert_true(forwards_on(bed, AT(0) | AT(2)));

    testbed_plug(bed, 1);
    testbed_reconcile(bed);
    assert_true(forwards_on(bed, AT(0) | AT(2)));
    AWAIT(bed, bed->states[1].carrier);
    testbed_install_branches(bed, AT(1) | AT(2));
    assert_true(forwards_on(bed, AT(1) | AT(2)));
}

static void a_port_that_is_renamed_is_closed(void **state)
{
    struct testbed *bed = open_with(state, AT(0) | AT(1));

    RUN("ip link set p1 down; ip link set p1 name other up");
    AWAIT(bed, !bed->states[1].present);
    assert_true(forwards_on(bed, AT(0)));
}

static void ports_that_swap_names_start_afresh(void **state)
{
    struct testbed *bed = open_with(state, AT(0) | AT(1));

    RUN("printf 'link set %%s\\n' 'p0 down' 'p1 down' 'p0 name other' 'p1 name p0 up' "
        "'other name p1 up' | ip -batch -");
    testbed_reconcile(bed);
    assert_true(forwards_on(bed, 0));
    AWAIT(bed, bed->states[0].carrier && bed->states[1].carrier);
    testbed_install_branches(bed, AT(0) | AT(2));
    testbed_reconcile(bed);
    assert_true(forwards_on(bed, AT(1) | AT(2))); /* the far ends have kept their names */
}

static void a_deleted_interface_is_made_again(void **state)
{
    struct testbed *bed = open_with(state, AT(0) | AT(1));

    RUN("ip link del spn0");
    AWAIT(bed, forwards_on(bed, AT(0) | AT(1)));
}

static void a_port_is_taken_back_from_another_bridge(void **state)
{
    struct testbed *bed = open_with(state, AT(0) | AT(1));

    RUN("ip link add name other up type bridge; ip link set p0 master other;"
        "ip link set p2 master other mode default state up");
    AWAIT(bed, shell("! ip link | grep -q 'master other'"));
    AWAIT(bed, forwards_on(bed, AT(0) | AT(1)));
}

static void all_32_ports_can_be_branches(void **state)
{
    struct testbed *bed = *state;

    for (int port = TESTBED_PORTS; port < DATAPLANE_MAX_PORTS; port++)
        testbed_plug(bed, port);
    open_with(state, UINT32_MAX);
    AWAIT(bed, reach(bed, LOCAL) == UINT32_MAX);
    assert_int_equal(reach(bed, 31), UINT32_MAX >> 1 | AT(LOCAL));
    testbed_install_branches(bed, 0);
    assert_true(forwards_on(bed, 0));
}

static void exchange_control_frames(struct testbed *bed)
{
    const struct raw_frame control = testbed_control_frame(bed);

    testbed_send(bed, "far0", &control);
    dataplane_send(bed->dataplane, 1, control.bytes, control.size);
}

static void expect_counts(struct testbed *bed, uint64_t received, uint64_t sent)
{
    assert_int_equal(testbed_counter(bed, "data_received"), received);
    assert_int_equal(testbed_counter(bed, "data_sent"), sent);
}

static void data_is_counted_and_control_frames_are_not(void **state)
{
    struct testbed *bed = *state;

    RUN("echo 0 >/proc/sys/net/ipv4/igmp_link_local_mcast_reports");
    reach(bed, 0); /* before the start */
    open_with(state, AT(0) | AT(1) | AT(2));
    exchange_control_frames(bed);
    expect_counts(bed, 0, 0);
    AWAIT(bed, bed->heard[0]);
    expect_counts(bed, 0, 0);

    assert_int_equal(reach(bed, 0), AT(1) | AT(2) | AT(LOCAL));
    expect_counts(bed, 1, 2);
    assert_int_equal(reach(bed, LOCAL), AT(0) | AT(1) | AT(2));
    assert_int_equal(reach(bed, LOCAL), AT(0) | AT(1) | AT(2));
    expect_counts(bed, 1, 8);
    assert_int_equal(testbed_counter(bed, "local_sent"), 1);
    assert_int_equal(testbed_counter(bed, "local_received"), 2);

    RUN("ip link del p0");
    AWAIT(bed, !bed->states[0].present);
    testbed_plug(bed, 0);
    AWAIT(bed, bed->states[0].carrier);
    testbed_install_branches(bed, AT(0) | AT(1));
    exchange_control_frames(bed);
    assert_int_equal(reach(bed, 0), AT(1) | AT(LOCAL));
    expect_counts(bed, 2, 9);
}

static int set_up_tc(void **state)
{
    const int result = testbed_set_up(state);

    if (!result)
        ((struct testbed *)*state)->settings.forwarder = FORWARDER_TC;
    return result;
}

int main(void)
{
    struct CMUnitTest tests[] = {
        TESTBED_TEST(every_plan_is_in_force_when_install_returns),
        TESTBED_TEST(a_closed_port_stays_closed_without_a_daemon),
        TESTBED_TEST(reconciling_does_not_reopen_a_port_that_lost_carrier),
        TESTBED_TEST(a_successor_adopts_the_state_and_writes_nothing),
        TESTBED_TEST(a_start_without_adopting_closes_every_port),
        TESTBED_TEST(a_port_left_behind_is_closed_at_the_start),
        TESTBED_TEST(the_other_forwarder_closes_what_this_one_left),
        TESTBED_TEST(ports_are_closed_and_then_withdrawn_without_a_daemon),
        TESTBED_TEST(ports_are_added_and_removed_while_running),
        TESTBED_TEST(a_port_that_is_deleted_unannounced_fails_no_install),
        TESTBED_TEST(a_port_that_is_renamed_is_closed),
        TESTBED_TEST(ports_that_swap_names_start_afresh),
        TESTBED_TEST(a_deleted_interface_is_made_again),
        TESTBED_TEST(a_port_is_taken_back_from_another_bridge),
        TESTBED_TEST(data_is_counted_and_control_frames_are_not),
        TESTBED_TEST(all_32_ports_can_be_branches),
    };

    testbed_require_namespaces();
    const int failures = cmocka_run_group_tests_name("bridge", tests, NULL, NULL);
    for (size_t i = 0; i < COUNT_OF(tests); i++)
        tests[i].setup_func = set_up_tc;
    return failures + cmocka_run_group_tests_name("tc", tests, NULL, NULL);
}
