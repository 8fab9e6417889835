/* What is particular to the tc forwarder: per-source trees, and living among others' state. */
#include <linux/if_ether.h>
#include <string.h>
#include <sys/socket.h>

#include "lib/base/rng.h"
#include "test/support/testbed.h"

enum {
    MANY = 1000
};

/* The last two share a bucket. */
static struct spn_route routes[] = {
    {.source = TESTBED_ID, .in = SPN_PORT_LOCAL, .out = {{AT(0) | AT(1)}}},
    {.source = 0x0a000002, .in = 0, .out = {{AT(2) | AT(3)}}},
    {.source = 0x0a000102, .in = 0, .out = {{AT(1)}}},
};
static const struct spn_plan plan = {.routes = routes, .route_count = COUNT_OF(routes)};

static struct testbed *open_tc(void **state)
{
    struct testbed *bed = *state;

    bed->settings.forwarder = FORWARDER_TC;
    bed->settings.tree = SPN_TREE_MIN_HOP;
    testbed_open(bed, false);
    testbed_install(bed, &plan);
    return bed;
}

/* Tries the source on every way in. */
static bool follows(struct testbed *bed, const struct spn_route *route)
{
    const uint64_t out = route->out.words[0];

    for (int port = 0; port < TESTBED_PORTS; port++)
        if (testbed_reach(bed, port, route->source) != (port == route->in ? out | AT(LOCAL) : 0))
            return false;
    return route->source != bed->settings.router_id ||
           testbed_reach(bed, LOCAL, 0) == (route->in == SPN_PORT_LOCAL ? out : 0);
}

static bool follows_all(struct testbed *bed, const struct spn_plan *expected)
{
    for (uint32_t i = 0; i < expected->route_count; i++)
        if (!follows(bed, &expected->routes[i]))
            return false;
    return true;
}

static void a_source_is_accepted_on_one_port_and_a_stranger_on_none(void **state)
{
    struct testbed *bed = open_tc(state);

    assert_true(follows_all(bed, &plan));
    assert_true(follows(bed, &(struct spn_route){.source = 0x0a000202, .in = SPN_PORT_NONE}));
}

static struct spn_route random_route(struct rng *rng, spn_id source)
{
    const spn_port in = (spn_port)rng_below(rng, TESTBED_PORTS + 1);

    return (struct spn_route){
        .source = source,
        .in = in < TESTBED_PORTS ? in : SPN_PORT_NONE,
        .out = {{rng_below(rng, AT(TESTBED_PORTS)) & ~AT(in)}},
    };
}

static void random_plans_follow_one_another_across_restarts(void **state)
{
    struct testbed *bed = open_tc(state);
    struct spn_route drawn[8];
    struct rng rng = {1};

    for (int round = 0; round < 40; round++) {
        for (uint32_t i = 0; i < COUNT_OF(drawn); i++)
            if (!round || rng_percent(&rng, 50))
                drawn[i] = random_route(&rng, 0x0a010002 + (i / 2 << 8) + i % 2);
        if (round % 10 == 9)
            testbed_open(bed, true);
        const struct spn_plan next = {.routes = drawn, .route_count = COUNT_OF(drawn)};
        testbed_install(bed, &next);
        assert_true(follows_all(bed, &next));
    }
    assert_true(follows(bed, &(struct spn_route){.source = 0x0a000002, .in = SPN_PORT_NONE}));
}

static void of_a_thousand_sources_only_the_changed_one_is_written(void **state)
{
    struct testbed *bed = open_tc(state);
    static struct spn_route many[MANY];
    const struct spn_plan large = {.routes = many, .route_count = MANY};
    struct rng rng = {2};

    for (uint32_t i = 0; i < MANY; i++)
        many[i] = random_route(&rng, 0x0a010000 + i);
    many[500] = (struct spn_route){.source = many[500].source, .in = 0, .out = {{AT(1)}}};
    testbed_install(bed, &large);
    testbed_open(bed, true);
    many[500].out.words[0] |= AT(2);
    testbed_install(bed, &large);
    testbed_reconcile(bed);
    assert_int_equal(testbed_counter(bed, "filter_writes"), 1);
    for (uint32_t i = 0; i < MANY; i += 20)
        assert_true(follows(bed, &many[i]));
    RUN("tc filter show dev p0 ingress | grep -q 'fh 53:f4:[1-4] '");
}

