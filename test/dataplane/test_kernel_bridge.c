/* What is particular to the bridge forwarder. */
#include <linux/if_ether.h>
#include <string.h>

#include "dataplane/netlink/netdev.h"
#include "dataplane/netlink/netlink.h"
#include "test/support/testbed.h"

static void an_open_port_falls_shut_with_its_carrier_without_a_daemon(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    testbed_close(bed);
    RUN("for s in down up; do ip link set far0 $s; ip link show p0 >/dev/null; done");
    assert_int_equal(testbed_reach(bed, 0, 0), 0);
    assert_int_equal(testbed_reach(bed, 1, 0), AT(LOCAL));
}

static void a_port_that_somebody_opens_or_closes_is_put_back(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    RUN("ip link set p2 state up; ip link set p1 state dormant");
    assert_int_equal(testbed_reach(bed, 0, 0), AT(2) | AT(LOCAL));
    AWAIT(bed, testbed_reach(bed, 0, 0) == (AT(1) | AT(LOCAL)));
}

/* Where unicast from far0 goes, to the host whose address ends in that byte. */
static uint64_t unicast_to(struct testbed *bed, uint8_t host)
{
    struct raw_frame frame = testbed_frame(bed);

    memcpy(frame.bytes, (uint8_t[]){2, 0, 0, 0, 0, host}, ETH_ALEN);
    testbed_send(bed, "far0", &frame);
    return testbed_arrivals(bed, &frame) & ~AT(LOCAL);
}

static void speak(struct testbed *bed, const char *far, uint8_t host)
{
    struct raw_frame frame = testbed_frame(bed);

    frame.bytes[2 * ETH_ALEN - 1] = host;
    testbed_send(bed, far, &frame);
}

static void a_flush_forgets_our_ports_and_spares_access_ports(void **state)
{
    struct testbed *bed = *state;

    bed->settings.ports[3].name[0] = '\0';
    RUN("ip link add spn0 type bridge; ip link set p3 master spn0");
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1) | AT(2));
    speak(bed, "far1", 11);
    speak(bed, "far3", 33);
    assert_int_equal(unicast_to(bed, 11), AT(1));
    assert_int_equal(unicast_to(bed, 33), AT(3));

    dataplane_flush(bed->dataplane);
    assert_int_equal(unicast_to(bed, 11), AT(1) | AT(2) | AT(3));
    assert_int_equal(unicast_to(bed, 33), AT(3));
}

static bool knows(const char *port, int host)
{
    return shell("bridge fdb show dev %s | grep -q 02:00:00:00:00:%02x", port, host);
}

static bool has_backup(int port)
{
    return shell("bridge -details link show dev p%d | grep -q backup_port", port);
}

/* Opens the ports 0 to 2, and has the host 11 speak behind port 1. */
static void learn_on_port_1(struct testbed *bed)
{
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1) | AT(2));
    AWAIT(bed, has_backup(1));
    speak(bed, "far1", 11);
    assert_int_equal(unicast_to(bed, 11), AT(1));
}

static void a_cut_port_keeps_its_addresses_until_the_flush(void **state)
{
    struct testbed *bed = *state;

    learn_on_port_1(bed);
    RUN("ip link set far1 down; ip link show p1 >/dev/null");
    testbed_install_branches(bed, AT(0) | AT(2) | AT(3));
    assert_true(knows("p1", 11));
    dataplane_flush(bed->dataplane);
    assert_int_equal(unicast_to(bed, 11), AT(2) | AT(3));
}

static void a_closed_port_loses_its_addresses_without_a_flush(void **state)
{
    struct testbed *bed = *state;

    learn_on_port_1(bed);
    testbed_install_branches(bed, AT(0) | AT(2));
    AWAIT(bed, unicast_to(bed, 11) == AT(2));
}

static void a_port_gets_another_backup_when_its_own_is_removed(void **state)
{
    struct testbed *bed = *state;

    learn_on_port_1(bed);
    dataplane_remove_port(bed->dataplane, 2);
    assert_false(has_backup(1));
    AWAIT(bed, has_backup(1));
}

static void the_kernel_forgets_by_itself_once_the_daemon_has_gone(void **state)
{
    struct testbed *bed = *state;

    learn_on_port_1(bed);
    speak(bed, "far2", 22);
    testbed_install_branches(bed, AT(0) | AT(1));
    testbed_close(bed);
    assert_false(knows("p2", 22));
    assert_true(knows("p1", 11));
    assert_false(has_backup(1));

    RUN("ip link set p1 type bridge_slave backup_port p0"); /* as a crash leaves it */
    assert_int_equal(dataplane_close_ports(&bed->error), 0);
    assert_false(knows("p1", 11));
}

