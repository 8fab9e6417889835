/* DPDK's drivers and the fast path's TAPs, as they really are. */
#include <linux/if_ether.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/ethdev/eal.h"
#include "dataplane/fastpath/fastpath.h"
#include "test/support/testbed.h"

enum {
    JUMBO = 9000,
    WRAPPING = 50,
    FAR = 0x0a000002,
};

static const struct port_settings packet_device = {"d0", "net_af_packet0,iface=p3"};

/* The workers take their time. */
static void expect_arrivals(struct testbed *bed, const char *sender, const struct raw_frame *frame,
                            uint64_t places)
{
    uint64_t reached = 0;

    testbed_send(bed, sender, frame);
    AWAIT(bed, (reached |= testbed_arrivals(bed, frame)) == places);
}

static void the_tap_of_a_device_is_kept_fit_for_data(void **state)
{
    struct testbed *bed = *state;

    bed->settings.ports[3] = packet_device;
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(3));
    testbed_reconcile(bed);
    RUN("ip link set d0 down");
    AWAIT(bed, shell("ip link show d0 | grep -q 'state UP'"));
    testbed_reconcile(bed);
    RUN("ip link set d0 mtu 576");
    AWAIT(bed, shell("ip link show d0 | grep -q 'mtu 1500.*state UP'"));
}

static void the_fast_path_carries_jumbo_frames(void **state)
{
    struct testbed *bed = *state;
    const struct raw_frame local = testbed_long_frame(bed, ETH_HLEN + JUMBO - WRAPPING);
    const struct raw_frame inner = testbed_long_frame(bed, local.size);
    const struct raw_frame wrapped = testbed_encapsulate(&inner, FAR);

    RUN("for i in p0 p1 far0 far1; do ip link set $i mtu %d; done", JUMBO);
    bed->settings.forwarder = FORWARDER_DPDK;
    bed->settings.mtu = JUMBO;
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    expect_arrivals(bed, "spn0", &local, AT(0) | AT(1));
    expect_arrivals(bed, "far0", &wrapped, AT(1) | AT(LOCAL));
}

static void a_device_serves_the_least_mtu_and_is_left_as_it_was(void **state)
{
    struct testbed *bed = *state;
    const struct raw_frame frame = testbed_long_frame(bed, ETH_HLEN + SPN_MIN_MTU);

    bed->settings.ports[3] = packet_device;
    bed->settings.mtu = SPN_MIN_MTU;
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(3));
    AWAIT(bed, shell("bridge link show dev d0 | grep -q forwarding"));
    expect_arrivals(bed, "far3", &frame, AT(0) | AT(LOCAL));
    RUN("ip link show p3 | grep -q PROMISC");
    testbed_close(bed);
    RUN("! ip link show p3 | grep -q PROMISC");
}

static void a_device_whose_queues_come_in_pairs_gets_as_many_each_way(void **state)
{
    struct testbed *bed = *state;

    bed->settings.ports[3] = (struct port_settings){"d0", "net_tap0,iface=beneath"};
    bed->settings.queues = 2;
    testbed_open(bed, false);
    assert_true(bed->states[3].carrier);
}

/* Both ends are ports here. Their numbers are odd, so the second worker sends for them. */
static void a_guest_and_its_host_hear_each_other_with_queues_to_spare(void **state)
{
    struct testbed *bed = *state;
    struct port_settings *host = &bed->settings.ports[1], *guest = &bed->settings.ports[3];
    const struct raw_frame frame = testbed_control_frame(bed);
    char folder[] = "/tmp/spinney-vhost-XXXXXX";

    assert_non_null(mkdtemp(folder));
    sprintf(host->device, "net_vhost0,iface=%s/socket,queues=2", folder);
    sprintf(guest->device, "net_virtio_user0,path=%s/socket,queues=2", folder);
    bed->settings.forwarder = FORWARDER_DPDK;
    bed->settings.queues = 1;
    while (bed->settings.core_count < 2)
        bed->settings.cores[bed->settings.core_count++] = (uint16_t)sched_getcpu();
    testbed_open(bed, false);
    RUN("rm -r %s", folder);
    for (uint32_t turns = 0; !bed->heard[1] || !bed->heard[3];) {
        dataplane_send(bed->dataplane, 1, frame.bytes, frame.size);
        dataplane_send(bed->dataplane, 3, frame.bytes, frame.size);
        testbed_turn(bed, &turns, "a frame each way");
    }
}

static void a_tap_that_was_made_beforehand_keeps_its_addresses(void **state)
{
    struct testbed *bed = *state;

    RUN("ip tuntap add spn0 mode tap multi_queue; ip link set spn0 address 02:00:00:00:00:42;"
        "ip address add 198.51.100.1/24 dev spn0; sysctl -qw net.ipv6.conf.spn0.disable_ipv6=0;"
        "ip address add 2001:db8::1/64 dev spn0");
    bed->settings.forwarder = FORWARDER_DPDK;
    testbed_open(bed, false);
    testbed_open(bed, false);
    RUN("ip address show spn0 | grep -Ec '02:00:00:00:00:42|198.51.100.1|2001:db8::1' | grep -qx "
        "3");
}

static void what_dpdk_refuses_is_found_before_any_change(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    testbed_close(bed);
    bed->settings.ports[1].name[0] = '\0';
    bed->settings.ports[3] = packet_device;
    bed->settings.mtu = JUMBO;
    testbed_expect_refusal(bed, "for an MTU of 9000: Frame size (9018) > device max frame size");

    bed->settings.ports[3].name[0] = '\0';
    bed->settings.forwarder = FORWARDER_DPDK;
    bed->settings.cores[bed->settings.core_count++] = CPU_SETSIZE - 1;
    testbed_expect_refusal(bed, "may not use that core");
    bed->settings.core_count = 0;
    strcpy(bed->settings.interface, "far3");
    testbed_expect_refusal(bed, "far3 has to be a multi-queue TAP");

    bed->settings.forwarder = FORWARDER_BRIDGE;
    strcpy(bed->settings.interface, "spn0");
    assert_int_equal(testbed_reach(bed, 0, 0), AT(1) | AT(LOCAL));
}

/* DPDK starts once, and must then have the memory for every test. */
static int start_dpdk(void **state)
{
    const struct dataplane_settings roomy = {.mtu = JUMBO, .ports = {packet_device}};

    (void)state;
    return eal_start(&roomy, fastpath_megabytes(&roomy), &(struct error){0});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TESTBED_TEST(the_tap_of_a_device_is_kept_fit_for_data),
        TESTBED_TEST(the_fast_path_carries_jumbo_frames),
        TESTBED_TEST(a_device_serves_the_least_mtu_and_is_left_as_it_was),
        TESTBED_TEST(a_device_whose_queues_come_in_pairs_gets_as_many_each_way),
        TESTBED_TEST(a_guest_and_its_host_hear_each_other_with_queues_to_spare),
        TESTBED_TEST(a_tap_that_was_made_beforehand_keeps_its_addresses),
        TESTBED_TEST(what_dpdk_refuses_is_found_before_any_change),
    };

    testbed_require_namespaces();
    return cmocka_run_group_tests(tests, start_dpdk, NULL);
}
