/*
 * The two rules that keep a kernel forwarder from making a loop: it closes before it opens, and it
 * opens nothing while a close has failed.
 *
 * Netlink requests reach the kernel one at a time here. After each, frames are sent in by every way
 * to see what the kernel forwards. No path may appear while one outside the plan is left.
 */
#include <linux/rtnetlink.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "test/support/testbed.h"

enum {
    FAR_ID = 0x0a000002,
    REQUEST_BYTES = 16384,
};

/* The tree keeps port 0, and moves from one other port to another. */
static const struct move {
    const char *name;
    enum forwarder_kind forwarder;
    enum spn_tree tree;
    spn_port from, to;
} moves[] = {
    {"bridge, to a higher port", FORWARDER_BRIDGE, SPN_TREE_MST, 1, 2},
    {"bridge, to a lower port", FORWARDER_BRIDGE, SPN_TREE_MST, 2, 1},
    {"tc, to a lower port", FORWARDER_TC, SPN_TREE_MST, 2, 1},
    {"tc, per source, to a higher port", FORWARDER_TC, SPN_TREE_MIN_HOP, 1, 2},
};
static const struct move *move;

/* Sets of paths have a byte for each way in, and in it a bit for each way out. */
static struct watch {
    struct testbed *bed;
    bool on;
    uint64_t before, planned, latest; /* paths */
    bool opened_early;
    int refused_index;     /* changes to this interface fail */
    uint16_t refused_type; /* if not 0, only those of this type */
    size_t size;
    uint8_t requests[REQUEST_BYTES]; /* the last changes, end to end */
} watch;

static uint64_t paths(void)
{
    static const int ways_in[] = {0, 1, 2, LOCAL};
    uint64_t found = 0;

    for (size_t i = 0; i < COUNT_OF(ways_in); i++) {
        const uint64_t reached = testbed_reach(watch.bed, ways_in[i], FAR_ID);
        found = found << 8 | reached % AT(TESTBED_PORTS) << 1 | reached >> LOCAL;
    }
    return found;
}

static void observe(const struct nlmsghdr *request)
{
    const uint64_t now = paths();

    watch.opened_early |= now & ~watch.latest && now & ~watch.planned;
    watch.latest = now;
    if (watch.size + request->nlmsg_len <= sizeof(watch.requests)) {
        memcpy(watch.requests + watch.size, request, request->nlmsg_len);
        watch.size += NLMSG_ALIGN(request->nlmsg_len);
    }
}

/* Requests about links and about filters have the interface's index in the same place. */
static bool is_refused(const struct nlmsghdr *request)
{
    const struct ifinfomsg *header = NLMSG_DATA(request);

    return watch.refused_index && header->ifi_index == watch.refused_index &&
           (!watch.refused_type || request->nlmsg_type == watch.refused_type);
}

/* Stands in for the C library's, in libnl too. As in the kernel, a refusal stops nothing else. */
ssize_t sendto(int fd, const void *buf, size_t n, int flags, __CONST_SOCKADDR_ARG addr,
               socklen_t addr_len)
{
    const struct sockaddr *to = addr.__sockaddr__;
    bool refused = false;

    if (!watch.on || !to || to->sa_family != AF_NETLINK)
        return syscall(SYS_sendto, fd, buf, n, flags, to, addr_len);
    for (size_t at = 0; at < n;) {
        const struct nlmsghdr *request = (const struct nlmsghdr *)((const uint8_t *)buf + at);
        const bool changes = request->nlmsg_type % 4 != RTM_GETLINK % 4;

        at += NLMSG_ALIGN(request->nlmsg_len);
        if (changes && is_refused(request))
            refused = true;
        else if (syscall(SYS_sendto, fd, request, request->nlmsg_len, flags, to, addr_len) < 0)
            return -1;
        else if (changes)
            observe(request);
    }
    errno = ENOBUFS;
    return refused ? -1 : (ssize_t)n;
}

static int install(spn_port port)
{
    struct spn_route routes[] = {
        {.source = TESTBED_ID, .in = SPN_PORT_LOCAL, .out = {{AT(0) | AT(port)}}},
        {.source = FAR_ID, .in = port, .out = {{AT(0)}}},
    };
    const struct spn_plan per_source = {.routes = routes, .route_count = COUNT_OF(routes)};
    const struct spn_plan shared = {.branches = {{AT(0) | AT(port)}}};

    return dataplane_install(watch.bed->dataplane,
                             move->tree == SPN_TREE_MST ? &shared : &per_source, &watch.bed->error);
}

static void start_watching(void)
{
    watch.latest = paths();
    watch.opened_early = false;
    watch.on = true;
}

static void refuse_changes_to(spn_port port)
{
    watch.refused_index = (int)if_nametoindex(watch.bed->settings.ports[port].name);
}

