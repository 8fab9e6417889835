/* Which interfaces become access ports, how they are followed, and the guard. */
#include <string.h>
#include <sys/resource.h>

#include "test/support/testbed.h"

#define TREE (AT(0) | AT(1))

static void start(struct testbed *bed)
{
    testbed_open(bed, false);
    testbed_install_branches(bed, TREE);
}

static bool is_present(const struct testbed *bed, const char *name)
{
    const struct access_state *state = testbed_access(bed, name);

    return state && state->link.present;
}

static uint32_t count_ports(const struct testbed *bed)
{
    uint32_t count = 0;

    for (size_t port = 0; port < COUNT_OF(bed->access); port++)
        count += *bed->access[port].name != '\0';
    return count;
}

static void expect_untouched(const char *name)
{
    RUN("ip link show %s >/dev/null; ! ip link show %s | grep -E 'DORMANT|altname'", name, name);
}

static void expect_given_back(const char *name)
{
    expect_untouched(name);
    RUN("! ip link show %s | grep master", name);
}

/* Runs the command, and hands the dataplane its events. */
#define MEDDLE(bed, ...) (RUN(__VA_ARGS__), dataplane_poll((bed)->dataplane))

/* Names and patterns */

static void a_named_port_is_waited_for_and_comes_anew_closed(void **state)
{
    struct testbed *bed = *state;

    TESTBED_RULES(bed, "p4");
    start(bed);
    assert_false(testbed_access(bed, "p4")->link.present);
    testbed_plug(bed, 4);
    testbed_set_access(bed, "p4", true);
    testbed_expect(bed, 4, TREE | AT(LOCAL));

    const uint32_t changes = testbed_access(bed, "p4")->link.carrier_changes;
    RUN("ip link del p4");
    testbed_plug(bed, 4);
    assert_int_equal(dataplane_set_access(bed->dataplane, 0, true, &bed->error), -ENOLINK);
    dataplane_poll(bed->dataplane);
    assert_int_not_equal(testbed_access(bed, "p4")->link.carrier_changes, changes);
    testbed_expect(bed, 4, 0);
    testbed_set_access(bed, "p4", true);
    testbed_expect(bed, 4, TREE | AT(LOCAL));
}

static void a_pattern_takes_only_what_is_free(void **state)
{
    struct testbed *bed = *state;

    RUN("ip link add lan up type bridge; ip link set p3 master lan; ip tuntap add tun0 mode tun;"
        "ip link set tun0 up; ip tuntap add tap0 mode tap;"
        "ip link add mv0 link far2 up type macvlan");
    TESTBED_RULES(bed, "[!f]*");
    start(bed);
    MEDDLE(bed, "ip link add mv1 link spn0 up type macvlan mode passthru");
    assert_true(is_present(bed, "p2"));
    assert_int_equal(count_ports(bed), 1);
    expect_untouched("p3");

    MEDDLE(bed, "ip link set p3 nomaster; ip link set tap0 up; ip link set p2 master lan");
    assert_true(is_present(bed, "p3") && is_present(bed, "tap0"));
    assert_int_equal(count_ports(bed), 2);
    expect_untouched("p2");
    RUN("ip link show p2 | grep -q 'master lan'");
}

static void what_somebody_else_bridges_is_closed_at_once_and_keeps_its_options(void **state)
{
    struct testbed *bed = *state;

    TESTBED_RULES(bed, "p*");
    start(bed);
    MEDDLE(bed, "ip link add p4 master spn0 type veth peer name far4;"
                "bridge link set dev p4 bcast_flood off");
    RUN("ip link set p4 up; ip link set far4 up; ip link show p4 >/dev/null");
    testbed_expect(bed, 4, 0);
    testbed_set_access(bed, "p4", true);
    testbed_expect(bed, 4, TREE | AT(LOCAL));
    testbed_expect(bed, 0, AT(1) | AT(LOCAL));
}

