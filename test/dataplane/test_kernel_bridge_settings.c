/* The bridge forwarder, when somebody changes the bridge or the settings of its ports. */
#include <event2/event.h>
#include <linux/if_bridge.h>
#include <linux/if_ether.h>
#include <string.h>

#include "dataplane/bridge/master.h"
#include "dataplane/netlink/netlink.h"
#include "test/support/testbed.h"

static void a_bridge_that_is_down_is_a_fault_and_comes_back_with_the_last_tree(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    RUN("ip link set spn0 down");
    AWAIT(bed, strstr(bed->fault.message, "spn0 is down; bring it up: ip link set spn0 up"));
    testbed_install_branches(bed, AT(0) | AT(2));
    testbed_reconcile(bed);
    assert_int_equal(testbed_reach(bed, 0, 0), 0);

    RUN("ip link set spn0 up");
    assert_int_equal(testbed_reach(bed, 0, 0), AT(2) | AT(LOCAL));
    AWAIT(bed, !bed->fault.message[0]);
}

static void stp_is_turned_off_again_and_delays_no_port(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    RUN("ip link set spn0 type bridge stp_state 1 forward_delay 3000");
    testbed_install_branches(bed, AT(0) | AT(2));
    assert_int_equal(testbed_reach(bed, 0, 0), AT(LOCAL));
    AWAIT(bed, strstr(bed->log, "turned STP back off"));
    assert_int_equal(testbed_reach(bed, 0, 0), AT(2) | AT(LOCAL));
    testbed_install_branches(bed, AT(0) | AT(3));
    assert_int_equal(testbed_reach(bed, 0, 0), AT(3) | AT(LOCAL));
}

/* Where a frame from far0 gets to, if its destination begins with that byte. */
static uint64_t reach_of_kind(struct testbed *bed, uint8_t first)
{
    struct raw_frame frame = testbed_frame(bed);

    frame.bytes[0] = first;
    testbed_send(bed, "far0", &frame);
    return testbed_arrivals(bed, &frame) & ~AT(LOCAL);
}

static bool floods_everything(struct testbed *bed)
{
    return reach_of_kind(bed, 0xff) == AT(1) && reach_of_kind(bed, 0x03) == AT(1) &&
           reach_of_kind(bed, 0x02) == AT(1);
}

static void options_that_lose_or_return_frames_are_undone(void **state)
{
    static const char *const options[] = {
        "flood off",   "mcast_flood off", "bcast_flood off", "hairpin on",
        "isolated on", "locked on",       "state 0",
    };
    struct testbed *bed = *state;

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    testbed_reconcile(bed);
    for (size_t i = 0; i < COUNT_OF(options); i++) {
        print_message("    %s\n", options[i]);
        RUN("for p in p0 p1; do bridge link set dev $p %s; done; "
            "bridge fdb del 02:00:00:00:00:01 dev p0 master 2>/dev/null || :",
            options[i]);
        assert_false(floods_everything(bed));
        AWAIT(bed, floods_everything(bed));
    }
    assert_non_null(strstr(bed->log, "port p1: turned mcast_flood back on"));
}

static void options_are_undone_at_the_start_and_not_on_access_ports(void **state)
{
    struct testbed *bed = *state;

    bed->settings.ports[3].name[0] = '\0';
    RUN("ip link add spn0 type bridge; for p in p0 p1 p3; do ip link set $p master spn0; "
        "ip link set $p type bridge_slave learning off neigh_suppress on proxy_arp_wifi on "
        "proxy_arp on; done");
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    assert_true(floods_everything(bed));
    RUN("bridge fdb show dev p0 | grep -q 02:00:00:00:00:01");
    RUN("ip -d link show p1 | grep -q 'proxy_arp_wifi off.*neigh_suppress off'");
}

