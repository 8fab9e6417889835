/*
 * Warnings about firewalls, judged by frames: there is one exactly when they are lost, and the
 * command that it gives brings them back.
 */
#include <stdlib.h>
#include <string.h>

#include "dataplane/firewall/ebtables.h"
#include "dataplane/host/host.h"
#include "lib/wire/beacon.h"
#include "lib/wire/bytes.h"
#include "test/support/testbed.h"

#define NFT(family, hook, rules) \
    "nft 'table " family " t { chain c { type filter hook " hook "; " rules "; }; }'"
#define INPUT(rules) NFT("inet", "input priority 0; policy drop; iif lo accept", rules)

enum {
    OTHER_ROUTER = 0x0a000002
};

struct ruleset {
    const char *commands;
    const char *warning; /* words of it, or NULL if frames pass */
};

/* An empty UDP datagram to the beacons' group and port, before the testbed's mark. */
static struct raw_frame datagram(struct testbed *bed, bool six)
{
    static const uint8_t ipv4[] = {0x45, 0, 0, 46,  0, 0, 0,   0,    1,    17,   0x16, 0xbf, 192,
                                   0,    2, 2, 224, 0, 0, 254, 0x03, 0xfd, 0x03, 0xfd, 0,    26};
    static const uint8_t ipv6[] = {0x60,     [5] = 16, 17,   1,        0xfe, 0x80,
                                   [23] = 2, 0xff,     0x02, [39] = 1, 0x03, 0xfd,
                                   0x03,     0xfd,     0,    16,       0xff, 0xff};
    struct raw_frame frame = testbed_long_frame(bed, six ? ETH_HLEN + 56 : ETH_ZLEN);

    memset(frame.bytes + ETH_HLEN, 0, frame.size - ETH_HLEN - sizeof(uint64_t));
    put_integer(frame.bytes, six ? 0x333300000001 : 0x01005e0000fe, ETH_ALEN);
    put_integer(frame.bytes + offsetof(struct ethhdr, h_proto), six ? ETH_P_IPV6 : ETH_P_IP, 2);
    memcpy(frame.bytes + ETH_HLEN, six ? ipv6 : ipv4, six ? sizeof(ipv6) : sizeof(ipv4));
    return frame;
}

static bool bridges(struct testbed *bed, const char *from, bool six, uint64_t expected)
{
    const struct raw_frame frame = datagram(bed, six);

    testbed_send(bed, from, &frame);
    return testbed_arrivals(bed, &frame) == expected;
}

/* A frame for a host that the bridge does not know, or an ARP broadcast, from far0 to far1. */
static bool passes_on(struct testbed *bed, bool arp)
{
    struct raw_frame frame = datagram(bed, false);

    put_integer(frame.bytes, arp ? 0xffffffffffff : 0x020000000099, ETH_ALEN);
    if (arp)
        put_integer(frame.bytes + offsetof(struct ethhdr, h_proto), ETH_P_ARP, 2);
    testbed_send(bed, "far0", &frame);
    return testbed_arrivals(bed, &frame) & AT(1);
}

static bool delivers(struct testbed *bed)
{
    if (bed->settings.forwarder == FORWARDER_TC)
        return testbed_reach(bed, 0, OTHER_ROUTER) == (AT(1) | AT(LOCAL)) &&
               testbed_reach(bed, LOCAL, 0) == AT(0);
    return bridges(bed, "far0", false, AT(1) | AT(LOCAL)) &&
           bridges(bed, "far1", true, AT(0) | AT(LOCAL)) &&
           bridges(bed, "far1", false, AT(0) | AT(LOCAL)) &&
           bridges(bed, "spn0", false, AT(0) | AT(1)) && passes_on(bed, false) &&
           passes_on(bed, true);
}

/* NULL if there is none. */
static const char *only_warning(const struct testbed *bed)
{
    static struct host_findings findings;
    struct error error;

    if (host_inspect(&bed->settings, &findings, &error))
        fail_msg("%s", error.message);
    assert_true(findings.saw_firewall);
    if (findings.warnings.count > 1)
        fail_msg("%s\n%s", findings.warnings.texts[0], findings.warnings.texts[1]);
    return findings.warnings.count ? findings.warnings.texts[0] : NULL;
}

