/* What the dataplane leaves in the kernel when a call over netlink fails. */
#include <linux/netlink.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "dataplane/netlink/netdev.h"
#include "dataplane/netlink/netlink.h"
#include "test/support/testbed.h"

static bool sends_fail, next_read_fails;
static uint16_t refused_type; /* of request, or 0 */
static uint32_t refusals;
static uint32_t changes_to_ignore; /* of links: they succeed, and do nothing */

/* These two stand in for the C library's, in libnl too. */

ssize_t sendto(int fd, const void *buf, size_t n, int flags, __CONST_SOCKADDR_ARG addr,
               socklen_t addr_len)
{
    const struct sockaddr *to = addr.__sockaddr__;

    if (to && to->sa_family == AF_NETLINK && changes_to_ignore &&
        ((const struct nlmsghdr *)buf)->nlmsg_type == RTM_NEWLINK) {
        changes_to_ignore--;
        return (ssize_t)n;
    }
    if (!to || to->sa_family != AF_NETLINK ||
        !(sends_fail || ((const struct nlmsghdr *)buf)->nlmsg_type == refused_type))
        return syscall(SYS_sendto, fd, buf, n, flags, to, addr_len);
    refusals++;
    errno = ENOBUFS;
    return -1;
}

ssize_t recv(int fd, void *buf, size_t n, int flags)
{
    if (!next_read_fails)
        return syscall(SYS_recvfrom, fd, buf, n, flags, NULL, NULL);
    next_read_fails = false;
    errno = ENOMEM;
    return -1;
}

static void an_unread_reply_is_not_taken_for_the_next(void **state)
{
    struct testbed *bed = *state;
    struct netlink *netlink;
    struct netdev netdev;

    assert_int_equal(netlink_open(&netlink, &bed->error), 0);
    const uint32_t sender = netlink_sender(netlink);
    next_read_fails = true;
    assert_int_equal(netdev_get(netlink, "absent", &netdev, &bed->error), -ENOMEM);
    assert_int_equal(netdev_get(netlink, "p0", &netdev, &bed->error), 0);
    assert_int_equal(netdev.index, if_nametoindex("p0"));
    assert_int_equal(netlink_sender(netlink), sender);
    netlink_close(netlink);
}

static void no_install_succeeds_while_a_removed_port_is_open(void **state)
{
    struct testbed *bed = *state;
    const struct spn_plan plan = {.branches = {{AT(0)}}};

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    sends_fail = true;
    assert_int_equal(dataplane_install(bed->dataplane, &plan, &bed->error), -ENOBUFS);
    dataplane_remove_port(bed->dataplane, 1);
    const int result = dataplane_install(bed->dataplane, &plan, &bed->error);
    sends_fail = false;
    assert_int_equal(result, -ENOBUFS);
    assert_int_equal(testbed_reach(bed, 1, 0), AT(0) | AT(LOCAL));
    AWAIT(bed, testbed_reach(bed, 1, 0) == 0);
    testbed_install(bed, &plan);
}

static void an_open_that_the_kernel_ignores_is_repeated_and_then_fails(void **state)
{
    struct testbed *bed = *state;
    const struct spn_plan plan = {.branches = {{AT(0) | AT(1) | AT(2)}}};

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0));
    changes_to_ignore = 1;
    testbed_install_branches(bed, AT(0) | AT(1));
    assert_int_equal(testbed_reach(bed, 0, 0), AT(1) | AT(LOCAL));

    changes_to_ignore = 2;
    assert_int_equal(dataplane_install(bed->dataplane, &plan, &bed->error), -EAGAIN);
    assert_non_null(strstr(bed->error.message, "cannot open p2: the kernel does not let it"));
    testbed_install(bed, &plan);
    assert_int_equal(testbed_reach(bed, 0, 0), AT(1) | AT(2) | AT(LOCAL));
}

static void a_port_that_is_refused_its_vlans_is_a_fault_until_it_has_them(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    RUN("ip link set spn0 type bridge vlan_filtering 1");
    refused_type = RTM_SETLINK;
    AWAIT(bed, strstr(bed->fault.message, "cannot carry every VLAN"));
    refused_type = 0;
    AWAIT(bed, !bed->fault.message[0]);
    RUN("bridge vlan show dev p3 vid 4094 | grep -q 4094");
}

static const char knows_the_host[] = "bridge fdb show dev p1 | grep -q 02:00:00:00:00:01";

static void a_flush_that_fails_is_made_up_for(void **state)
{
    struct testbed *bed = *state;

    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    testbed_reach(bed, 1, 0);
    sends_fail = true;
    dataplane_flush(bed->dataplane);
    sends_fail = false;
    RUN(knows_the_host);
    AWAIT(bed, !shell(knows_the_host));
}

/* Flushes a large table, and returns once the kernel has refused that type of request, or all. */
static void flush_large_table(struct testbed *bed, uint16_t type)
{
    testbed_open(bed, false);
    testbed_install_branches(bed, AT(0) | AT(1));
    AWAIT(bed, shell("bridge -details link show dev p1 | grep -q backup_port"));
    testbed_reach(bed, 1, 0);
    RUN("seq -w 5000 | sed -E 's/(..)(..)/fdb add 02:ad:00:00:\\1:\\2 dev p0 master dynamic/' | "
        "bridge -batch -");
    RUN(knows_the_host);

    refusals = 0;
    refused_type = type;
    sends_fail = !type;
    dataplane_flush(bed->dataplane);
    AWAIT(bed, refusals);
    refused_type = 0;
    sends_fail = false;
}

static void a_large_table_is_flushed_without_the_bulk_delete(void **state)
{
    flush_large_table(*state, RTM_DELNEIGH);
    assert_false(shell(knows_the_host));
}

static void the_bulk_delete_leaves_nothing_for_the_flush(void **state)
{
    if (!shell("ip link add old type bridge && bridge fdb flush dev old && ip link del old"))
        skip();
    flush_large_table(*state, RTM_SETLINK);
    assert_false(shell(knows_the_host));
}

static void a_late_flush_that_fails_is_made_up_for(void **state)
{
    flush_large_table(*state, 0);
    RUN(knows_the_host);
    AWAIT(*state, !shell(knows_the_host));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TESTBED_TEST(an_unread_reply_is_not_taken_for_the_next),
        TESTBED_TEST(no_install_succeeds_while_a_removed_port_is_open),
        TESTBED_TEST(an_open_that_the_kernel_ignores_is_repeated_and_then_fails),
        TESTBED_TEST(a_flush_that_fails_is_made_up_for),
        TESTBED_TEST(a_large_table_is_flushed_without_the_bulk_delete),
        TESTBED_TEST(the_bulk_delete_leaves_nothing_for_the_flush),
        TESTBED_TEST(a_late_flush_that_fails_is_made_up_for),
    };
    const struct CMUnitTest vlan_tests[] = {
        TESTBED_TEST(a_port_that_is_refused_its_vlans_is_a_fault_until_it_has_them),
    };

    testbed_require_namespaces();
    if (testbed_in_guest())
        return cmocka_run_group_tests(vlan_tests, NULL, NULL);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
