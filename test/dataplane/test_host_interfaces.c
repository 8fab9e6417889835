/* Warnings about the host's interfaces and routing. */
#include <string.h>

#include "dataplane/host/host.h"
#include "dataplane/host/inspection.h"
#include "dataplane/netlink/netlink.h"
#include "test/support/testbed.h"

enum {
    OTHER_ROUTER = 0x0a000002
};

/* With NULL, that there is none. */
static void expect_only(const struct host_warnings *warnings, const char *words)
{
    const char *last = warnings->count ? warnings->texts[warnings->count - 1] : "no warning";

    if (warnings->count != (words != NULL) || (words && !strstr(last, words)))
        fail_msg("expected: %s\ngot %u, such as: %s", words, warnings->count, last);
    assert_null(strstr(last, "..."));
}

static void expect_warning(const struct testbed *bed, const char *words)
{
    struct host_findings findings;
    struct error error;

    if (host_inspect(&bed->settings, &findings, &error))
        fail_msg("%s", error.message);
    expect_only(&findings.warnings, words);
}

static void open_tc(struct testbed *bed)
{
    static struct spn_route route = {.source = OTHER_ROUTER, .in = 0};

    bed->settings.forwarder = FORWARDER_TC;
    bed->settings.tree = SPN_TREE_MIN_HOP;
    testbed_open(bed, false);
    testbed_install(bed, &(struct spn_plan){.routes = &route, .route_count = 1});
}

static void addresses_and_uppers_matter_on_a_bridge_only(void **state)
{
    struct testbed *bed = *state;

    RUN("echo 0 >/proc/sys/net/ipv6/conf/p1/disable_ipv6; ip address add fe80::1/64 dev p1");
    expect_warning(bed, NULL);
    RUN("ip address add 2001:db8::1/64 dev p1");
    expect_warning(bed, "port p1 has the address 2001:db8::1,");
    RUN("ip address flush dev p1; ip address add 192.0.2.1 peer 192.0.2.2 dev p2");
    expect_warning(bed, "port p2 has the address 192.0.2.1,");
    bed->settings.forwarder = FORWARDER_TC;
    RUN("ip link add upper link p3 type macvlan");
    expect_warning(bed, NULL);

    bed->settings.forwarder = FORWARDER_BRIDGE;
    RUN("ip address flush dev p2");
    expect_warning(bed, "upper is stacked on port p3, which therefore cannot join a bridge");
    assert_int_not_equal(testbed_try_open(bed, false), 0);
}

static void what_a_bridge_cannot_use_is_found(void **state)
{
    struct testbed *bed = *state;

    RUN("ip link add spn0 type bridge stp_state 1");
    expect_warning(bed, "ip link set spn0 type bridge stp_state 0");
    RUN("ip link del spn0; ip link set p3 down; ip link set p3 name parent; ip link set parent up; "
        "ip link add link parent name p3 up type macvlan mode bridge");
    expect_warning(bed, "port p3 gets only the unicast for its own address");
    RUN("ip link del p3; ip link add link parent name p3 up type macvlan mode passthru");
    AWAIT(bed, shell("ip link show p3 | grep -q 'state UP'"));
    expect_warning(bed, NULL);
    RUN("ip link set parent mode dormant state dormant");
    expect_warning(bed, "port p3 is not used while its parent or its driver keeps it dormant");
}

static void a_bridge_of_hosts_that_blocks_is_found(void **state)
{
    struct testbed *bed = *state;

    open_tc(bed);
    RUN("ip link add br0 type bridge; ip link set spn0 master br0");
    expect_warning(bed, "spn0 is in the bridge br0, which is down");
    RUN("ip link set br0 up");
    expect_warning(bed, NULL);
    RUN("ip link set br0 type bridge stp_state 1");
    expect_warning(bed, "ip link set br0 type bridge stp_state 0");
}

static void a_device_that_holds_the_udp_port_is_found(void **state)
{
    struct testbed *bed = *state;

    RUN("ip link add name evpn up type vxlan dstport 4789 external");
    expect_warning(bed, NULL);
    bed->settings.forwarder = FORWARDER_TC;
    expect_warning(bed, "UDP port 4789 is held by the VXLAN device evpn");
    testbed_expect_refusal(bed, "UDP port 4789 is held by the VXLAN device evpn");
    bed->settings.vxlan_port = 4790;
    expect_warning(bed, NULL);
}