static void expect(struct testbed *bed, const char *after, const char *words)
{
    const char *warning = only_warning(bed);

    if (words ? !warning || !strstr(warning, words) : warning != NULL)
        fail_msg("after %s\nexpected: %s\ngot: %s", after, words, warning);
    if (delivers(bed) != !words)
        fail_msg("after %s\nframes are %s", after, words ? "delivered" : "lost");
}

static void try_each(struct testbed *bed, const struct ruleset *sets, size_t count,
                     const char *undo)
{
    expect(bed, "nothing", NULL);
    for (size_t i = 0; i < count; i++) {
        RUN("%s; %s", undo, sets[i].commands);
        expect(bed, sets[i].commands, sets[i].warning);

        const char *command = sets[i].warning ? strstr(only_warning(bed), "run: ") : NULL;
        if (command && !strstr(command, "ufw")) {
            RUN("%s", command + strlen("run: "));
            expect(bed, "its remedy", NULL);
        }
    }
}

static struct testbed *open_bridge(void **state)
{
    struct testbed *bed = *state;

    if (!shell("echo 1 | tee /proc/sys/net/bridge/bridge-nf-call-ip*tables >/dev/null"))
        skip(); /* br_netfilter is not loaded */
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    return bed;
}

static struct testbed *open_tc(void **state)
{
    static struct spn_route routes[] = {
        {.source = TESTBED_ID, .in = SPN_PORT_LOCAL, .out = {{AT(0)}}},
        {.source = OTHER_ROUTER, .in = 0, .out = {{AT(1)}}},
    };
    struct testbed *bed = *state;

    bed->settings.forwarder = FORWARDER_TC;
    bed->settings.tree = SPN_TREE_MIN_HOP;
    testbed_open(bed, false);
    testbed_install(bed, &(struct spn_plan){.routes = routes, .route_count = COUNT_OF(routes)});
    return bed;
}

#define DOCKER(tool)                                                                           \
    "printf '%s\\n' '*filter' ':FORWARD DROP' ':DOCKER-USER -' '-A FORWARD -j DOCKER-USER' "   \
    "'-A FORWARD -o docker0 -m conntrack --ctstate RELATED,ESTABLISHED -j ACCEPT' "            \
    "'-A FORWARD -i docker0 ! -o docker0 -j ACCEPT' '-A DOCKER-USER -j RETURN' COMMIT | " tool \
    "-restore"

static void a_bridge_meets_the_rules_of_nftables(void **state)
{
    static const struct ruleset sets[] = {
        {DOCKER("iptables-nft"), "run: iptables-nft -I FORWARD -i spn0 -o spn0 -j ACCEPT"},
        {DOCKER("ip6tables-nft"), "drops IPv6 that spn0 bridges"},
        {DOCKER("iptables-nft") "; iptables-nft -I DOCKER-USER -m physdev --physdev-is-bridged -j "
                                "ACCEPT",
         NULL},
        {NFT("ip", "forward priority 0; policy drop", "iifname \"spn*\" oif spn0 accept"), NULL},
        {NFT("ip", "prerouting priority 0", "ip daddr 224.0.0.0/4 drop"),
         "rule ip t c iifname spn0 accept"},
        {NFT("ip", "postrouting priority 0", "oif != lo ip protocol udp drop"),
         "rule ip t c oifname spn0 accept"},
        {NFT("bridge", "forward priority 0; policy drop", "ether type arp accept"),
         "chain c of table bridge t"},
        {NFT("bridge", "forward priority 0", "iifname p1 oifname != p3 drop"), "spn0 bridges by p"},
        {NFT("bridge", "input priority 0", "meta pkttype multicast drop"), "table bridge t"},
        {NFT("bridge", "output priority 0; policy drop", "oifname { p0, p1, p2, p3 } accept"),
         NULL},
        {"ebtables-nft -P FORWARD DROP", "chain FORWARD of table bridge filter"},
        {NFT("netdev", "ingress device p0 priority 0", "drop"), "spn0 bridges by p0"},
        {NFT("inet", "ingress device p1 priority 0", "drop"), "spn0 bridges by p1"},
        {NFT("netdev", "ingress device far3 priority 0", "drop"), NULL},
        {NFT("netdev", "egress device p1 priority 0", "drop"), "spn0 bridges by p1"},
        {NFT("inet", "input priority 0; policy drop", "iif lo accept"), NULL},
        {DOCKER("iptables-nft") "; echo 0 >/proc/sys/net/bridge/bridge-nf-call-iptables", NULL},
        {DOCKER("iptables-nft") "; ip link set spn0 type bridge nf_call_iptables 1",
         "br_netfilter"},
    };

    try_each(open_bridge(state), sets, COUNT_OF(sets), "nft flush ruleset");
}

