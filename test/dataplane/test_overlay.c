/* The tc and dpdk forwarders on hosts with VLANs, timestamps, other VXLANs and meddling tools. */
#include <linux/ethtool.h>
#include <linux/if_ether.h>
#include <linux/sockios.h>
#include <netinet/in.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "dataplane/base/bpf.h"
#include "dataplane/netlink/filter.h"
#include "lib/wire/bytes.h"
#include "test/support/testbed.h"

enum {
    FAR = 0x0a000002,
    TAG_SIZE = 4,
    MAX_TRIES = 1000,
};

static struct spn_route routes[] = {
    {.source = TESTBED_ID, .in = SPN_PORT_LOCAL, .out = {{AT(0) | AT(1)}}},
    {.source = FAR, .in = 0, .out = {{AT(1) | AT(2)}}},
};
static const struct spn_plan plan = {.routes = routes, .route_count = COUNT_OF(routes)};

/* p3 is left free for a host. */
static struct testbed *use(void **state, enum forwarder_kind forwarder)
{
    struct testbed *bed = *state;

    bed->settings.forwarder = forwarder;
    bed->settings.tree = SPN_TREE_MIN_HOP;
    bed->settings.ports[3].name[0] = '\0';
    return bed;
}

static void start(struct testbed *bed)
{
    testbed_open(bed, false);
    testbed_install(bed, &plan);
}

/* Workers take their time, so the arrivals are gathered. */
static void expect_arrivals(struct testbed *bed, const char *from, const struct raw_frame *frame,
                            uint64_t places)
{
    uint64_t reached = 0;

    testbed_send(bed, from, frame);
    AWAIT(bed, ((reached |= testbed_arrivals(bed, frame)) & places) == places);
    assert_int_equal(reached, places);
}

static void expect_both_ways(struct testbed *bed, const struct raw_frame *frame)
{
    const struct raw_frame wrapped = testbed_encapsulate(frame, FAR);

    expect_arrivals(bed, "spn0", frame, AT(0) | AT(1));
    expect_arrivals(bed, "far0", &wrapped, AT(1) | AT(2) | AT(LOCAL));
}

static bool tc_forwards(struct testbed *bed)
{
    return testbed_reach(bed, LOCAL, 0) == (AT(0) | AT(1)) &&
           testbed_reach(bed, 0, FAR) == (AT(1) | AT(2) | AT(LOCAL));
}

/* Lengths */

static struct raw_frame full_frame(struct testbed *bed, size_t tags)
{
    struct raw_frame frame = testbed_long_frame(bed, ETH_FRAME_LEN + tags * TAG_SIZE);
    uint8_t *next = frame.bytes + offsetof(struct ethhdr, h_proto);

    while (tags--)
        next = put_integer(put_integer(next, ETH_P_8021Q, 2), 7, 2);
    put_integer(next, 0x88b6, 2);
    return frame;
}

static void a_tag_fits_and_a_second_is_counted(struct testbed *bed)
{
    const struct raw_frame tagged = full_frame(bed, 1), twice = full_frame(bed, 2);

    RUN("for n in 0 1 2 3; do echo link set p$n mtu 1550; echo link set far$n mtu 1550; done |"
        "ip -batch -");
    RUN("ip link set far0 mtu 1554"); /* or else the test's own socket refuses to send */
    bed->settings.mtu = 1550;
    start(bed);
    RUN("ip link show spn0 | grep -q 'mtu 1500 '");
    expect_both_ways(bed, &tagged);
    assert_int_equal(testbed_counter(bed, "local_drop_too_long"), 0);

    RUN("ip link add name lan up type bridge mcast_snooping 0;"
        "for p in spn0 p3; do ip link set $p master lan; done; ip link show p3 >/dev/null");
    const struct raw_frame from_host = full_frame(bed, 1);
    expect_arrivals(bed, "far3", &from_host, AT(0) | AT(1));
    testbed_send(bed, "far3", &twice);
    AWAIT(bed, testbed_counter(bed, "local_drop_too_long") == 1);
    assert_int_equal(testbed_arrivals(bed, &twice), 0);
}

