/*
 * Ports on NICs and kernels that this machine lacks. A veth whose peer has the same index reports
 * carrier as late as a NIC, and a macvlan filters multicast as one does. For the rest, the calls to
 * the kernel are intercepted: an alias stands for a switch id, and names the driver.
 */
#include <fcntl.h>
#include <linux/ethtool.h>
#include <linux/sockios.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "dataplane/host/host.h"
#include "dataplane/netlink/netlink.h"
#include "test/support/testbed.h"

enum {
    FAR_ID = 0x0a000002,
};

static const char *driver_name; /* that every interface gives, or NULL */
static bool nics_sleep, kernel_lacks_marks;
static bool events_are_lost; /* so that only polling can find anything out */

static void alias_to_switch_id(struct nlmsghdr *message)
{
    struct nlattr *alias = nlmsg_find_attr(message, sizeof(struct ifinfomsg), IFLA_IFALIAS);

    if (alias)
        alias->nla_type = IFLA_PHYS_SWITCH_ID;
}

ssize_t recv(int fd, void *buf, size_t n, int flags)
{
    struct sockaddr_nl from = {0};
    const ssize_t size =
        syscall(SYS_recvfrom, fd, buf, n, flags, &from, &(socklen_t){sizeof(from)});
    int left = from.nl_family == AF_NETLINK && size <= (ssize_t)n ? (int)size : 0;

    if (left > 0 && from.nl_groups && events_are_lost)
        return 0;
    for (struct nlmsghdr *message = buf; nlmsg_ok(message, left);
         message = nlmsg_next(message, &left)) {
        struct nlmsgerr *refusal = nlmsg_data(message);

        if (message->nlmsg_type == RTM_NEWLINK)
            alias_to_switch_id(message);
        else if (kernel_lacks_marks && message->nlmsg_type == NLMSG_ERROR &&
                 refusal->msg.nlmsg_type >= RTM_NEWLINKPROP)
            refusal->error = -EOPNOTSUPP;
    }
    return size;
}

int ioctl(int fd, unsigned long request, ...)
{
    va_list arguments;

    va_start(arguments, request);
    struct ifreq *argument = va_arg(arguments, struct ifreq *);
    va_end(arguments);
    if (request == SIOCADDMULTI && nics_sleep) {
        errno = ENODEV;
        return -1;
    }

    const int result = (int)syscall(SYS_ioctl, fd, request, argument);
    if (request == SIOCETHTOOL && driver_name) {
        struct ethtool_drvinfo *info = (struct ethtool_drvinfo *)argument->ifr_data;

        if (info->cmd == ETHTOOL_GDRVINFO)
            snprintf(info->driver, sizeof(info->driver), "%s", driver_name);
    }
    return result;
}

static int set_up(void **state)
{
    driver_name = NULL;
    nics_sleep = kernel_lacks_marks = events_are_lost = false;
    return testbed_set_up(state);
}

static bool warns(const struct testbed *bed, const char *words)
{
    struct host_findings findings;
    struct error error;

    if (host_inspect(&bed->settings, &findings, &error))
        fail_msg("%s", error.message);
    for (uint32_t i = 0; i < findings.warnings.count; i++)
        if (strstr(findings.warnings.texts[i], words))
            return true;
    return false;
}

/* Stacked ports */

/* Descriptors of network namespaces. The dataplane and p0 are at home. */
static int home, away;
static const char macvlan[] =
    "ip link add link nic name p0 index 91 netns $home type macvlan mode passthru";

static void run_in(int namespace, const char *command)
{
    assert_int_equal(setns(namespace, CLONE_NEWNET), 0);
    RUN("home=/proc/%d/fd/%d away=/proc/%d/fd/%d; %s", getpid(), home, getpid(), away, command);
    assert_int_equal(setns(home, CLONE_NEWNET), 0);
}

/* `stacking` makes p0 at home, above the interface "nic". */
static void expect_polling(struct testbed *bed, bool nic_at_home, const char *stacking)
{
    home = open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC);
    assert_int_equal(unshare(CLONE_NEWNET), 0);
    away = open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC);

    const int nic = nic_at_home ? home : away, far = nic_at_home ? away : home;
    run_in(home, "ip link del p0; ip link add name end index 90 type veth peer name end index 90 "
                 "netns $away");
    run_in(nic, "ip link set end name nic up");
    run_in(nic, stacking);
    run_in(far, "ip link set end name far up");
    RUN("ip link set p0 up");
    testbed_open(bed, false);
    testbed_reconcile(bed);

    events_are_lost = true;
    run_in(far, "ip link set far down");
    AWAIT(bed, !bed->states[0].carrier);
    events_are_lost = false;
    run_in(far, "ip link set far up");
    AWAIT(bed, bed->states[0].carrier);

    /* The kernel may never pass on so short a flap, though the cable could have moved. */
    const uint32_t changes = bed->states[0].carrier_changes;
    run_in(far, "printf 'link set far %s\\n' down up | ip -batch -");
    AWAIT(bed, bed->states[0].carrier && bed->states[0].carrier_changes != changes);
    close(home);
    close(away);
}