static void a_renamed_port_goes_and_comes_anew(void **state)
{
    struct testbed *bed = *state;

    TESTBED_RULES(bed, "p2", "p3", "q*");
    start(bed);
    testbed_set_access(bed, "p2", true);
    MEDDLE(bed, "for p in p2 p3; do ip link set $p down; done; ip link set p2 name q2;"
                "ip link set p3 name p2; for p in p2 q2; do ip link set $p up; done");
    assert_true(is_present(bed, "q2") && is_present(bed, "p2") && !is_present(bed, "p3"));
    testbed_expect(bed, 2, 0);
    testbed_set_access(bed, "p2", true);
    testbed_expect(bed, 3, TREE | AT(LOCAL));

    MEDDLE(bed, "ip link set q2 down; ip link set q2 name other");
    assert_null(testbed_access(bed, "q2"));
    expect_given_back("other");
}

static void what_cannot_be_bridged_says_why_and_is_left_in_peace(void **state)
{
    struct testbed *bed = *state;

    TESTBED_RULES(bed, "lo");
    testbed_expect_refusal(bed, "access port lo: it carries no Ethernet frames");
    RUN("ip link add mv0 link p2 type macvlan; ! ip link show spn0 2>/dev/null");
    TESTBED_RULES(bed, "p2", "lan");
    start(bed);
    MEDDLE(bed, "ip link add lan type bridge");
    testbed_reconcile(bed);
    assert_non_null(strstr(testbed_access(bed, "lan")->link.absence, "a bridge cannot join"));
    assert_non_null(strstr(testbed_access(bed, "p2")->link.absence, "a macvlan"));
    assert_null(strstr(strchr(bed->log, '\n'), "p2")); /* it was tried once */
    expect_given_back("p2");

    RUN("ip link del mv0");
    testbed_configure_access(bed);
    testbed_set_access(bed, "p2", true);
    testbed_expect(bed, 2, TREE | AT(LOCAL));
}

/* Keeping them so */

static void what_somebody_alters_is_put_back(void **state)
{
    static const char *const meddling[] = {
        "ip link set p2 state dormant; ip link set p3 state up",
        "for p in p2 p3; do ip link set $p nomaster; done",
        "for p in p2 p3; do ip link set $p mode default state up; done",
        "bridge link set dev p2 state 0",
        "ip link add lan type bridge; for p in p2 p3; do ip link set $p master lan; done",
    };
    struct testbed *bed = *state;

    TESTBED_RULES(bed, "p2", "p3");
    start(bed);
    testbed_set_access(bed, "p2", true);
    for (size_t i = 0; i < COUNT_OF(meddling); i++) {
        MEDDLE(bed, "%s", meddling[i]);
        testbed_expect(bed, 2, TREE | AT(LOCAL));
        testbed_expect(bed, 3, 0);
    }
    MEDDLE(bed,
           "ip link set spn0 type bridge stp_state 1; ip link set spn0 down; ip link set spn0 up");
    AWAIT(bed, testbed_reach(bed, 2, 0) == (TREE | AT(LOCAL)));
}

static void a_flap_closes_a_port_and_voids_an_election(void **state)
{
    static const char flap[] = "for s in down up; do ip link set far2 $s; ip link show p2; done";
    struct testbed *bed = *state;

    TESTBED_RULES(bed, "p2");
    start(bed);
    testbed_set_access(bed, "p2", true);
    MEDDLE(bed, "%s >/dev/null", flap);
    testbed_expect(bed, 2, 0);
    RUN("%s >/dev/null", flap);
    assert_int_equal(dataplane_set_access(bed->dataplane, 0, true, &bed->error), -ENOLINK);
    testbed_expect(bed, 2, 0);
}

static void a_close_forgets_addresses_despite_a_backup_port(void **state)
{
    struct testbed *bed = *state;

    TESTBED_RULES(bed, "p2", "p3");
    start(bed);
    testbed_set_access(bed, "p2", true);
    RUN("bridge link set dev p2 backup_port p3");
    testbed_expect(bed, 2, TREE | AT(LOCAL));
    RUN("bridge fdb show dev p2 | grep -q 02:00:00:00:00:66");
    testbed_set_access(bed, "p2", false);
    RUN("! bridge fdb show dev p2 | grep 02:00:00:00:00:66");
}