static void tagged_frames_under_tc(void **state)
{
    a_tag_fits_and_a_second_is_counted(use(state, FORWARDER_TC));
}

static void tagged_frames_under_dpdk(void **state)
{
    a_tag_fits_and_a_second_is_counted(use(state, FORWARDER_DPDK));
}

/* The address of `interface` */

static void the_address_follows_the_id_unless_the_interface_exists(void **state)
{
    struct testbed *bed = use(state, FORWARDER_TC);

    testbed_open(bed, false);
    RUN("ip link show spn0 | grep -q 02:53:0a:00:00:01; ip link set spn0 address "
        "02:00:00:00:00:07");
    testbed_open(bed, false);
    RUN("ip link show spn0 | grep -q 02:00:00:00:00:07");

    testbed_open(use(state, FORWARDER_DPDK), false);
    RUN("ip link show spn0 | grep -q 02:53:0a:00:00:01");
    testbed_close(bed);
    RUN("ip tuntap add spn0 mode tap multi_queue; ip link set spn0 address 02:00:00:00:00:08");
    testbed_open(bed, false);
    RUN("ip link show spn0 | grep -q 02:00:00:00:00:08");
}

/* Timestamps */

/* Stands in for fq, which not every kernel has: drops a frame that leaves with a time on it. */
static void drop_stamped_frames(struct testbed *bed, const char *name)
{
    static const struct bpf_insn program[] = {
        {.code = BPF_LDX | BPF_MEM | BPF_DW,
         .dst_reg = BPF_REG_0,
         .src_reg = BPF_REG_1,
         .off = offsetof(struct __sk_buff, tstamp)},
        {.code = BPF_JMP | BPF_JEQ, .dst_reg = BPF_REG_0, .off = 1, .imm = 0},
        {.code = BPF_ALU64 | BPF_MOV, .dst_reg = BPF_REG_0, .imm = TC_ACT_SHOT},
        {.code = BPF_JMP | BPF_EXIT},
    };
    const struct filter filter = {
        .protocol = ETH_P_IP,
        .program = bpf_load_classifier("like_fq", program, COUNT_OF(program), &bed->error)};
    struct netlink *netlink;

    if (filter.program == -EPERM)
        skip();
    assert_int_equal(netlink_open(&netlink, &bed->error), 0);
    assert_int_equal(
        filter_ensure(netlink, (int)if_nametoindex(name), PRIORITY_LAST + 1, &filter, &bed->error),
        0);
    netlink_close(netlink);
    close(filter.program);
}

static void receive_timestamps_do_not_reach_a_qdisc(void **state)
{
    struct testbed *bed = use(state, FORWARDER_TC);

    drop_stamped_frames(bed, "p0");
    drop_stamped_frames(bed, "p1");
    setsockopt(bed->listener, SOL_SOCKET, SO_TIMESTAMP, &(int){1}, sizeof(int));
    start(bed);

    /* The kernel takes a moment to begin stamping, and then the harm shows without our filters. */
    RUN("for name in p0 spinney-tree; do tc filter del dev $name ingress pref 83; done");
    for (int tries = 0; testbed_reach(bed, 0, FAR) & AT(1); tries++, usleep(1000))
        assert_true(tries < MAX_TRIES);
    assert_int_equal(testbed_reach(bed, LOCAL, 0), AT(1));
    AWAIT(bed, tc_forwards(bed));

    testbed_close(bed);
    assert_int_equal(dataplane_withdraw(NULL, NULL, &bed->error), 0);
    start(bed);
    assert_true(tc_forwards(bed));
}

/* The UDP port */

