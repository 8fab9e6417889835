/* Kernel interfaces as access ports, and what differs between the forwarders about that. */
#include <linux/if_ether.h>
#include <string.h>

#include "test/support/testbed.h"

#define TREE (AT(0) | AT(1))

static enum forwarder_kind forwarder;

static void start(struct testbed *bed)
{
    testbed_open(bed, false);
    testbed_install_branches(bed, TREE);
}

/* p2 is open, and p3 is closed. */
static struct testbed *start_with_one_open(void **state)
{
    struct testbed *bed = *state;

    TESTBED_RULES(bed, "p2", "p3");
    start(bed);
    testbed_set_access(bed, "p2", true);
    return bed;
}

static void expect_one_open(struct testbed *bed)
{
    testbed_expect(bed, 3, 0);
    testbed_expect(bed, 2, TREE | AT(LOCAL));
    testbed_expect(bed, 0, AT(1) | AT(2) | AT(LOCAL));
    testbed_expect(bed, LOCAL, TREE | AT(2));
}

static void expect_unicast(struct testbed *bed, int from, uint8_t host, uint64_t places)
{
    struct raw_frame frame = testbed_frame_from(bed, (uint8_t)(100 + from));

    memcpy(frame.bytes, (uint8_t[]){2, 0, 0, 0, 0, host}, ETH_ALEN);
    testbed_expect_frame(bed, from, &frame, places);
}

/* Under every forwarder */

static void ports_start_closed_and_forward_only_while_open(void **state)
{
    struct testbed *bed = start_with_one_open(state);

    assert_false(testbed_access(bed, "p3")->open);
    expect_one_open(bed);
    testbed_set_access(bed, "p3", true);
    testbed_expect(bed, 3, TREE | AT(2) | AT(LOCAL));
    testbed_set_access(bed, "p2", false);
    testbed_expect(bed, 2, 0);
    testbed_expect(bed, 1, AT(0) | AT(3) | AT(LOCAL));
    assert_string_equal(bed->log, "");
}

static void claims_pass_a_closed_port_and_our_own_are_heard_inside(void **state)
{
    struct testbed *bed = start_with_one_open(state);
    const spn_access open = testbed_access_number(bed, "p2"),
                     closed = testbed_access_number(bed, "p3");
    const struct raw_frame sent = testbed_claim(bed, TESTBED_ID),
                           own = testbed_claim(bed, TESTBED_ID),
                           other = testbed_claim(bed, TESTBED_ID + 1);

    dataplane_send_claim(bed->dataplane, closed, sent.bytes, sent.size);
    assert_int_equal(testbed_arrivals(bed, &sent), AT(3));
    testbed_expect_frame(bed, 3, &other, 0);
    testbed_expect_frame(bed, 2, &other, TREE | AT(LOCAL));
    testbed_expect_frame(bed, 0, &other, AT(1) | AT(2) | AT(LOCAL));
    testbed_expect_frame(bed, 0, &own, AT(1) | AT(2) | AT(LOCAL));
    dataplane_poll(bed->dataplane);
    assert_int_equal(bed->claims[open], 1);
    assert_int_equal(bed->claims[closed], 1);
    assert_int_equal(bed->claims_inside, 1);
}

/* As when the host 7 was behind another router's port on this port's segment. */
static void a_flush_forgets_what_came_along_the_trees(void **state)
{
    struct testbed *bed = start_with_one_open(state);
    const struct raw_frame frame = testbed_frame_from(bed, 7);

    testbed_expect_frame(bed, 0, &frame, AT(1) | AT(2) | AT(LOCAL));
    expect_unicast(bed, LOCAL, 7, forwarder == FORWARDER_BRIDGE ? AT(0) : TREE);
    dataplane_flush(bed->dataplane);
    expect_unicast(bed, LOCAL, 7, TREE | AT(2));
}