static void hundreds_are_followed_through_lost_events(void **state)
{
    struct testbed *bed = *state;

    TESTBED_RULES(bed, "h*", "p2");
    start(bed);
    MEDDLE(bed,
           "seq 300 | sed 's/.*/link add h& group 7 up type veth peer name x&/' | ip -batch -");
    AWAIT(bed, count_ports(bed) == 301);
    testbed_set_access(bed, "p2", true);

    const uint64_t overflows = testbed_counter(bed, "netlink_overflows");
    MEDDLE(bed, "seq 6000 | sed 's/^/link set lo alias /' | ip -batch -; ip link del group 7;"
                "ip link set p3 down; ip link set p3 name h0 up master spn0");
    AWAIT(bed, count_ports(bed) == 2 && is_present(bed, "h0"));
    assert_true(testbed_counter(bed, "netlink_overflows") > overflows);
    testbed_expect(bed, 3, 0);
    testbed_expect(bed, 2, TREE | AT(LOCAL));
}

static void a_port_without_a_socket_stays_closed_until_it_gets_one(void **state)
{
    struct testbed *bed = *state;
    struct rlimit limit;

    TESTBED_RULES(bed, "p2", "p4");
    start(bed);
    testbed_plug(bed, 4);
    getrlimit(RLIMIT_NOFILE, &limit);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){DATAPLANE_MAX_PORTS / 4, limit.rlim_max});
    dataplane_poll(bed->dataplane);
    setrlimit(RLIMIT_NOFILE, &limit);
    assert_non_null(strstr(testbed_access(bed, "p4")->link.absence, "packet socket"));
    testbed_expect(bed, 4, 0);
    testbed_set_access(bed, "p4", true);
    testbed_expect(bed, 4, TREE | AT(LOCAL));
}

/* Changes of the configuration */

static void a_reload_is_whole_and_spares_the_ports_that_stay(void **state)
{
    struct testbed *bed = *state;

    TESTBED_RULES(bed, "p2", "p3", "absent");
    start(bed);
    testbed_set_access(bed, "p2", true);
    testbed_set_access(bed, "p3", true);
    TESTBED_RULES(bed, "new", "spn0");
    assert_int_equal(testbed_reload(bed, NULL), -EINVAL);
    assert_int_equal(count_ports(bed), 3);
    testbed_expect(bed, 2, TREE | AT(3) | AT(LOCAL));

    TESTBED_RULES(bed, "p[2]");
    testbed_configure_access(bed);
    assert_int_equal(count_ports(bed), 1);
    testbed_expect(bed, 2, TREE | AT(LOCAL));
    expect_given_back("p3");
}

static void ports_move_between_the_lists(void **state)
{
    const struct port_settings added[DATAPLANE_MAX_PORTS] = {[2] = {.name = "p2"}};
    struct testbed *bed = *state;

    TESTBED_RULES(bed, "p2");
    start(bed);
    testbed_set_access(bed, "p2", true);
    assert_int_equal(testbed_reload(bed, added), 0);
    assert_false(is_present(bed, "p2"));
    testbed_expect(bed, 2, 0);
    TESTBED_RULES(bed, "p1");
    testbed_configure_access(bed);
    assert_false(is_present(bed, "p1"));
    testbed_install_branches(bed, AT(0) | AT(2));
    dataplane_remove_port(bed->dataplane, 1);
    testbed_expect(bed, 1, 0);
    testbed_set_access(bed, "p1", true);
    testbed_expect(bed, 1, AT(0) | AT(2) | AT(LOCAL));

    testbed_open(bed, true); /* where p1 is a port of the trees again */
    testbed_install_branches(bed, TREE);
    testbed_expect(bed, 1, AT(0) | AT(LOCAL));
    RUN("ip link show p1 | grep -q spinney-port; ! ip link | grep spinney-access");
}