static void the_nic_below_a_port_is_polled(void **state)
{
    expect_polling(*state, true, macvlan);
}

static void a_nic_in_another_namespace_is_polled(void **state)
{
    expect_polling(*state, false, macvlan);
}

static void a_nic_is_polled_through_many_layers_and_namespaces(void **state)
{
    expect_polling(*state, false,
                   "ip link add link nic name outer up type vlan protocol 802.1ad id 5; "
                   "ip link add link outer name inner index 92 netns $home type vlan id 6; "
                   "nsenter --net=$home sh -ec 'ip link set inner up; "
                   "ip link add link inner name p0 type macvlan mode passthru'");
}

/* Switch chips */

static const char in_a_switch[] = "belongs to a hardware switch";

static void a_switch_port_is_refused_under_bridge_alone(void **state)
{
    struct testbed *bed = *state;
    const struct port_settings added[DATAPLANE_MAX_PORTS] = {[3] = {.name = "p3"}};

    RUN("ip link set p3 alias chip");
    assert_true(warns(bed, "the daemon refuses port p3: it belongs to a hardware switch"));
    testbed_expect_refusal(bed, "use 'forwarder: tc'");
    RUN("! ip link | grep -q spinney");

    bed->settings.forwarder = FORWARDER_TC;
    assert_false(warns(bed, in_a_switch));
    testbed_open(bed, false);
    testbed_close(bed);
    bed->settings.forwarder = FORWARDER_BRIDGE;
    testbed_expect_refusal(bed, in_a_switch);

    bed->settings.ports[3].name[0] = '\0';
    testbed_open(bed, false);
    assert_int_equal(testbed_reload(bed, added), -EINVAL);
    assert_non_null(strstr(bed->error.message, in_a_switch));
}

static void a_switch_port_that_turns_up_later_is_left_out(void **state)
{
    struct testbed *bed = *state;

    RUN("ip link set p3 down; ip link set p3 name late alias chip");
    testbed_open(bed, false);
    RUN("ip link set late name p3; ip link set p3 up");
    AWAIT(bed, strstr(bed->states[3].absence, in_a_switch));
    assert_non_null(strstr(bed->log, in_a_switch));
    testbed_install_branches(bed, AT(0) | AT(1) | AT(3));
    assert_int_equal(testbed_reach(bed, 0, 0), AT(1) | AT(LOCAL));

    RUN("ip link set p1 alias chip");
    testbed_reconcile(bed);
    assert_false(bed->states[1].present);
    assert_int_equal(testbed_reach(bed, 0, 0), AT(LOCAL));
    RUN("ip link set p1 alias ''; ip link del p3");
    AWAIT(bed, bed->states[1].carrier && !*bed->states[3].absence);
}

static void a_nic_that_merely_has_a_switch_id_is_bridged(void **state)
{
    struct testbed *bed = *state;

    driver_name = "i40e";
    RUN("ip link set p1 alias chip");
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    assert_int_equal(testbed_reach(bed, 0, 0), AT(1) | AT(LOCAL));

    driver_name = ""; /* as while it is being reset */
    RUN("ip link set p1 mtu 1600; ip link set spn0 type bridge stp_state 1");
    AWAIT(bed, shell("ip -details link show spn0 | grep -q 'stp_state 0'"));
    RUN("ip link show p1 | grep -q 'master spn0'");
}

static void a_switch_below_a_bond_or_a_vlan_is_found(void **state)
{
    struct testbed *bed = *state;

    RUN("ip link set p3 down; ip link set p3 name swp alias chip; "
        "ip link add name p3 up type bond miimon 100");
    assert_int_equal(testbed_try_open(bed, false), 0);
    assert_true(bed->states[3].present);
    testbed_reconcile(bed);
    RUN("ip link set swp master p3");
    AWAIT(bed, strstr(bed->states[3].absence, "swp, below it, belongs to a hardware switch"));
    RUN("! ip link show p3 | grep -q 'master spn0'");
    testbed_close(bed);

    RUN("ip link set p3 down; ip link set p3 name lag; ip link add link lag name p3 type vlan id "
        "7");
    testbed_expect_refusal(bed, "swp, below it,");
    driver_name = "dsa";
    assert_int_equal(testbed_try_open(bed, false), 0);
}