static void a_shared_tree_gives_way_to_per_source_trees(void **state)
{
    struct testbed *bed = open_tc(state);

    testbed_install_branches(bed, AT(1) | AT(2));
    assert_int_equal(testbed_reach(bed, 0, routes[1].source), 0);
    assert_int_equal(testbed_reach(bed, 1, routes[1].source), AT(2) | AT(LOCAL));
    testbed_open(bed, true);
    testbed_install(bed, &plan);
    assert_true(follows_all(bed, &plan));
}

/* Of the entries on p1, p2 and the tunnel, two lose a target and one goes. */
static void a_shared_tree_changes_at_the_first_try(void **state)
{
    struct testbed *bed = open_tc(state);

    testbed_install_branches(bed, AT(1) | AT(2));
    const uint64_t writes = testbed_counter(bed, "filter_writes");
    testbed_install_branches(bed, AT(1));
    assert_int_equal(testbed_counter(bed, "filter_writes") - writes, 3);
    assert_int_equal(testbed_reach(bed, 1, routes[1].source), AT(LOCAL));
}

/* The outer source MAC, the IP id and checksum, and the UDP source port are the sender's choice. */
static void local_frames_leave_in_the_documented_format(void **state)
{
    static const uint8_t free_bytes[] = {6, 7, 8, 9, 10, 11, 18, 19, 24, 25, 34, 35};
    struct testbed *bed = open_tc(state);
    struct raw_frame inner = testbed_frame(bed), seen;

    inner.size = ETH_HLEN + 1450;
    const struct raw_frame expected = testbed_encapsulate(&inner, TESTBED_ID);
    RUN("ip link show spn0 | grep -q 'mtu 1450'");
    testbed_arrivals(bed, &inner);
    testbed_send(bed, "spn0", &inner);
    ssize_t size;
    do
        size = recv(bed->listener, seen.bytes, sizeof(seen.bytes), MSG_DONTWAIT);
    while (size > 0 && size != ETH_FRAME_LEN);
    assert_int_equal(size, expected.size);
    for (size_t i = 0; i < COUNT_OF(free_bytes); i++)
        seen.bytes[free_bytes[i]] = expected.bytes[free_bytes[i]];
    assert_memory_equal(seen.bytes, expected.bytes, expected.size);
}

static void other_traffic_is_not_forwarded(void **state)
{
    static const uint8_t telling_bytes[] = {14, 21, 23, 33, 37, 48}; /* up to the VNI's last */
    struct testbed *bed = open_tc(state);

    for (size_t i = 0; i < COUNT_OF(telling_bytes); i++) {
        const struct raw_frame inner = testbed_frame(bed);
        struct raw_frame frame = testbed_encapsulate(&inner, routes[1].source);
        frame.bytes[telling_bytes[i]] ^= 2;
        testbed_send(bed, "far0", &frame);
        assert_int_equal(testbed_arrivals(bed, &frame), 0);
    }
}

static void strict_rp_filter_lets_frames_in(void **state)
{
    RUN("sysctl -qw net.ipv4.conf.all.rp_filter=1 net.ipv4.conf.default.rp_filter=1;"
        "ip route add 10.0.0.2 dev p3");
    struct testbed *bed = open_tc(state);

    assert_true(follows_all(bed, &plan));
    RUN("! ip route get 10.0.1.2 2>/dev/null");
}

static void whatever_is_removed_or_altered_is_put_back(void **state)
{
    static const char *const changes[] = {
        "tc filter del dev p0 ingress pref 86 handle 53:2:1 u32",
        "tc filter del dev p0 ingress pref 86",
        "tc filter del dev p0 ingress",
        "tc qdisc del dev p0 clsact",
        "tc qdisc del dev spinney-tree clsact",
        ("tc filter replace dev p0 ingress pref 86 protocol ip handle 53:2:1 u32 skip_hw ht 53:2: "
         "match ip src 10.0.0.2 action mirred egress redirect dev p1"),
        ("tc filter add dev p1 ingress pref 86 protocol ip u32 ht 53:2: match u32 0 0 "
         "action mirred egress redirect dev p2"),
        "ip link del spinney-tree",
        "ip link set spinney-vtep down",
        "ip address flush dev spinney-vtep",
        "ip route flush table 83",
        "ip rule del pref 83",
    };

    RUN("sysctl -qw net.ipv4.conf.all.rp_filter=1");
    struct testbed *bed = open_tc(state);
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        testbed_reconcile(bed); /* so that none is pending, and each must be noticed by itself */
        RUN("%s", changes[i]);
        if (follows_all(bed, &plan))
            fail_msg("no harm done by: %s", changes[i]);
        AWAIT(bed, follows_all(bed, &plan));
    }
}