static void hosts_are_announced_inward_and_by_ports_that_just_opened(void **state)
{
    struct testbed *bed = start_with_one_open(state);
    const struct raw_frame spoken = testbed_frame_from(bed, 7);
    uint64_t reached = 0;

    testbed_expect_frame(bed, 2, &spoken, TREE | AT(LOCAL));
    testbed_set_access(bed, "p3", true);
    dataplane_announce(bed->dataplane);
    AWAIT(bed, (reached |= testbed_announcements(bed, 7)) & AT(3) && (reached & TREE) == TREE);
    assert_int_equal(reached, TREE | AT(3));
}

/* Under bridge and tc */

static void a_deleted_bridge_gets_its_ports_back_closed(void **state)
{
    struct testbed *bed = start_with_one_open(state);
    const uint32_t changes = testbed_access(bed, "p2")->link.carrier_changes;

    RUN("ip link del spn0");
    AWAIT(bed, shell("ip link show p2 | grep -q 'master spn0'"));
    testbed_install_branches(bed, TREE);
    assert_int_not_equal(testbed_access(bed, "p2")->link.carrier_changes, changes);
    testbed_expect(bed, 2, 0);
    testbed_set_access(bed, "p2", true);
    expect_one_open(bed);
}

static void no_port_is_of_use_while_the_bridge_is_down(void **state)
{
    struct testbed *bed = start_with_one_open(state);

    RUN("ip link set spn0 down");
    AWAIT(bed, strstr(testbed_access(bed, "p2")->link.absence, "spn0 is down"));
    assert_int_equal(*bed->fault.message != '\0', forwarder == FORWARDER_BRIDGE);
    RUN("ip link set spn0 up");
    testbed_expect(bed, 2, 0);
    testbed_set_access(bed, "p2", true);
    expect_one_open(bed);
    assert_int_equal(testbed_counter(bed, "netlink_overflows"),
                     0); /* it did not fight the kernel */
}

static void a_start_without_adopting_closes_them(void **state)
{
    struct testbed *bed = start_with_one_open(state);

    start(bed);
    assert_false(testbed_access(bed, "p2")->open);
    testbed_expect(bed, 2, 0);
}

static void a_successor_adopts_what_is_open(void **state)
{
    struct testbed *bed = start_with_one_open(state);
    const struct raw_frame near = testbed_frame_from(bed, 7), far = testbed_frame_from(bed, 8);

    dataplane_flush(bed->dataplane); /* or the one that is due since the start might come later */
    testbed_expect_frame(bed, 2, &near, TREE | AT(LOCAL));
    testbed_expect_frame(bed, 0, &far, AT(1) | AT(2) | AT(LOCAL));
    testbed_close(bed);
    expect_one_open(bed);
    testbed_open(bed, true);
    assert_true(testbed_access(bed, "p2")->open);
    assert_false(testbed_access(bed, "p3")->open);
    /* A port that had stopped forwarding for a moment would have lost its addresses. */
    expect_unicast(bed, LOCAL, 7, AT(2));
    expect_unicast(bed, LOCAL, 8, forwarder == FORWARDER_BRIDGE ? AT(0) : TREE);
    expect_one_open(bed);
}

static void ports_are_closed_and_then_given_back_without_a_daemon(void **state)
{
    struct testbed *bed = start_with_one_open(state);

    assert_int_equal(dataplane_close_ports(&bed->error), 0);
    expect_one_open(bed); /* a daemon that runs keeps its own */
    testbed_close(bed);
    assert_int_equal(dataplane_close_ports(&bed->error), 0);
    testbed_expect(bed, 2, 0);
    assert_int_equal(dataplane_withdraw(NULL, NULL, &bed->error), 0);
    RUN("! ip link | grep -E 'DORMANT|spinney|spn0'");
}

/* Under tc and dpdk */