/* Learns the paths of the new plan, and then the requests that lead back to the old one. */
static int set_up(void **state)
{
    if (testbed_set_up(state))
        return -1;
    watch = (struct watch){.bed = *state};
    watch.bed->settings.forwarder = move->forwarder;
    watch.bed->settings.tree = move->tree;
    testbed_open(watch.bed, false);
    testbed_install_branches(watch.bed, AT(0));
    /* The kernel takes a moment to start sending on an interface that has just got carrier. */
    AWAIT(watch.bed, testbed_reach(watch.bed, LOCAL, 0) == AT(0));
    assert_int_equal(install(move->to), 0);
    watch.planned = paths();
    watch.on = true;
    assert_int_equal(install(move->from), 0);
    watch.on = false;
    watch.before = paths();
    assert_true(watch.before & ~watch.planned && watch.planned & ~watch.before);
    return 0;
}

static int tear_down(void **state)
{
    watch.on = false;
    return testbed_tear_down(state);
}

/* With the new plan installed, somebody else puts the kernel back as the old one had it. */
static void move_back_from_outside(void)
{
    const int other = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, NETLINK_ROUTE);

    assert_int_equal(install(move->to), 0);
    assert_int_equal(write(other, watch.requests, watch.size), watch.size);
    close(other);
    assert_int_equal(paths(), watch.before);
}

static void expect_safe_arrival(void)
{
    assert_false(watch.opened_early);
    assert_int_equal(watch.latest, watch.planned);
}

/* Reconciling tries again, and must wait for the close too. */
static void expect_nothing_opens_until_the_refusals_end(void)
{
    testbed_reconcile(watch.bed);
    assert_true(paths() & ~watch.planned);
    assert_int_equal(paths() & ~watch.before, 0);
    watch.refused_index = 0;
    testbed_reconcile(watch.bed);
    expect_safe_arrival();
}

static void an_install_closes_before_it_opens(void **state)
{
    (void)state;
    start_watching();
    assert_int_equal(install(move->to), 0);
    expect_safe_arrival();
}

static void a_successor_closes_before_it_opens(void **state)
{
    testbed_open(*state, true);
    an_install_closes_before_it_opens(state);
}

static void reconciling_closes_before_it_opens(void **state)
{
    move_back_from_outside();
    start_watching();
    testbed_reconcile(*state);
    expect_safe_arrival();
}

static void an_install_opens_nothing_after_a_failed_close(void **state)
{
    (void)state;
    refuse_changes_to(move->from);
    start_watching();
    assert_int_equal(install(move->to), -ENOBUFS);
    expect_nothing_opens_until_the_refusals_end();
}

static void reconciling_opens_nothing_after_a_failed_close(void **state)
{
    (void)state;
    move_back_from_outside();
    refuse_changes_to(move->from);
    start_watching();
    expect_nothing_opens_until_the_refusals_end();
}

static void nothing_opens_while_a_removed_port_cannot_be_closed(void **state)
{
    const struct testbed *bed = *state;

    refuse_changes_to(move->from);
    start_watching();
    assert_int_equal(install(move->to), -ENOBUFS);
    dataplane_remove_port(bed->dataplane, move->from);
    assert_int_equal(install(move->to), -ENOBUFS);
    expect_nothing_opens_until_the_refusals_end();
}

/* Only the bridge makes such requests, for the options of a port. */
static void a_failure_on_one_port_hides_no_other_from_reconciling(void **state)
{
    move_back_from_outside();
    refuse_changes_to(move->to);
    watch.refused_type = RTM_SETLINK;
    start_watching();
    testbed_reconcile(*state);
    expect_safe_arrival();
}

static void a_failure_on_the_interface_hides_no_port_from_reconciling(void **state)
{
    const char *interface = watch.bed->settings.interface;

    move_back_from_outside();
    RUN("ip link set %s mtu 1400", interface);
    watch.refused_index = (int)if_nametoindex(interface);
    watch.refused_type = RTM_NEWLINK;
    start_watching();
    testbed_reconcile(*state);
    assert_int_equal(paths() & ~watch.planned, 0);
    watch.refused_index = 0;
    testbed_reconcile(*state);
    expect_safe_arrival();
}

#define ORDER_TEST(test) cmocka_unit_test_setup_teardown(test, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        ORDER_TEST(an_install_closes_before_it_opens),
        ORDER_TEST(a_successor_closes_before_it_opens),
        ORDER_TEST(reconciling_closes_before_it_opens),
        ORDER_TEST(an_install_opens_nothing_after_a_failed_close),
        ORDER_TEST(reconciling_opens_nothing_after_a_failed_close),
        ORDER_TEST(nothing_opens_while_a_removed_port_cannot_be_closed),
        ORDER_TEST(a_failure_on_one_port_hides_no_other_from_reconciling),
        ORDER_TEST(a_failure_on_the_interface_hides_no_port_from_reconciling),
    };
    int failures = 0;

    testbed_require_namespaces();
    for (move = moves; move < moves + COUNT_OF(moves); move++)
        failures += cmocka_run_group_tests_name(move->name, tests, NULL, NULL);
    return failures;
}