static void what_beacons_pass_may_yet_stop_hosts(void **state)
{
    static const struct ruleset sets[] = {
        {NFT("bridge", "forward priority 0; policy drop", "meta pkttype multicast accept"),
         "drops unicast that spn0 bridges by p0"},
        {NFT("bridge", "forward priority 0; policy drop", "meta pkttype != host accept"), NULL},
        {NFT("bridge", "forward priority 0; policy drop", "meta l4proto udp accept"), "drops ARP"},
        {NFT("inet", "ingress device p0 priority 0; policy drop", "udp dport 1021 accept"), NULL},
        {"ebtables-nft -A FORWARD -p ARP -j DROP", "drops ARP that spn0 bridges by p0"},
        {"ebtables-nft -A FORWARD --pkttype-type ! multicast -j DROP", "drops unicast"},
        {DOCKER(
             "iptables-nft") "; iptables-nft -A FORWARD -m pkttype --pkt-type multicast -j ACCEPT",
         "drops unicast IPv4 that spn0 bridges"},
        {"iptables-nft -A FORWARD -m pkttype --pkt-type unicast -j DROP", "drops unicast IPv4"},
    };

    try_each(open_bridge(state), sets, COUNT_OF(sets), "nft flush ruleset");
}

static void a_beacon_is_heard_whatever_its_class_of_service(void **state)
{
    struct testbed *bed = *state;
    struct raw_frame frame = {0};

    bed->takes_beacons = true;
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0));
    RUN(NFT("bridge", "prerouting priority 0", "ip dscp set af21"));
    frame.size = beacon_write(&(struct beacon){.node = 1, .number = 1},
                              (const uint8_t[SPN_MAC_SIZE]){2}, frame.bytes);
    testbed_send(bed, "far0", &frame);
    dataplane_poll_beacons(bed->dataplane);
    assert_int_equal(bed->beacons, 1);
}

static void a_bridge_meets_the_rules_of_legacy_iptables(void **state)
{
    static const struct ruleset sets[] = {
        {DOCKER("iptables-legacy"), "run: iptables-legacy -I FORWARD -i spn0 -o spn0 -j ACCEPT"},
        {DOCKER("ip6tables-legacy"), "run: ip6tables-legacy -I FORWARD"},
        {DOCKER("ip6tables-legacy") "; ip6tables-legacy -I DOCKER-USER -i spn+ -j ACCEPT", NULL},
        {"iptables-legacy -t mangle -A FORWARD -j DROP", "iptables-legacy -t mangle -I FORWARD"},
    };

    try_each(open_bridge(state), sets, COUNT_OF(sets), "true");
}

static void the_tunnel_meets_the_rules_of_nftables(void **state)
{
    static const struct ruleset sets[] = {
        {INPUT("ct state established,related accept; tcp dport 22 accept; udp dport 53 accept"),
         "run: nft insert rule inet t c iifname spinney-vtep accept"},
        {INPUT("udp dport 4789 counter accept"), NULL},
        {INPUT("udp dport { 53, 4789 } accept"), NULL},
        {INPUT("udp dport { 53, 4000-4788, 4790-5000 } accept"), "drops incoming VXLAN"},
        {INPUT("udp dport { 53, 4000-5000 } accept"), NULL},
        {INPUT("udp dport != 4000-5000 accept; udp dport < 4789 accept"), "chain c"},
        {INPUT("meta l4proto . th dport { udp . 4789, tcp . 22 } accept"), NULL},
        {INPUT("ct state vmap { established : accept, invalid : drop }"), "chain c"},
        {INPUT("iifname vmap { eth0 : drop, * : accept }"), NULL},
        {INPUT("meta nfproto ipv6 accept; ip daddr 10.0.0.0/8 accept"), "chain c"},
        {INPUT("ip saddr 10.0.0.0/8 accept"), NULL},
        {INPUT("limit rate 1000/second accept"), NULL},
        {INPUT("ct state untracked accept") "; nft 'add chain inet t raw { type filter hook "
                                            "prerouting priority raw; }; add rule inet t raw udp "
                                            "dport 4789 notrack'",
         NULL},
        {"nft 'table ip t { chain raw { type filter hook output priority raw; notrack; }; chain c "
         "{ "
         "type filter hook output priority 0; ct state new oif != lo drop; }; }'",
         NULL},
        {INPUT("drop") "; nft 'add table inet t { flags dormant; }'", NULL},
        {"nft 'table inet firewalld { chain public { tcp dport 22 accept; }; chain zones { "
         "iifname vmap { lo : accept, eth0 : goto public }; goto public; }; chain in { type filter "
         "hook input priority 10; ct status dnat accept; jump zones; reject; }; }'",
         "put spinney-vtep in a zone of firewalld"},
        {NFT("ip", "output priority 0; policy drop", "oif lo accept"), "drops outgoing VXLAN"},
        {NFT("netdev", "ingress device p0 priority 0", "drop"), NULL},
        {NFT("netdev", "egress device p1 priority 0", "udp dport 4789 drop"), NULL},
        {NFT("netdev", "ingress device spinney-vtep priority 0", "drop"), "drops incoming VXLAN"},
        {NFT("inet", "forward priority 0; policy drop", "drop"), NULL},
    };

    try_each(open_tc(state), sets, COUNT_OF(sets), "nft flush ruleset");
}