static void the_helper_is_put_back(void **state)
{
    static const char *const meddling[] = {
        "ip link set spinney-local nomaster",
        "ip link set spinney-local down",
        "ip link del spinney-local",
        "bridge link set dev spinney-local state 0",
        "bridge link set dev spinney-local mcast_flood off",
        "ip link set spn0 mtu 1400",
    };
    struct testbed *bed = start_with_one_open(state);

    for (size_t i = 0; i < COUNT_OF(meddling); i++) {
        RUN("%s", meddling[i]);
        AWAIT(bed, shell("ip link show spn0 | grep -q 'mtu 1450'; ip -d link show master spn0 | "
                         "grep -A3 spinney-local: | grep -q 'state forwarding.*mcast_flood on'"));
        expect_one_open(bed);
    }
}

static void no_port_is_of_use_while_the_helper_cannot_be_made(void **state)
{
    struct testbed *bed = start_with_one_open(state);

    RUN("ip link del spinney-local; ip link add spinney-local type veth");
    AWAIT(bed, strstr(testbed_access(bed, "p2")->link.absence, "spinney-local is not in"));
    testbed_expect(bed, 2, 0);
    RUN("! ip link show spinney-local | grep master");
}

static void the_key_comes_and_goes_between_starts(void **state)
{
    struct testbed *bed = start_with_one_open(state);
    const struct access_settings with_key = bed->settings.access;

    bed->settings.access = (struct access_settings){0};
    assert_int_equal(testbed_reload(bed, NULL), -EPERM);
    start(bed);
    testbed_expect(bed, 0, AT(1) | AT(LOCAL));
    RUN("! ip link | grep -E 'DORMANT|spinney-local|spinney-access'");

    bed->settings.access = with_key;
    start(bed);
    testbed_set_access(bed, "p2", true);
    expect_one_open(bed);
}

static void a_router_without_a_bridge_announces_itself(void **state)
{
    struct testbed *bed = *state;
    uint64_t reached = 0;

    TESTBED_RULES(bed, NULL);
    bed->settings.access.bridged = false;
    bed->takes_beacons = true;
    start(bed);
    RUN("ip link set spn0 address 02:00:00:00:00:07");
    dataplane_poll(bed->dataplane);
    dataplane_announce(bed->dataplane);
    AWAIT(bed, (reached |= testbed_announcements(bed, 7)) == TREE);
}

static void nothing_is_announced_while_stp_blocks_the_interface(void **state)
{
    struct testbed *bed = *state;
    uint64_t reached = 0;

    TESTBED_RULES(bed, NULL);
    bed->settings.access.bridged = false;
    start(bed);
    RUN("ip link add lan up address 02:00:00:00:00:07 type bridge stp_state 1 forward_delay 3000;"
        "ip link set spn0 master lan");
    testbed_reconcile(bed);
    dataplane_announce(bed->dataplane);
    testbed_reconcile(bed); /* which takes longer than the announcer waits */
    assert_int_equal(testbed_announcements(bed, 7), 0);

    RUN("ip link set lan type bridge stp_state 0; bridge link set dev spn0 state 3");
    dataplane_announce(bed->dataplane);
    AWAIT(bed, (reached |= testbed_announcements(bed, 7)) == TREE);
}

static void a_hand_made_bridge_is_guarded_and_flushed(void **state)
{
    struct testbed *bed = *state;
    const struct raw_frame frame = testbed_frame_from(bed, 7);

    TESTBED_RULES(bed, NULL);
    bed->settings.access.bridged = false;
    start(bed);
    RUN("ip link add lan up type bridge; for p in spn0 p2 p3; do ip link set $p master lan; done");
    AWAIT(bed, testbed_access(bed, "p2") && testbed_access(bed, "p3"));
    assert_null(testbed_access(bed, "spn0"));
    testbed_expect_frame(bed, 0, &frame, AT(1) | AT(2) | AT(3) | AT(LOCAL));
    expect_unicast(bed, 2, 7, TREE);
    dataplane_flush(bed->dataplane);
    expect_unicast(bed, 2, 7, TREE | AT(3));

    testbed_set_access(bed, "p3", false);
    RUN("ip link set spn0 nomaster");
    AWAIT(bed, !testbed_access(bed, "p2"));
    assert_non_null(strstr(testbed_access(bed, "p3")->link.absence, "stays closed until spn0"));
    testbed_expect(bed, 2, 0);

    RUN("ip link set spn0 master lan");
    AWAIT(bed, testbed_access(bed, "p2"));
    testbed_expect(bed, 2, TREE);
    RUN("ip link set lan type bridge stp_state 1");
    AWAIT(bed, !testbed_access(bed, "p2") && !testbed_access(bed, "p3"));
    RUN("! ip link | grep DORMANT");
}