static void a_start_gives_back_what_the_file_no_longer_names(void **state)
{
    struct testbed *bed = *state;

    TESTBED_RULES(bed, "p2", "p3");
    start(bed);
    TESTBED_RULES(bed, "p2");
    testbed_open(bed, true);
    expect_given_back("p3");
    TESTBED_RULES(bed, NULL);
    strcpy(bed->settings.interface, "spn1");
    testbed_open(bed, false);
    expect_given_back("p2");
}

/* The guard */

/* p2 and p3 are in the bridge by hand, and the guard has closed p3. */
static struct testbed *start_guarding(void **state)
{
    struct testbed *bed = *state;

    TESTBED_RULES(bed, NULL);
    RUN("ip link add spn0 type bridge; ip link set p2 master spn0");
    start(bed);
    MEDDLE(bed, "ip link set p3 master spn0");
    assert_int_equal(count_ports(bed), 2);
    assert_true(testbed_access(bed, "p3")->by_hand && testbed_access(bed, "p3")->open);
    testbed_expect(bed, 3, TREE | AT(2) | AT(LOCAL));
    testbed_set_access(bed, "p3", false);
    testbed_expect(bed, 3, 0);
    return bed;
}

static void the_guard_touches_only_what_it_closes(void **state)
{
    struct testbed *bed = start_guarding(state);

    testbed_set_access(bed, "p2", true);
    expect_untouched("p2");
    MEDDLE(bed, "ip link set p3 state up");
    testbed_expect(bed, 3, 0);
    testbed_set_access(bed, "p3", true);
    testbed_expect(bed, 3, TREE | AT(2) | AT(LOCAL));
    MEDDLE(bed, "ip link set p2 nomaster; ip link set p3 nomaster");
    assert_int_equal(count_ports(bed), 0);
    expect_given_back("p3");
}

static void what_the_guard_closed_stays_so_until_an_election(void **state)
{
    struct testbed *bed = start_guarding(state);

    testbed_close(bed);
    assert_int_equal(dataplane_close_ports(&bed->error), 0);
    start(bed);
    assert_true(testbed_access(bed, "p2")->open);
    assert_false(testbed_access(bed, "p3")->open);
    testbed_expect(bed, 2, TREE | AT(LOCAL));

    testbed_set_access(bed, "p3", true);
    start(bed);
    assert_true(testbed_access(bed, "p3")->open);
    expect_untouched("p3");
}

static void a_stop_takes_what_the_guard_closed_out_of_the_bridge(void **state)
{
    struct testbed *bed = start_guarding(state);

    testbed_close(bed);
    assert_int_equal(dataplane_withdraw(NULL, NULL, &bed->error), 0);
    expect_given_back("p3");
    testbed_expect(bed, 2, AT(LOCAL));
}

static void a_stop_leaves_it_there_once_its_cable_is_pulled(void **state)
{
    struct testbed *bed = start_guarding(state);

    MEDDLE(bed, "ip link set far3 down");
    testbed_close(bed);
    assert_int_equal(dataplane_withdraw(NULL, NULL, &bed->error), 0);
    expect_untouched("p3");
    RUN("ip link set far3 up; ip link show p3 >/dev/null");
    testbed_expect(bed, 3, AT(2) | AT(LOCAL));
}

static void a_guard_that_may_not_close_lets_go(void **state)
{
    struct testbed *bed = start_guarding(state);

    bed->settings.access.guard = LOOP_GUARD_ALARM;
    testbed_configure_access(bed);
    assert_true(testbed_access(bed, "p3")->open);
    expect_untouched("p3");
    testbed_expect(bed, 3, TREE | AT(2) | AT(LOCAL));
    bed->settings.access.guard = LOOP_GUARD_OFF;
    testbed_configure_access(bed);
    assert_int_equal(count_ports(bed), 0);
}

static void a_link_mode_of_somebody_elses_is_kept(void **state)
{
    struct testbed *bed = start_guarding(state);

    MEDDLE(bed, "ip link set p2 mode dormant");
    testbed_set_access(bed, "p2", false);
    MEDDLE(bed, "ip link set p2 nomaster");
    RUN("ip link show p2 | grep -q 'state UP mode DORMANT'; ! ip link show p2 | grep altname");
}

