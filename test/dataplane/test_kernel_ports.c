/* Ports that are kernel interfaces: control frames, link events, and who may have a port. */
#include <dirent.h>
#include <linux/if_ether.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "dataplane/base/lock.h"
#include "dataplane/port/steer.h"
#include "test/support/testbed.h"

enum {
    NOBODY = 65534
};

static uint64_t send_control(struct testbed *bed, spn_port port)
{
    const struct raw_frame frame = testbed_control_frame(bed);

    dataplane_send(bed->dataplane, port, frame.bytes, frame.size);
    return testbed_arrivals(bed, &frame);
}

/* How many frames the listener gets on the port for this one. */
static uint32_t hear(struct testbed *bed, const char *sender, const struct raw_frame *frame,
                     spn_port port)
{
    const uint32_t before = bed->heard[port];

    testbed_send(bed, sender, frame);
    dataplane_poll(bed->dataplane);
    return bed->heard[port] - before;
}

static void control_frames_pass_closed_and_open_ports_and_go_no_further(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    for (spn_port port = 1; port <= 2; port++) {
        const struct raw_frame frame = testbed_control_frame(bed);
        assert_int_equal(hear(bed, port == 1 ? "far1" : "far2", &frame, port), 1);
        assert_int_equal(testbed_arrivals(bed, &frame), 0);
        assert_int_equal(send_control(bed, port), AT(port));
    }
}

static void a_control_frame_wakes_the_loop(void **state)
{
    struct testbed *bed = *state;
    struct raw_frame frame = testbed_control_frame(bed);

    testbed_open(bed, false);
    frame.size = SPN_MAX_FRAME;
    for (int i = 0; i < 100; i++)
        testbed_send(bed, "far3", &frame);
    AWAIT(bed, bed->heard[3] == 100);
}

static void only_both_address_and_ethertype_reach_the_daemon(void **state)
{
    struct testbed *bed = *state;
    struct raw_frame broadcast = testbed_control_frame(bed), lldp = testbed_control_frame(bed);

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    memset(broadcast.bytes, 0xff, ETH_ALEN);
    assert_int_equal(hear(bed, "far0", &broadcast, 0), 0);
    assert_int_equal(testbed_arrivals(bed, &broadcast), AT(1) | AT(LOCAL));
    lldp.bytes[ETH_HLEN - 1] = ETH_P_LLDP & 0xff;
    assert_int_equal(hear(bed, "far0", &lldp, 0), 0);
}

static void a_host_cannot_send_control_frames_through_the_bridge(void **state)
{
    struct testbed *bed = *state;
    struct raw_frame frame = testbed_control_frame(bed);

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0));
    RUN("ip link add name access up master spn0 type veth peer name host; ip link set host up;"
        "ip link set spn0 type bridge group_fwd_mask 0x4000; ip link show access >/dev/null");
    assert_int_equal(hear(bed, "host", &frame, 0), 0);
    assert_false(testbed_arrivals(bed, &frame) & AT(0));
    testbed_send(bed, "spn0", &frame);
    assert_false(testbed_arrivals(bed, &frame) & AT(0));

    frame.bytes[ETH_HLEN - 1] = ETH_P_LLDP & 0xff;
    testbed_send(bed, "host", &frame);
    assert_true(testbed_arrivals(bed, &frame) & AT(0));
}

/* The queue is full, and would take two minutes to drain. */
static void control_frames_overtake_data_in_a_shaper(void **state)
{
    struct testbed *bed = *state;
    struct raw_frame data = testbed_frame(bed);
    const struct raw_frame control = testbed_control_frame(bed);
    const int program = steer_load_priority_program(&bed->error);

    if (program < 0)
        skip();
    close(program);
    RUN("ip link set p0 txqueuelen 1000;"
        "tc qdisc add dev p0 root handle 1: tbf rate 100kbit burst 1600 limit 100000;"
        "tc qdisc add dev p0 parent 1:1 pfifo_fast");
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    data.size = SPN_MAX_FRAME;
    for (int i = 0; i < 1100; i++) {
        testbed_send(bed, "far1", &data);
        testbed_arrivals(bed, &control); /* empties the listener */
    }
    RUN("tc -s qdisc show dev p0 | grep -Eq 'backlog [^ ]+ [0-9]{3,}p'");
    dataplane_send(bed->dataplane, 0, control.bytes, control.size);
    AWAIT(bed, testbed_arrivals(bed, &control) == AT(0));
}

static void carrier_mtu_and_speed_are_reported(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    const struct port_state first = bed->states[1];
    assert_int_equal(first.speed_mbps, 10000);
    RUN("ip link set far1 down");
    AWAIT(bed, !bed->states[1].carrier);
    RUN("ip link set far1 up; ip link set p1 mtu 576");
    AWAIT(bed, bed->states[1].carrier && bed->states[1].mtu == 576);
    assert_int_not_equal(bed->states[1].carrier_changes, first.carrier_changes);
    AWAIT(bed, shell("ip link show spn0 | grep -q 'mtu 1500'"));
}