static void each_forwarder_takes_over_from_each_other(void **state)
{
    static const enum forwarder_kind turns[] = {FORWARDER_TC,     FORWARDER_BRIDGE, FORWARDER_DPDK,
                                                FORWARDER_BRIDGE, FORWARDER_TC,     FORWARDER_DPDK};
    struct testbed *bed = start_with_one_open(state);

    RUN("ip address add 192.0.2.1/24 dev spn0");
    for (size_t i = 0; i < COUNT_OF(turns); i++) {
        bed->settings.forwarder = turns[i];
        start(bed);
        testbed_set_access(bed, "p2", true);
        expect_one_open(bed);
    }
    RUN("ip address show spn0 | grep -q 192.0.2.1");
}

static int set_up(void **state)
{
    const int result = testbed_set_up(state);

    if (!result)
        ((struct testbed *)*state)->settings.forwarder = forwarder;
    return result;
}

#define TEST(test) cmocka_unit_test_setup_teardown(test, set_up, testbed_tear_down)

int main(void)
{
    const struct CMUnitTest all[] = {
        TEST(ports_start_closed_and_forward_only_while_open),
        TEST(claims_pass_a_closed_port_and_our_own_are_heard_inside),
        TEST(a_flush_forgets_what_came_along_the_trees),
        TEST(hosts_are_announced_inward_and_by_ports_that_just_opened),
    };
    const struct CMUnitTest in_kernel[] = {
        TEST(a_deleted_bridge_gets_its_ports_back_closed),
        TEST(no_port_is_of_use_while_the_bridge_is_down),
        TEST(a_start_without_adopting_closes_them),
        TEST(a_successor_adopts_what_is_open),
        TEST(ports_are_closed_and_then_given_back_without_a_daemon),
    };
    const struct CMUnitTest wrapped[] = {
        TEST(the_helper_is_put_back),
        TEST(no_port_is_of_use_while_the_helper_cannot_be_made),
        TEST(the_key_comes_and_goes_between_starts),
        TEST(a_router_without_a_bridge_announces_itself),
        TEST(nothing_is_announced_while_stp_blocks_the_interface),
        TEST(a_hand_made_bridge_is_guarded_and_flushed),
    };
    const struct CMUnitTest changing[] = {TEST(each_forwarder_takes_over_from_each_other)};
    int failures = 0;

    testbed_require_namespaces();
    forwarder = FORWARDER_DPDK; /* first, as DPDK's memory is sized once */
    failures += cmocka_run_group_tests_name("dpdk", all, NULL, NULL);
    failures += cmocka_run_group_tests_name("dpdk", wrapped, NULL, NULL);
    failures += cmocka_run_group_tests_name("from dpdk", changing, NULL, NULL);
    forwarder = FORWARDER_TC;
    failures += cmocka_run_group_tests_name("tc", all, NULL, NULL);
    failures += cmocka_run_group_tests_name("tc", in_kernel, NULL, NULL);
    failures += cmocka_run_group_tests_name("tc", wrapped, NULL, NULL);
    forwarder = FORWARDER_BRIDGE;
    failures += cmocka_run_group_tests_name("bridge", all, NULL, NULL);
    return failures + cmocka_run_group_tests_name("bridge", in_kernel, NULL, NULL);
}