/* SR-IOV functions */

static void expect_both_addresses_without_allmulti(struct testbed *bed)
{
    const struct raw_frame control = testbed_control_frame(bed);
    const uint32_t heard = bed->heard[0];

    RUN("ip link set p0 allmulticast off");
    testbed_send(bed, "far0", &control);
    AWAIT(bed, bed->heard[0] > heard);
    testbed_install_branches(bed, AT(0) | AT(1));
    testbed_close(bed);
    RUN("ip link set p0 allmulticast off");
    /* A macvlan passes multicast on from a work queue. */
    const struct raw_frame inner = testbed_frame(bed), data = testbed_encapsulate(&inner, FAR_ID);
    testbed_send(bed, "far0", &data);
    AWAIT(bed, testbed_arrivals(bed, &data) & AT(1));
}

static void use_tc_on_a_macvlan(struct testbed *bed)
{
    bed->settings.forwarder = FORWARDER_TC;
    RUN("ip link set p0 down; ip link set p0 name vf up; "
        "ip link add link vf name p0 up type macvlan mode private");
}

static void both_addresses_are_joined_until_the_port_is_given_up(void **state)
{
    struct testbed *bed = *state;

    use_tc_on_a_macvlan(bed);
    testbed_open(bed, false);
    testbed_open(bed, true);
    expect_both_addresses_without_allmulti(bed);
    assert_int_equal(dataplane_withdraw(NULL, NULL, &bed->error), 0);
    RUN("! ip maddress | grep static");
}

static void a_nic_that_was_asleep_joins_when_it_has_carrier(void **state)
{
    struct testbed *bed = *state;

    use_tc_on_a_macvlan(bed);
    nics_sleep = true;
    testbed_open(bed, false);
    RUN("ip link set far0 down");
    AWAIT(bed, !bed->states[0].carrier);
    assert_true(bed->states[0].present);
    nics_sleep = false;
    RUN("ip link set far0 up");
    AWAIT(bed, shell("ip maddress show dev p0 | grep -q static"));
    expect_both_addresses_without_allmulti(bed);
}

static void a_virtual_function_is_warned_of(void **state)
{
    struct testbed *bed = *state;

    assert_false(warns(bed, "SR-IOV"));
    driver_name = "iavf";
    assert_true(warns(bed, "vf NUMBER spoofchk off trust on"));
    use_tc_on_a_macvlan(bed);
    assert_true(warns(bed, "vf is an SR-IOV function"));
    assert_true(warns(bed, "vf NUMBER spoofchk off"));
    assert_false(warns(bed, "trust on"));
}

/* Old kernels */

static void a_kernel_without_alternative_names_is_refused(void **state)
{
    struct testbed *bed = *state;

    assert_false(warns(bed, "Linux 5.5"));
    kernel_lacks_marks = true;
    assert_true(warns(bed, "run Linux 5.5 or later"));
    testbed_expect_refusal(bed, "run Linux 5.5 or later");
    assert_int_equal(if_nametoindex("spn0"), 0);
}

#define TEST(test) cmocka_unit_test_setup_teardown(test, set_up, testbed_tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        TEST(the_nic_below_a_port_is_polled),
        TEST(a_nic_in_another_namespace_is_polled),
        TEST(a_switch_port_is_refused_under_bridge_alone),
        TEST(a_switch_port_that_turns_up_later_is_left_out),
        TEST(a_nic_that_merely_has_a_switch_id_is_bridged),
        TEST(both_addresses_are_joined_until_the_port_is_given_up),
        TEST(a_nic_that_was_asleep_joins_when_it_has_carrier),
        TEST(a_virtual_function_is_warned_of),
        TEST(a_kernel_without_alternative_names_is_refused),
    };
    const struct CMUnitTest guest_tests[] = {
        TEST(the_nic_below_a_port_is_polled),
        TEST(a_nic_is_polled_through_many_layers_and_namespaces),
        TEST(a_switch_below_a_bond_or_a_vlan_is_found),
    };

    testbed_require_namespaces();
    if (testbed_in_guest())
        return cmocka_run_group_tests(guest_tests, NULL, NULL);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