static void the_firewall_sees_the_routers_own_udp_port(void **state)
{
    static const struct ruleset sets[] = {
        {INPUT("udp dport 4789 accept"), "drops incoming VXLAN"},
        {INPUT("udp dport 4790 accept"), NULL},
    };
    struct testbed *bed = *state;

    bed->settings.forwarder = FORWARDER_TC;
    bed->settings.vxlan_port = 4790;
    if (testbed_try_open(bed, false) && strstr(bed->error.message, "BPF"))
        skip(); /* as in a user namespace */
    RUN("echo 1 >/proc/sys/net/ipv4/conf/all/rp_filter");
    try_each(open_tc(state), sets, COUNT_OF(sets), "nft flush ruleset");
}

#define CLOSED(rules)                                                                        \
    "printf '%s\\n' '*filter' ':INPUT DROP' ':ufw-user -' '-A INPUT -i lo -j ACCEPT' " rules \
    " COMMIT | $TOOL-restore"

static void try_iptables(void **state, const char *tool)
{
    static const struct ruleset sets[] = {
        {CLOSED("'-A INPUT -p udp -m multiport --dports 53,4790:5000 -j ACCEPT' "
                "'-A INPUT -m state --state ESTABLISHED -j ACCEPT' '-A INPUT -j LOG' '-A INPUT' "
                "'-A INPUT -m addrtype --dst-type LOCAL -j ACCEPT' '-A INPUT -f -j ACCEPT' "
                "'-A INPUT -m pkttype --pkt-type broadcast -j ACCEPT'"),
         "-I INPUT -i spinney-vtep -j ACCEPT"},
        {CLOSED("'-A INPUT -p udp -m multiport --dports 53,4000:5000 -j ACCEPT'"), NULL},
        {CLOSED("'-A INPUT -j ufw-user' '-A ufw-user -p udp --dport 53 -j ACCEPT'"),
         "run: ufw allow in on spinney-vtep"},
        {CLOSED("'-A INPUT -j ufw-user' '-A ufw-user -p udp --dport 4789 -j ACCEPT'"), NULL},
        {CLOSED("'-A INPUT -j ufw-user' '-A INPUT -j ACCEPT'"), NULL},
        {CLOSED("'-A INPUT -g ufw-user' '-A INPUT -j ACCEPT'"), "chain INPUT"},
        {CLOSED("'-A INPUT ! -d 10.0.0.0/8 -m comment --comment x -j REJECT' '-A INPUT -j ACCEPT'"),
         "chain INPUT of table ip filter"},
        {CLOSED("':INPUT ACCEPT' '-A OUTPUT -m pkttype --pkt-type multicast -j DROP'"), NULL},
    };

    setenv("TOOL", tool, true);
    try_each(open_tc(state), sets, COUNT_OF(sets), "true");
}

static void the_tunnel_meets_the_rules_of_iptables_nft(void **state)
{
    try_iptables(state, "iptables-nft");
}

static void the_tunnel_meets_the_rules_of_legacy_iptables(void **state)
{
    try_iptables(state, "iptables-legacy");
}