static void a_restart_reports_the_same_count_of_carrier_changes(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    const uint32_t count = bed->states[0].carrier_changes;
    testbed_open(bed, true);
    assert_int_equal(bed->states[0].carrier_changes, count);
}

static int count_descriptors(void)
{
    DIR *folder = opendir("/proc/self/fd");
    int count = 0;

    assert_non_null(folder);
    while (readdir(folder))
        count++;
    closedir(folder);
    return count;
}

static void a_port_is_waited_for_and_rejoins_when_made_anew(void **state)
{
    struct testbed *bed = *state;

    RUN("ip link del p2");
    testbed_open(bed, false);
    assert_false(bed->states[2].present);
    const int descriptors = count_descriptors();

    for (int i = 0; i < 10; i++) {
        const uint32_t earlier = bed->states[2].carrier_changes;
        const struct raw_frame frame = testbed_control_frame(bed);
        RUN("ip link del p2 2>/dev/null || :; ip link add name p2 index 99 up type veth peer name "
            "far2;"
            "ip link set far2 up; ip link show p2 >/dev/null");
        AWAIT(bed, bed->states[2].carrier && bed->states[2].carrier_changes != earlier);
        assert_int_equal(hear(bed, "far2", &frame, 2), 1);
        assert_int_equal(send_control(bed, 2), AT(2));
    }
    RUN("ip link del p2");
    AWAIT(bed, !bed->states[2].present);
    assert_int_equal(count_descriptors(), descriptors);
}

static void lost_link_events_are_made_up_for(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    RUN("seq 6000 | sed 's/^/link set lo alias /' | ip -batch -; ip link set far0 down;"
        "ip link del p1; ip link show p0 >/dev/null");
    dataplane_poll(bed->dataplane);
    assert_int_equal(testbed_counter(bed, "netlink_overflows"), 1);
    assert_false(bed->states[0].carrier);
    assert_false(bed->states[1].present);
    assert_true(bed->states[2].carrier);
}

static void steering_that_is_removed_comes_back(void **state)
{
    struct testbed *bed = *state;
    const struct raw_frame frame = testbed_control_frame(bed);

    testbed_open(bed, false);
    RUN("tc qdisc del dev p0 clsact; tc filter del dev spnctl1 ingress");
    AWAIT(bed, hear(bed, "far0", &frame, 0) == 1 && send_control(bed, 1) == AT(1));
    RUN("ip link del spnctl0; ip link set spnctl1 down");
    AWAIT(bed, send_control(bed, 0) == AT(0) && send_control(bed, 1) == AT(1));
    const uint32_t heard = bed->heard[0];
    testbed_send(bed, "far0", &frame);
    AWAIT(bed, bed->heard[0] > heard);
}

static void a_second_daemon_is_refused_and_changes_nothing(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    struct testbed second = {.settings = bed->settings, .loop = bed->loop};

    strcpy(second.settings.interface, "spn1");
    assert_int_equal(testbed_try_open(&second, false), -EBUSY);
    assert_string_equal(second.error.message, "p0 is in use by another spinneyd");
    assert_int_equal(if_nametoindex("spn1"), 0);
    assert_int_equal(dataplane_withdraw(NULL, NULL, &second.error), -EBUSY);
    assert_int_equal(dataplane_close_ports(&second.error), 0);

    memset(second.settings.ports, 0, sizeof(second.settings.ports));
    testbed_open(&second, false); /* on nothing of the first's, it is welcome */
    testbed_close(&second);
    strcpy(second.settings.interface, "spn0");
    assert_int_equal(testbed_try_open(&second, false), -EBUSY);
    assert_int_equal(testbed_reach(bed, 0, 0), AT(1) | AT(LOCAL));
}

static void unfit_interfaces_are_refused_with_the_cause(void **state)
{
    struct testbed *bed = *state;

    RUN("ip link add spn0 type bridge stp_state 1");
    testbed_expect_refusal(bed, "spn0 runs STP");
    bed->settings.forwarder = FORWARDER_TC;
    testbed_expect_refusal(bed, "spn0 exists and is not");
    bed->settings.router_id = 0x7f000001;
    testbed_expect_refusal(bed, "127.0.0.1 cannot be the source");

    RUN("ip link del spn0; tc qdisc add dev p0 clsact;"
        "tc filter add dev p0 ingress pref 84 u32 match u32 0 0 classid 1:1");
    bed->settings.router_id = TESTBED_ID;
    testbed_expect_refusal(bed, "port p0: another tc filter has priority 84");
    RUN("tc filter show dev p0 ingress | grep -q 'flowid 1:1'");
    strcpy(bed->settings.ports[0].name, "lo");
    testbed_expect_refusal(bed, "port lo: this kind of interface cannot be a port");
    RUN("! ip link | grep -q spinney");
}