static void hosts_with_a_larger_mtu_are_found(void **state)
{
    struct testbed *bed = *state;

    open_tc(bed);
    RUN("ip link add br0 up type bridge; ip link add lan type veth; ip link set spn0 master br0");
    expect_warning(bed, NULL);
    RUN("ip link set lan master br0");
    expect_warning(
        bed, "lan has an MTU of 1500 but spn0 only 1450, so large frames vanish; set 'mtu: 1550'");
    RUN("ip link set lan mtu 1450; ip link set br0 mtu 1500");
    expect_warning(bed, "br0 has an MTU of 1500");
    RUN("ip link set br0 mtu 1450");
    expect_warning(bed, NULL);
    RUN("ip link set p2 mtu 1450");
    expect_warning(bed, "ip link set p2 mtu 1500");
}

static void on_a_bridge_only_access_ports_can_be_too_large(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    RUN("ip link set p0 mtu 9000; ip link add lan master spn0 type veth");
    expect_warning(bed, NULL);
    RUN("ip link set lan mtu 9000");
    expect_warning(bed, "lan has an MTU of 9000 but spn0 only 1500");
}

static void listed_access_ports_are_checked_before_and_after_the_start(void **state)
{
    struct testbed *bed = *state;

    TESTBED_RULES(bed, "p*", "lan");
    bed->settings.forwarder = FORWARDER_TC;
    expect_warning(bed, "p2 has an MTU of 1500 but spn0 only 1450");
    RUN("ip link set p2 mtu 1450; ip link set p3 mtu 1450; ip link add link p3 type macvlan");
    expect_warning(bed, "is stacked on access port p3, which therefore cannot join");
    RUN("ip link del macvlan0; ip link add lan type bridge");
    expect_warning(bed, "the daemon refuses access port lan: a bridge cannot");
    RUN("ip link del lan; ip link add lan link far2 mtu 1450 type macvlan");
    expect_warning(bed, "access port lan gets only the unicast for its own address");
    RUN("ip link del lan; ip link add spn0 type bridge stp_state 1");
    expect_warning(bed, "the daemon refuses spn0 while it has STP");
    testbed_expect_refusal(bed, "runs STP");

    RUN("ip link del spn0");
    open_tc(bed);
    expect_warning(bed, NULL);
    RUN("for p in p2 p3; do ip link set $p mtu 1400; done");
    expect_warning(bed, "access port p2 has an MTU of 1400 but spn0 1450");
    RUN("for p in p2 p3; do ip link set $p mtu 1450; ip address add 192.0.2.1 dev $p; done");
    expect_warning(bed, "access port p2 has the address 192.0.2.1,");
}

static void a_filter_ahead_of_ours_is_found(void **state)
{
    struct testbed *bed = *state;
    const char *add = "tc filter add dev p0 ingress";
    const char *drop = "u32 match u32 0 0 action mirred egress redirect dev lo";

    open_tc(bed);
    RUN("%s pref 100 protocol all %s; %s pref 9 protocol arp %s", add, drop, add, drop);
    expect_warning(bed, NULL);
    assert_int_equal(testbed_reach(bed, 0, OTHER_ROUTER), AT(LOCAL));
    RUN("%s pref 10 protocol ip %s", add, drop);
    expect_warning(bed, "port p0 has a tc filter at priority 10");
    assert_int_equal(testbed_reach(bed, 0, OTHER_ROUTER), 0);
}

static void a_rule_that_defeats_rp_filter_is_found(void **state)
{
    struct testbed *bed = *state;

    open_tc(bed);
    RUN("ip route add default dev far3 table 7; ip rule add not fwmark 7 table 7");
    RUN("echo 0 | tee /proc/sys/net/ipv4/conf/*/rp_filter >/dev/null");
    expect_warning(bed, NULL);
    RUN("echo 1 >/proc/sys/net/ipv4/conf/all/rp_filter");
    expect_warning(bed, "rp_filter drops the data");
    assert_int_equal(testbed_reach(bed, 0, OTHER_ROUTER), 0);
    RUN("ip rule del table 7; ip rule add pref 100 not fwmark 7 table 7");
    expect_warning(bed, NULL);
    assert_int_equal(testbed_reach(bed, 0, OTHER_ROUTER), AT(LOCAL));
}

/* Such a kernel does not swap the ports for its check, which is as if our rule had them swapped. */
static void a_kernel_that_defeats_rp_filter_is_found(void **state)
{
    struct testbed *bed = *state;

    open_tc(bed);
    RUN("echo 1 >/proc/sys/net/ipv4/conf/all/rp_filter; ip rule del pref 83; "
        "ip rule add pref 83 from 0.0.0.0/32 ipproto udp dport 4789 table 83");
    expect_warning(bed, "this kernel lacks a fix of Linux 5.13");
    assert_int_equal(testbed_reach(bed, 0, OTHER_ROUTER), 0);
    RUN("echo 0 | tee /proc/sys/net/ipv4/conf/all/rp_filter "
        "/proc/sys/net/ipv4/conf/spinney-vtep/rp_filter >/dev/null");
    expect_warning(bed, NULL);
    assert_int_equal(testbed_reach(bed, 0, OTHER_ROUTER), AT(LOCAL));
}