static void a_port_added_by_hand_closes_once_it_is_listed(void **state)
{
    struct testbed *bed = start_guarding(state);

    TESTBED_RULES(bed, "p2", "p*");
    testbed_configure_access(bed);
    assert_false(testbed_access(bed, "p2")->by_hand || testbed_access(bed, "p3")->by_hand);
    testbed_expect(bed, LOCAL, TREE);
    RUN("! ip link | grep spinney-guarded");
}

/* Claims that come back */

static void a_claim_is_heard_coming_back_by_an_unguarded_port(void **state)
{
    struct testbed *bed = *state;
    struct raw_frame claim = testbed_claim(bed, TESTBED_ID);

    TESTBED_RULES(bed, "p2");
    bed->settings.access.guard = LOOP_GUARD_OFF;
    start(bed);
    MEDDLE(bed, "ip link set p3 master spn0");
    testbed_expect_frame(bed, 3, &claim, TREE | AT(LOCAL));
    dataplane_poll(bed->dataplane);
    assert_int_equal(bed->claims_inside, 1);
}

static void a_claim_has_not_come_back_by_a_closed_port_of_the_trees(void **state)
{
    struct testbed *bed = *state;
    const struct raw_frame claim = testbed_claim(bed, TESTBED_ID);

    TESTBED_RULES(bed, "p2");
    start(bed);
    for (int branch = 0; branch < 2; branch++) {
        testbed_install_branches(bed, AT(branch));
        testbed_expect_frame(bed, !branch, &claim, 0);
        dataplane_poll(bed->dataplane);
        assert_int_equal(bed->claims_inside, branch);
        testbed_expect_frame(bed, branch, &claim, AT(LOCAL));
        dataplane_poll(bed->dataplane);
        assert_int_equal(bed->claims_inside, branch + 1);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        TESTBED_TEST(a_named_port_is_waited_for_and_comes_anew_closed),
        TESTBED_TEST(a_pattern_takes_only_what_is_free),
        TESTBED_TEST(what_somebody_else_bridges_is_closed_at_once_and_keeps_its_options),
        TESTBED_TEST(a_renamed_port_goes_and_comes_anew),
        TESTBED_TEST(what_cannot_be_bridged_says_why_and_is_left_in_peace),
        TESTBED_TEST(what_somebody_alters_is_put_back),
        TESTBED_TEST(a_flap_closes_a_port_and_voids_an_election),
        TESTBED_TEST(a_close_forgets_addresses_despite_a_backup_port),
        TESTBED_TEST(hundreds_are_followed_through_lost_events),
        TESTBED_TEST(a_port_without_a_socket_stays_closed_until_it_gets_one),
        TESTBED_TEST(a_reload_is_whole_and_spares_the_ports_that_stay),
        TESTBED_TEST(ports_move_between_the_lists),
        TESTBED_TEST(a_start_gives_back_what_the_file_no_longer_names),
        TESTBED_TEST(the_guard_touches_only_what_it_closes),
        TESTBED_TEST(what_the_guard_closed_stays_so_until_an_election),
        TESTBED_TEST(a_stop_takes_what_the_guard_closed_out_of_the_bridge),
        TESTBED_TEST(a_stop_leaves_it_there_once_its_cable_is_pulled),
        TESTBED_TEST(a_guard_that_may_not_close_lets_go),
        TESTBED_TEST(a_link_mode_of_somebody_elses_is_kept),
        TESTBED_TEST(a_port_added_by_hand_closes_once_it_is_listed),
        TESTBED_TEST(a_claim_is_heard_coming_back_by_an_unguarded_port),
        TESTBED_TEST(a_claim_has_not_come_back_by_a_closed_port_of_the_trees),
    };

    testbed_require_namespaces();
    return cmocka_run_group_tests(tests, NULL, NULL);
}