static void expect_port_refused(struct testbed *bed, const char *holder)
{
    testbed_expect_refusal(bed, holder);
    assert_non_null(strstr(bed->error.message, "UDP port 4789"));
    assert_non_null(strstr(bed->error.message, "'vxlan-port'"));
    RUN("! { ip link; ip rule; } | grep -E 'spn|spinney|^83:'");
}

static void whoever_holds_the_port_is_named(void **state)
{
    struct testbed *bed = use(state, FORWARDER_TC);
    const struct sockaddr_in any = {.sin_family = AF_INET, .sin_port = htons(4789)};
    const int other = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    assert_return_code(bind(other, (const struct sockaddr *)&any, sizeof(any)), errno);
    expect_port_refused(bed, "socket");
    close(other);
    RUN("ip link add name evpn up type vxlan dstport 4789 external");
    expect_port_refused(bed, "evpn, which is 'external'");
    RUN("ip link del evpn; ip link add name policy up type vxlan id 5 dstport 4789 gbp");
    expect_port_refused(bed, "policy, which is 'gbp'");

    RUN("ip link del policy; ip link add name plain up type vxlan id 5 dstport 4789");
    start(bed);
    assert_true(tc_forwards(bed));
    RUN("! ip link | grep spinney-trial");
}

/* Frames that leave with another port match no filter, and those that come in have the usual. */
static void the_port_moves_and_the_wire_stays(void **state)
{
    struct testbed *bed = use(state, FORWARDER_TC);
    static const uint16_t ports[] = {4800, 4801};

    RUN("sysctl -qw net.ipv4.conf.all.rp_filter=1");
    start(bed);
    for (size_t i = 0; i < COUNT_OF(ports); i++) {
        testbed_close(bed);
        bed->settings.vxlan_port = ports[i];
        if (testbed_try_open(bed, false) == -EPERM)
            skip();
        start(bed);
        RUN("ip link show evpn >/dev/null 2>&1 ||"
            "ip link add name evpn up type vxlan dstport 4789 external");
        assert_true(tc_forwards(bed));
    }
    RUN("ip address add 198.51.100.1/24 dev spn0");
    testbed_open(bed, true);
    RUN("ip address show spn0 | grep -q 198.51.100.1; tc qdisc del dev spinney-vtep clsact");
    assert_false(tc_forwards(bed));
    AWAIT(bed, tc_forwards(bed));

    RUN("ip link del evpn");
    bed->settings.vxlan_port = 0;
    start(bed);
    assert_true(tc_forwards(bed));
    testbed_close(bed);
    assert_int_equal(dataplane_withdraw(NULL, NULL, &bed->error), 0);
    RUN("! ip rule | grep ^83:");
}

/* Other tools */

/* Turns it on, or only asks. */
static bool checksum_offload(const struct testbed *bed, uint32_t command)
{
    struct ethtool_value value = {.cmd = command, .data = true};
    struct ifreq request = {.ifr_name = "spinney-vtep", .ifr_data = (void *)&value};

    assert_return_code(ioctl(bed->listener, SIOCETHTOOL, &request), errno);
    return value.data;
}