static void an_install_copes_with_a_removal_that_it_has_not_heard_of(void **state)
{
    struct testbed *bed = open_tc(state);
    struct spn_route moved = {.source = routes[1].source, .in = 1, .out = {{AT(0)}}};

    RUN("tc filter del dev p0 ingress pref 86; tc qdisc del dev p1 clsact");
    testbed_install(bed, &(struct spn_plan){.routes = &moved, .route_count = 1});
    assert_true(follows(bed, &moved));
    assert_int_equal(testbed_reach(bed, 0, routes[2].source), 0);
}

static void other_peoples_filters_keep_working_and_outlast_ours(void **state)
{
    RUN("tc qdisc add dev p2 clsact; tc qdisc add dev p0 ingress; for p in p0 p2; do "
        "tc filter add dev $p ingress pref 1 protocol 0x88b6 u32 match u32 0 0 "
        "action mirred egress redirect dev p3; done");
    struct testbed *bed = open_tc(state);

    assert_true(follows_all(bed, &plan));
    for (int withdrawn = 0; withdrawn <= 1; withdrawn++) {
        for (int port = 0; port <= 2; port += 2) {
            const struct raw_frame frame = testbed_frame(bed);
            testbed_send(bed, port ? "far2" : "far0", &frame);
            assert_int_equal(testbed_arrivals(bed, &frame), AT(3));
        }
        testbed_close(bed);
        assert_int_equal(dataplane_withdraw(NULL, NULL, &bed->error), 0);
    }
    /* The kernel has kept our old table for their sake. */
    testbed_open(bed, true);
    testbed_install(bed, &(struct spn_plan){0});
    assert_int_equal(testbed_reach(bed, 0, routes[1].source), 0);
}

static void a_new_id_and_mtu_keep_the_interface_and_its_addresses(void **state)
{
    struct testbed *bed = open_tc(state);
    struct spn_route own = {.source = 0x0a000009, .in = SPN_PORT_LOCAL, .out = {{AT(3)}}};

    RUN("ip address add 198.51.100.1/24 dev spn0");
    bed->settings.router_id = own.source;
    bed->settings.mtu = 9000;
    testbed_open(bed, false);
    testbed_install(bed, &(struct spn_plan){.routes = &own, .route_count = 1});
    assert_true(follows(bed, &own));
    RUN("ip address show spn0 | grep -q 198.51.100.1; ip link show spn0 | grep -q 'mtu 8950';"
        "! ip address | grep -qw 10.0.0.1");
}

static void the_interface_can_join_a_bridge_of_access_ports(void **state)
{
    struct testbed *bed = *state;

    bed->settings.ports[3].name[0] = '\0';
    open_tc(state);
    RUN("ip link add name lan up type bridge; for p in spn0 p3; do ip link set $p master lan; done;"
        "ip link show p3 >/dev/null");
    testbed_reconcile(bed);
    assert_int_equal(testbed_reach(bed, 0, routes[2].source), AT(1) | AT(3) | AT(LOCAL));
    struct raw_frame frame = testbed_frame(bed);
    frame.bytes[ETH_ALEN + 1] = 1; /* another host */
    testbed_send(bed, "far3", &frame);
    assert_int_equal(testbed_arrivals(bed, &frame), AT(0) | AT(1));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TESTBED_TEST(a_source_is_accepted_on_one_port_and_a_stranger_on_none),
        TESTBED_TEST(random_plans_follow_one_another_across_restarts),
        TESTBED_TEST(of_a_thousand_sources_only_the_changed_one_is_written),
        TESTBED_TEST(a_shared_tree_gives_way_to_per_source_trees),
        TESTBED_TEST(a_shared_tree_changes_at_the_first_try),
        TESTBED_TEST(local_frames_leave_in_the_documented_format),
        TESTBED_TEST(other_traffic_is_not_forwarded),
        TESTBED_TEST(strict_rp_filter_lets_frames_in),
        TESTBED_TEST(whatever_is_removed_or_altered_is_put_back),
        TESTBED_TEST(an_install_copes_with_a_removal_that_it_has_not_heard_of),
        TESTBED_TEST(other_peoples_filters_keep_working_and_outlast_ours),
        TESTBED_TEST(a_new_id_and_mtu_keep_the_interface_and_its_addresses),
        TESTBED_TEST(the_interface_can_join_a_bridge_of_access_ports),
    };

    testbed_require_namespaces();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