static void a_large_table_is_flushed_later_and_spares_the_same(void **state)
{
    struct testbed *bed = *state;

    bed->settings.ports[3].name[0] = '\0';
    RUN("ip link add spn0 type bridge; ip link set p3 master spn0");
    learn_on_port_1(bed);
    speak(bed, "far3", 33);
    RUN("bridge fdb add 02:00:00:00:00:0c dev p1 master static");
    RUN("bridge fdb add 02:00:00:00:00:0d dev p1 master extern_learn");
    RUN("seq -w 5000 | sed -E 's/(..)(..)/fdb add 02:ad:00:00:\\1:\\2 dev p2 master dynamic/' | "
        "bridge -batch -");

    dataplane_flush(bed->dataplane);
    assert_int_equal(unicast_to(bed, 11), AT(1));
    AWAIT(bed, unicast_to(bed, 11) == (AT(1) | AT(2) | AT(3)));
    assert_false(shell("bridge fdb show dev p2 | grep -q ^02:ad:00:00"));
    assert_int_equal(unicast_to(bed, 12), AT(1));
    assert_int_equal(unicast_to(bed, 13), AT(1));
    assert_int_equal(unicast_to(bed, 33), AT(3));
}

static void a_bridge_that_was_there_loses_only_our_ports(void **state)
{
    struct testbed *bed = *state;

    bed->settings.ports[3].name[0] = '\0';
    RUN("ip link add name spn0 up type bridge; for p in p0 p1 p3; do ip link set $p master spn0; "
        "done");
    testbed_open(bed, true);
    assert_int_equal(testbed_reach(bed, 0, 0), 0);
    testbed_close(bed);
    assert_int_equal(dataplane_withdraw(NULL, NULL, &bed->error), 0);
    RUN("ip link show p3 >/dev/null; ip link show spn0 >/dev/null");
    assert_int_equal(testbed_reach(bed, LOCAL, 0), AT(3));
}

static void a_port_that_is_down_at_the_start_comes_up_closed(void **state)
{
    struct testbed *bed = *state;

    /* Unlike a veth, a VXLAN device keeps its carrier while it is down. */
    RUN("ip link del p3; ip link add name p3 up type vxlan id 1 dstport 4789");
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(3));
    testbed_close(bed);
    RUN("ip link show p3 | grep -q 'state UP'; ip link set p3 down");
    assert_int_equal(testbed_try_open(bed, false), 0);
    testbed_close(bed);
    RUN("ip link set p3 up; ip link show p3 | grep -q 'state DORMANT'");
}

/* It would otherwise be open again when it comes up, as docs/forwarders.md warns. */
static void a_port_without_carrier_can_be_closed_while_it_is_down(void **state)
{
    struct testbed *bed = *state;

    RUN("ip link del p3; ip link add name p3 up type vxlan id 1 dstport 4789");
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(3));
    testbed_close(bed);
    RUN("ip link set p3 down");
    assert_int_equal(dataplane_close_ports(&bed->error), 0);
    RUN("ip link set p3 up; bridge link show dev p3 | grep -q 'state disabled'");
}

/* The bridge as `interface` */

static struct netdev read_interface(struct testbed *bed, const char *name)
{
    struct netlink *netlink;
    struct netdev netdev;

    assert_int_equal(netlink_open(&netlink, &bed->error), 0);
    assert_int_equal(netdev_get(netlink, name, &netdev, &bed->error), 0);
    netlink_close(netlink);
    return netdev;
}

static void a_new_bridge_always_has_the_same_address_and_an_old_one_keeps_its_own(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    RUN("ip link show spn0 | grep -q 02:53:0a:00:00:01; ip link del spn0");
    AWAIT(bed, shell("ip link show spn0 2>/dev/null | grep -q 02:53:0a:00:00:01"));
    RUN("ip link set spn0 address 02:00:00:00:07:07");
    testbed_open(bed, false);
    RUN("ip link show spn0 | grep -q 02:00:00:00:07:07");
}

static void a_bridge_never_borrows_the_address_of_the_dummy(void **state)
{
    struct testbed *bed = *state;

    RUN("ip link add spn0 type bridge; for p in 0 1 2 3; do "
        "ip link set p$p address fe:ff:00:00:00:0$p; done");
    testbed_open(bed, false);
    RUN("ip link show spinney-dummy0 | grep -q 'master spn0'; "
        "ip link show spn0 | grep -q fe:ff:00:00:00:00");
}