static void a_refused_port_leaves_the_other_new_ones_untouched(void **state)
{
    struct testbed *bed = *state;
    struct port_settings added[DATAPLANE_MAX_PORTS] = {[2] = {.name = "p2"}, [3] = {.name = "lo"}};

    bed->settings.ports[2].name[0] = bed->settings.ports[3].name[0] = '\0';
    RUN("ip link add lan type bridge; ip link set p2 master lan");
    testbed_open(bed, false);
    assert_int_equal(testbed_reload(bed, added), -EINVAL);
    added[3] = (struct port_settings){.name = "d0", .device = "nonsense"};
    assert_int_equal(testbed_reload(bed, added), -EINVAL);
    RUN("ip link show p2 | grep -q 'master lan'");
    added[3] = (struct port_settings){.name = "p3"};
    assert_int_equal(testbed_reload(bed, added), 0);
}

/* The kernel shows no filters on a block that is shared, but refuses to add any. */
static void a_port_that_fails_late_sends_the_other_new_ones_back(void **state)
{
    struct testbed *bed = *state;
    const struct port_settings added[DATAPLANE_MAX_PORTS] = {
        [2] = {.name = "p2"}, [3] = {.name = "p3"}};

    bed->settings.ports[2].name[0] = bed->settings.ports[3].name[0] = '\0';
    RUN("ip link add name lan up type bridge; ip link set p2 master lan allmulticast on;"
        "ip link set p3 master lan; tc qdisc add dev p3 ingress_block 1 clsact");
    testbed_open(bed, false);
    assert_true(testbed_reload(bed, added) < 0);
    assert_non_null(strstr(bed->error.message, "port p3: "));
    AWAIT(bed, testbed_reach(bed, 2, 0) == AT(3));
    RUN("ip link show p2 | grep -q ALLMULTI; ! ip link show master lan | grep -q spinney");
    assert_false(bed->states[2].present);
}

static void a_lock_outlasts_any_number_of_refusals(void **state)
{
    struct testbed *bed = *state;
    struct lock_set second = {0};

    RUN("sysctl -qw net.core.somaxconn=4");
    testbed_open(bed, false);
    for (uint32_t turns = 0; turns < 20; testbed_turn(bed, &turns, "nothing"))
        assert_int_equal(lock_acquire(&second, "p0", &bed->error), -EBUSY);
}

static void a_bad_device_or_a_used_routing_table_is_refused_before_any_change(void **state)
{
    struct testbed *bed = *state;

    strcpy(bed->settings.ports[3].device, "nonsense");
    testbed_expect_refusal(bed, "port p3: 'nonsense' is neither");
    bed->settings.ports[3].device[0] = '\0';
    bed->settings.forwarder = FORWARDER_TC;
    RUN("ip route add 198.51.100.0/24 dev p0 table 83");
    testbed_expect_refusal(bed, "routing table 83 holds other routes");
    RUN("! ip link | grep -q spinney");
}

static void a_lock_that_is_no_daemons_is_ignored(void **state)
{
    struct testbed *bed = *state;
    const struct sockaddr_un address = {AF_UNIX, "\0spinney/p0"};
    const socklen_t size = offsetof(struct sockaddr_un, sun_path) + sizeof("spinney/p0");
    const int other = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    testbed_close(bed);
    assert_int_equal(bind(other, (const struct sockaddr *)&address, size), 0);
    testbed_open(bed, true);
    assert_int_equal(testbed_reach(bed, 0, 0), AT(1) | AT(LOCAL));
    testbed_close(bed);

    const bool has_second_user = seteuid(NOBODY) == 0; /* a user namespace has none */
    if (has_second_user) {
        assert_int_equal(listen(other, SOMAXCONN), 0);
        assert_int_equal(seteuid(0), 0);
    }
    assert_int_equal(dataplane_close_ports(&bed->error), 0);
    assert_int_equal(testbed_reach(bed, 0, 0), 0);
    close(other);
    if (!has_second_user)
        skip();
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TESTBED_TEST(control_frames_pass_closed_and_open_ports_and_go_no_further),
        TESTBED_TEST(a_control_frame_wakes_the_loop),
        TESTBED_TEST(only_both_address_and_ethertype_reach_the_daemon),
        TESTBED_TEST(a_host_cannot_send_control_frames_through_the_bridge),
        TESTBED_TEST(control_frames_overtake_data_in_a_shaper),
        TESTBED_TEST(carrier_mtu_and_speed_are_reported),
        TESTBED_TEST(a_restart_reports_the_same_count_of_carrier_changes),
        TESTBED_TEST(a_port_is_waited_for_and_rejoins_when_made_anew),
        TESTBED_TEST(lost_link_events_are_made_up_for),
        TESTBED_TEST(steering_that_is_removed_comes_back),
        TESTBED_TEST(a_second_daemon_is_refused_and_changes_nothing),
        TESTBED_TEST(unfit_interfaces_are_refused_with_the_cause),
        TESTBED_TEST(a_refused_port_leaves_the_other_new_ones_untouched),
        TESTBED_TEST(a_port_that_fails_late_sends_the_other_new_ones_back),
        TESTBED_TEST(a_lock_outlasts_any_number_of_refusals),
        TESTBED_TEST(a_bad_device_or_a_used_routing_table_is_refused_before_any_change),
        TESTBED_TEST(a_lock_that_is_no_daemons_is_ignored),
    };

    testbed_require_namespaces();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