/* A flow keeps its addresses while it is tracked, so no frame can judge the remedy at once. */
static void masquerading_takes_the_router_id_from_its_frames(void **state)
{
    struct testbed *bed = open_tc(state);

    RUN("ip address add 192.0.2.1/32 dev lo;"
        "iptables-nft -t nat -A POSTROUTING -s 10.0.0.0/8 ! -d 10.0.0.0/8 -j MASQUERADE");
    expect(bed, "masquerading", "changes the source of outgoing VXLAN");
    RUN("conntrack() { :; }; %s", strstr(only_warning(bed), "iptables-nft"));
    assert_null(only_warning(bed));
}

static void what_is_not_tracked_is_not_masqueraded(void **state)
{
    struct testbed *bed = open_tc(state);

    RUN("ip address add 192.0.2.1/32 dev lo; iptables-nft -t nat -A POSTROUTING ! -o lo -j "
        "MASQUERADE; iptables-nft -t raw -A OUTPUT -p udp --dport 4789 -j NOTRACK");
    expect(bed, "masquerading", NULL);
}

/* Few kernels still have legacy ebtables, so its table is built here. */
static void legacy_ebtables_are_walked(void **state)
{
    struct {
        struct ebt_entries input, forward;
        struct ebt_entry entry;
        struct ebt_standard_target target;
        struct ebt_entries user;
    } block = {
        .input = {.name = "INPUT", .policy = EBT_ACCEPT},
        .forward = {.name = "FORWARD", .policy = EBT_DROP, .nentries = 1},
        .entry = {.bitmask = EBT_ENTRY_OR_ENTRIES | EBT_NOPROTO,
                  .in = "eth\1",
                  .watchers_offset = sizeof(block.entry),
                  .target_offset = sizeof(block.entry),
                  .next_offset = sizeof(block.entry) + sizeof(block.target)},
        .target = {.target.u.name = EBT_STANDARD_TARGET, .verdict = offsetof(typeof(block), user)},
        .user = {.name = "mine", .policy = EBT_ACCEPT},
    };
    const struct ebt_replace table = {.name = "filter",
                                      .entries = (char *)&block,
                                      .valid_hooks = 1 << NF_BR_LOCAL_IN | 1 << NF_BR_FORWARD};
    struct netdev in = {.name = "eth1"};
    struct hook hook = {NFPROTO_BRIDGE, NF_BR_FORWARD, &in, &any_netdev, &any_netdev};
    struct sample sample = sample_udp(ETH_P_IP, 9);
    struct obstacle obstacle;
    (void)state;

    assert_false(ebtables_stop(&table, &sample, &hook, &obstacle));
    block.user.policy = EBT_RETURN;
    assert_true(ebtables_stop(&table, &sample, &hook, &obstacle));
    assert_string_equal(obstacle.chain, "FORWARD");
    block.user.policy = EBT_ACCEPT;
    in = (struct netdev){.name = "wan1"};
    assert_true(ebtables_stop(&table, &sample, &hook, &obstacle));
    hook.number = NF_BR_LOCAL_IN;
    assert_false(ebtables_stop(&table, &sample, &hook, &obstacle));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TESTBED_TEST(a_bridge_meets_the_rules_of_nftables),
        TESTBED_TEST(what_beacons_pass_may_yet_stop_hosts),
        TESTBED_TEST(a_beacon_is_heard_whatever_its_class_of_service),
        TESTBED_TEST(a_bridge_meets_the_rules_of_legacy_iptables),
        TESTBED_TEST(the_tunnel_meets_the_rules_of_nftables),
        TESTBED_TEST(the_firewall_sees_the_routers_own_udp_port),
        TESTBED_TEST(the_tunnel_meets_the_rules_of_iptables_nft),
        TESTBED_TEST(the_tunnel_meets_the_rules_of_legacy_iptables),
        TESTBED_TEST(masquerading_takes_the_router_id_from_its_frames),
        TESTBED_TEST(what_is_not_tracked_is_not_masqueraded),
        cmocka_unit_test(legacy_ebtables_are_walked),
    };

    testbed_require_namespaces();
    setenv("XTABLES_LOCKFILE", "/proc/self/comm", true); /* the namespace is ours alone */
    return cmocka_run_group_tests(tests, NULL, NULL);
}