static void the_bridge_keeps_its_carrier_through_a_change_of_trees(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    assert_false(read_interface(bed, "spn0").carrier);
    RUN("ip link del spinney-dummy0");
    testbed_install_branches(bed, AT(0));
    AWAIT(bed, read_interface(bed, "spinney-dummy0").running);

    const uint32_t changes = read_interface(bed, "spn0").carrier_changes;
    testbed_install_branches(bed, 0);
    testbed_reconcile(bed);
    testbed_install_branches(bed, AT(1));
    assert_int_equal(testbed_reach(bed, LOCAL, 0), AT(1));
    assert_int_equal(read_interface(bed, "spinney-dummy0").send_drops, 0);
    testbed_open(bed, true);
    testbed_install_branches(bed, AT(2));
    assert_int_equal(read_interface(bed, "spn0").carrier_changes, changes);
}

static void the_bridge_loses_its_carrier_when_the_router_is_cut_off(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0));
    testbed_install_branches(bed, 0);
    AWAIT(bed, !read_interface(bed, "spn0").carrier);

    testbed_install_branches(bed, AT(0));
    assert_true(read_interface(bed, "spn0").carrier);
    RUN("for p in 0 1 2 3; do ip link set far$p down; done");
    for (int port = 0; port < TESTBED_PORTS; port++)
        AWAIT(bed, !bed->states[port].carrier);
    testbed_install_branches(bed, 0);
    assert_false(read_interface(bed, "spn0").carrier);
}

/* Kinds of port */

/* A macvlan follows the operational state of its parent, as a VLAN does. */
static void a_port_that_is_kept_dormant_costs_only_its_link(void **state)
{
    struct testbed *bed = *state;

    RUN("ip link set p3 down; ip link set p3 name parent; ip link set parent up; "
        "ip link add link parent name p3 up type macvlan mode passthru");
    testbed_open(bed, false);
    RUN("ip link set parent mode dormant state dormant");
    testbed_install_branches(bed, AT(0) | AT(1) | AT(3));
    assert_int_equal(testbed_reach(bed, 0, 0), AT(1) | AT(LOCAL));
    AWAIT(bed, !bed->states[3].carrier);

    RUN("ip link set parent state up");
    AWAIT(bed, bed->states[3].carrier);
    testbed_install_branches(bed, AT(0) | AT(3));
    assert_int_equal(testbed_reach(bed, 0, 0), AT(3) | AT(LOCAL));
}

static void what_cannot_be_bridged_is_refused_with_a_remedy(void **state)
{
    struct testbed *bed = *state;

    RUN("ip link add link p3 name upper type macvlan");
    testbed_expect_refusal(bed, "port p3: a macvlan, an ipvlan or another switch takes its frames");
    RUN("ip link del p3; ip tuntap add p3 mode tun");
    testbed_expect_refusal(bed, "make a VXLAN or gretap device over it the port");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TESTBED_TEST(an_open_port_falls_shut_with_its_carrier_without_a_daemon),
        TESTBED_TEST(a_port_that_somebody_opens_or_closes_is_put_back),
        TESTBED_TEST(a_flush_forgets_our_ports_and_spares_access_ports),
        TESTBED_TEST(a_cut_port_keeps_its_addresses_until_the_flush),
        TESTBED_TEST(a_closed_port_loses_its_addresses_without_a_flush),
        TESTBED_TEST(a_port_gets_another_backup_when_its_own_is_removed),
        TESTBED_TEST(the_kernel_forgets_by_itself_once_the_daemon_has_gone),
        TESTBED_TEST(a_large_table_is_flushed_later_and_spares_the_same),
        TESTBED_TEST(a_bridge_that_was_there_loses_only_our_ports),
        TESTBED_TEST(a_port_that_is_down_at_the_start_comes_up_closed),
        TESTBED_TEST(a_port_without_carrier_can_be_closed_while_it_is_down),
        TESTBED_TEST(a_new_bridge_always_has_the_same_address_and_an_old_one_keeps_its_own),
        TESTBED_TEST(a_bridge_never_borrows_the_address_of_the_dummy),
        TESTBED_TEST(the_bridge_keeps_its_carrier_through_a_change_of_trees),
        TESTBED_TEST(the_bridge_loses_its_carrier_when_the_router_is_cut_off),
        TESTBED_TEST(a_port_that_is_kept_dormant_costs_only_its_link),
        TESTBED_TEST(what_cannot_be_bridged_is_refused_with_a_remedy),
    };

    testbed_require_namespaces();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