static void snooping_keeps_no_group_off_the_tree(void **state)
{
    /* An IPv4 header, with its checksum, from 10.0.0.9 to 239.1.1.1. */
    static const uint8_t header[] = {8,   0,    0x45, 0,  0, 46, 0, 0,   0, 0, 1,
                                     253, 0xbe, 0xc8, 10, 0, 0,  9, 239, 1, 1, 1};
    struct testbed *bed = *state;

    bed->settings.ports[3].name[0] = '\0';
    RUN("ip link add spn0 type bridge mcast_query_response_interval 1; "
        "ip link set spn0 type bridge mcast_querier 1; "
        "ip link set p3 master spn0");
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    testbed_reconcile(bed);
    RUN("ip link set p1 type bridge_slave mcast_router 0");

    struct raw_frame frame = testbed_frame(bed);
    memcpy(frame.bytes, (uint8_t[]){1, 0, 0x5e, 1, 1, 1}, ETH_ALEN);
    memcpy(frame.bytes + 2 * (size_t)ETH_ALEN, header, sizeof(header));
    /* The access port has no member, so it shows when snooping has begun. */
    AWAIT(bed, (testbed_send(bed, "far0", &frame), testbed_arrivals(bed, &frame) == AT(1)));
}

/* MST and VLANs, which not every kernel has */

static void mst_is_refused_as_the_kernel_reports_it(void **state)
{
    const struct br_boolopt_multi flags = {.optval = 1 << BR_BOOLOPT_MST_ENABLE, .optmask = 7};
    struct nl_msg *message = nlmsg_alloc_simple(RTM_NEWLINK, 0);
    struct error error;

    (void)state;
    nlmsg_append(message, &(struct ifinfomsg){0}, sizeof(struct ifinfomsg), NLMSG_ALIGNTO);
    nla_put_string(message, IFLA_IFNAME, "spn0");
    struct nlattr *info = nla_nest_start(message, IFLA_LINKINFO);
    nla_put_string(message, IFLA_INFO_KIND, "bridge");
    struct nlattr *data = nla_nest_start(message, IFLA_INFO_DATA);
    nla_put(message, IFLA_BR_MULTI_BOOLOPT, sizeof(flags), &flags);
    nla_nest_end(message, data);
    nla_nest_end(message, info);

    const struct netdev netdev = netdev_parse(nlmsg_hdr(message));
    nlmsg_free(message);
    assert_int_equal(master_check(&netdev, &error), -EINVAL);
    assert_non_null(strstr(error.message, "ip link set spn0 type bridge mst_enabled 0"));
}

static void set_mst(bool on)
{
    RUN("${BUILD:-build}/test/vm/set_mst spn0 %s", on ? "on" : "off");
}

static void ports_stay_out_of_a_bridge_with_mst(void **state)
{
    struct testbed *bed = *state;

    RUN("ip link add spn0 type bridge vlan_default_pvid 0");
    set_mst(true);
    testbed_expect_refusal(bed, "mst_enabled");
    set_mst(false);
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    testbed_reconcile(bed);

    set_mst(true);
    event_base_loop(bed->loop, EVLOOP_NONBLOCK);
    assert_non_null(strstr(bed->fault.message, "mst_enabled"));
    testbed_install_branches(bed, AT(0) | AT(2));
    assert_int_equal(testbed_reach(bed, 0, 0), 0);

    set_mst(false);
    AWAIT(bed, !bed->fault.message[0]);
    assert_int_equal(testbed_reach(bed, 0, 0), AT(2) | AT(LOCAL));
}

static void access_ports_stay_out_of_a_bridge_with_mst(void **state)
{
    struct testbed *bed = *state;

    RUN("ip link add spn0 type bridge vlan_default_pvid 0");
    TESTBED_RULES(bed, "p2", "p3");
    bed->settings.forwarder = FORWARDER_TC;
    testbed_open(bed, false);
    set_mst(true);
    AWAIT(bed, strstr(testbed_access(bed, "p3")->link.absence, "mst_enabled"));
    testbed_expect(bed, 2, 0);

    set_mst(false);
    testbed_set_access(bed, "p2", true);
    testbed_expect(bed, 2, AT(LOCAL));
}