static void what_leads_the_tunnel_astray_is_undone(void **state)
{
    static const char *const changes[][2] = {
        {"ip link set spinney-vtep master lan", "! ip link show master lan | grep ."},
        {"ip link set spinney-tree master lan", "! ip link show master lan | grep ."},
        {"ip link set spinney-vtep down; ip link set spinney-vtep name x", "! ip link | grep -w x"},
        {"ip link set spinney-tree mtu 1000", "! ip link | grep 'mtu 1000'"},
        {"ip link set spn0 type vxlan local 10.0.0.9", "! ip -d link | grep 10.0.0.9"},
        {"ip link set spn0 type vxlan group 239.1.1.1 dev p3", "! ip -d link | grep 239.1.1.1"},
        {"ip link set spn0 type vxlan learning", "ip -d link show spn0 | grep nolearning"},
    };
    struct testbed *bed = use(state, FORWARDER_TC);

    RUN("ip link add name lan up type bridge");
    start(bed);
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        testbed_reconcile(bed); /* so that none is pending, and each must be noticed by itself */
        RUN("{ %s; } >/dev/null", changes[i][0]);
        assert_false(shell("{ %s; } >/dev/null", changes[i][1]));
        AWAIT(bed, shell("{ %s; } >/dev/null", changes[i][1]));
        AWAIT(bed, tc_forwards(bed));
    }
    testbed_reconcile(bed);
    checksum_offload(bed, ETHTOOL_STXCSUM);
    assert_true(checksum_offload(bed, ETHTOOL_GTXCSUM));
    AWAIT(bed, !checksum_offload(bed, ETHTOOL_GTXCSUM));
}

static void a_router_passes_frames_on_while_lo_or_its_interface_is_down(void **state)
{
    struct testbed *bed = use(state, FORWARDER_TC);

    RUN("ip link set lo down");
    start(bed);
    RUN("ip link set lo up"); /* the testbed needs it */
    assert_true(tc_forwards(bed));
    RUN("ip link set spn0 down");
    testbed_reconcile(bed);
    assert_int_equal(testbed_reach(bed, 0, FAR), AT(1) | AT(2));
    assert_string_equal(bed->fault.message, "");
}

static void a_port_cut_off_from_the_workers_is_a_fault(void **state)
{
    struct testbed *bed = use(state, FORWARDER_DPDK);
    const struct raw_frame frame = testbed_frame(bed);

    start(bed);
    RUN("ip link add name lan up type bridge; ip link set spn-data0 master lan");
    AWAIT(bed, shell("! ip link show master lan | grep -q ."));
    RUN("tc qdisc del dev spn-data1 clsact; tc qdisc add dev spn-data1 ingress_block 1 clsact");
    AWAIT(bed, strstr(bed->fault.message, "from p1 to the workers"));
    RUN("tc qdisc del dev spn-data1 clsact");
    AWAIT(bed, !bed->fault.message[0]);
    expect_both_ways(bed, &frame);
}

/* A TAP whose queue has no length is always full. */
static void congestion_rises_with_drops_and_never_falls(void **state)
{
    struct testbed *bed = use(state, FORWARDER_DPDK);
    const struct raw_frame frame = testbed_frame(bed);

    start(bed);
    expect_both_ways(bed, &frame);
    assert_int_equal(testbed_reach(bed, 1, FAR), 0);
    assert_int_equal(dataplane_congestion(bed->dataplane), 0);

    const struct raw_frame wrapped = testbed_encapsulate(&frame, FAR);
    RUN("ip link set spn-data0 txqueuelen 0");
    testbed_send(bed, "far0", &wrapped);
    assert_int_equal(dataplane_congestion(bed->dataplane), 1);
    dataplane_remove_port(bed->dataplane, 0);
    assert_true(dataplane_congestion(bed->dataplane) >= 1);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TESTBED_TEST(tagged_frames_under_dpdk), /* first, as DPDK's memory is sized once */
        TESTBED_TEST(tagged_frames_under_tc),
        TESTBED_TEST(the_address_follows_the_id_unless_the_interface_exists),
        TESTBED_TEST(receive_timestamps_do_not_reach_a_qdisc),
        TESTBED_TEST(whoever_holds_the_port_is_named),
        TESTBED_TEST(the_port_moves_and_the_wire_stays),
        TESTBED_TEST(what_leads_the_tunnel_astray_is_undone),
        TESTBED_TEST(a_router_passes_frames_on_while_lo_or_its_interface_is_down),
        TESTBED_TEST(a_port_cut_off_from_the_workers_is_a_fault),
        TESTBED_TEST(congestion_rises_with_drops_and_never_falls),
    };

    testbed_require_namespaces();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