/* A kernel may lack VLANs, and XDP takes more than a user namespace has. So these are made up. */
static struct host_link made_up(int index, const char *name, const char *kind, int lower, int extra)
{
    const struct ifinfomsg header = {.ifi_index = index};
    struct nl_msg *message = nlmsg_alloc_simple(RTM_NEWLINK, 0);

    nlmsg_append(message, (void *)&header, sizeof(header), NLMSG_ALIGNTO);
    nla_put_string(message, IFLA_IFNAME, name);
    nla_put_u32(message, IFLA_MTU, 1500);
    nla_put_u32(message, IFLA_LINK, lower);
    struct nlattr *nest = nla_nest_start(message, IFLA_LINKINFO);
    nla_put_string(message, IFLA_INFO_KIND, kind);
    nla_nest_end(message, nest);
    if (extra == IFLA_LINK_NETNSID)
        nla_put_u32(message, IFLA_LINK_NETNSID, 0);
    nest = nla_nest_start(message, IFLA_XDP);
    nla_put_u8(message, IFLA_XDP_ATTACHED,
               extra == IFLA_XDP ? XDP_ATTACHED_SKB : XDP_ATTACHED_NONE);
    nla_nest_end(message, nest);

    const struct host_link link = links_parse(nlmsg_hdr(message));
    nlmsg_free(message);
    return link;
}

static void expect_of_links(struct host_link port, struct host_link other, const char *words)
{
    struct dataplane_settings settings = {.mtu = 1500, .interface = "spn0"};
    struct host_link links[] = {port, other};
    struct host_warnings warnings = {0};
    struct inspection inspection = {
        .settings = &settings, .links = {links, COUNT_OF(links)}, .warnings = &warnings};

    memcpy(settings.ports[0].name, port.netdev.name, IFNAMSIZ);
    inspection_prepare(&inspection);
    inspect_interfaces(&inspection);
    expect_only(&warnings, words);
}

static void vlans_and_xdp_are_found(void **state)
{
    const struct host_link port = made_up(2, "eth1", "veth", 3, 0);
    const struct host_link peer = made_up(3, "peer", "veth", 2, 0);
    (void)state;

    expect_of_links(port, peer, NULL);
    expect_of_links(port, made_up(3, "eth1.7", "vlan", 2, 0),
                    "VLAN eth1.7 goes dormant whenever port eth1 is closed");
    expect_of_links(port, made_up(3, "eth0.7", "vlan", 1, 0), NULL);
    expect_of_links(port, made_up(3, "moved.7", "vlan", 2, IFLA_LINK_NETNSID), NULL);
    expect_of_links(made_up(2, "eth1", "veth", 3, IFLA_XDP), peer, "port eth1 has an XDP program");
}

static void names_stay_words_and_texts_stay_short(void **state)
{
    struct host_warnings warnings = {0};
    (void)state;

    assert_string_equal(shell_word("eth1.7").text, "eth1.7");
    assert_string_equal(shell_word("a';$(b)").text, "'a'\\'';$(b)'");
    for (int i = 0; i < 4 * SPN_MAX_REMARKS; i++)
        host_warn(&warnings, "%d%300s", i / 2, "");
    assert_int_equal(warnings.count, SPN_MAX_REMARKS);
    assert_string_not_equal(warnings.texts[0], warnings.texts[1]);
    assert_string_equal(warnings.texts[0] + SPN_TEXT_SIZE - sizeof("..."), "...");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TESTBED_TEST(addresses_and_uppers_matter_on_a_bridge_only),
        TESTBED_TEST(what_a_bridge_cannot_use_is_found),
        TESTBED_TEST(a_bridge_of_hosts_that_blocks_is_found),
        TESTBED_TEST(a_device_that_holds_the_udp_port_is_found),
        TESTBED_TEST(hosts_with_a_larger_mtu_are_found),
        TESTBED_TEST(on_a_bridge_only_access_ports_can_be_too_large),
        TESTBED_TEST(listed_access_ports_are_checked_before_and_after_the_start),
        TESTBED_TEST(a_filter_ahead_of_ours_is_found),
        TESTBED_TEST(a_rule_that_defeats_rp_filter_is_found),
        TESTBED_TEST(a_kernel_that_defeats_rp_filter_is_found),
        cmocka_unit_test(vlans_and_xdp_are_found),
        cmocka_unit_test(names_stay_words_and_texts_stay_short),
    };

    testbed_require_namespaces();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