static uint64_t reach_in_vlan(struct testbed *bed, uint16_t vlan)
{
    const uint8_t tag[] = {0x81, 0, (uint8_t)(vlan >> 8), (uint8_t)vlan, 0x88, 0xb6};
    struct raw_frame frame = testbed_long_frame(bed, 2 * (size_t)ETH_ZLEN);

    memcpy(frame.bytes + 2 * (size_t)ETH_ALEN, tag, sizeof(tag));
    testbed_send(bed, "far0", &frame);
    return testbed_arrivals(bed, &frame) & ~AT(LOCAL);
}

static bool carries_every_vlan(struct testbed *bed)
{
    return reach_in_vlan(bed, 2) == AT(1) && reach_in_vlan(bed, 100) == AT(1) &&
           reach_in_vlan(bed, 4094) == AT(1) && floods_everything(bed);
}

static void ports_carry_every_vlan_after_a_stop_and_a_start(void **state)
{
    struct testbed *bed = *state;

    RUN("ip link add spn0 type bridge vlan_filtering 1 vlan_default_pvid 0");
    for (int start = 0; start < 2; start++) {
        testbed_open(bed, false);
        testbed_install_branches(bed, AT(0) | AT(1));
        assert_true(carries_every_vlan(bed));
        AWAIT(bed, strstr(bed->log, "spn0 lacks the PVID of its ports"));
        testbed_close(bed);
        assert_int_equal(dataplane_withdraw(NULL, NULL, &bed->error), 0);
    }
}

static void ports_carry_every_vlan_when_filtering_comes_later(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    testbed_reconcile(bed);
    RUN("ip link set spn0 type bridge vlan_filtering 1");
    assert_false(carries_every_vlan(bed));
    AWAIT(bed, carries_every_vlan(bed));
    testbed_reconcile(bed);
    RUN("bridge vlan del dev p1 vid 100");
    AWAIT(bed, carries_every_vlan(bed));
    assert_string_equal(bed->log, "");

    RUN("bridge vlan add dev p1 vid 7 pvid untagged");
    AWAIT(bed, strstr(bed->log, "PVID"));
    RUN("bridge vlan show dev p1 vid 7 | grep -q 'PVID Egress Untagged'");
    RUN("ip link set spn0 type bridge mcast_vlan_snooping 1");
    AWAIT(bed, shell("bridge -d vlan show dev p1 vid 4094 | grep -q 'mcast_router 2'"));
}

static void the_helper_carries_every_vlan_and_access_ports_keep_theirs(void **state)
{
    struct testbed *bed = *state;

    RUN("ip link add spn0 type bridge vlan_filtering 1; ip link set p2 master spn0;"
        "bridge vlan add dev p2 vid 100 pvid untagged");
    TESTBED_RULES(bed, "p2");
    bed->settings.forwarder = FORWARDER_TC;
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0));
    testbed_set_access(bed, "p2", true);
    RUN("bridge vlan show dev p2 vid 100 | grep -q PVID");

    const struct raw_frame frame = testbed_frame(bed);
    testbed_send(bed, "far2", &frame);
    assert_int_equal(testbed_arrivals(bed, &frame) & ~AT(LOCAL), AT(0));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TESTBED_TEST(a_bridge_that_is_down_is_a_fault_and_comes_back_with_the_last_tree),
        TESTBED_TEST(stp_is_turned_off_again_and_delays_no_port),
        TESTBED_TEST(options_that_lose_or_return_frames_are_undone),
        TESTBED_TEST(options_are_undone_at_the_start_and_not_on_access_ports),
        TESTBED_TEST(snooping_keeps_no_group_off_the_tree),
        cmocka_unit_test(mst_is_refused_as_the_kernel_reports_it),
    };
    const struct CMUnitTest vlan_tests[] = {
        TESTBED_TEST(ports_stay_out_of_a_bridge_with_mst),
        TESTBED_TEST(ports_carry_every_vlan_after_a_stop_and_a_start),
        TESTBED_TEST(ports_carry_every_vlan_when_filtering_comes_later),
        TESTBED_TEST(access_ports_stay_out_of_a_bridge_with_mst),
        TESTBED_TEST(the_helper_carries_every_vlan_and_access_ports_keep_theirs),
    };

    testbed_require_namespaces();
    if (testbed_in_guest())
        return cmocka_run_group_tests(vlan_tests, NULL, NULL);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
