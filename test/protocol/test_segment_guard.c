/* Ports that were added by hand: a loop through them is found, ended and alarmed. */
#include "test/support/campus.h"

#define GUARD_TIME (2 * SPN_SECOND)
#define ALARM_END (12 * SPN_SECOND)

/* A switch hangs on router 0 of a ring, and has just been plugged into router `second` too. */
struct mishap {
    struct campus *campus;
    struct sim *sim;
    struct uplink first, second;
};

static struct mishap mishap_new(struct spn_settings settings, spn_time phase,
                                enum sim_access_kind first, enum sim_access_kind second,
                                uint32_t second_router)
{
    struct mishap mishap = {.campus = campus_new("ring:4", settings)};
    const struct sim_place lan = campus_add_switch(mishap.campus);

    mishap.sim = mishap.campus->sim;
    mishap.first = campus_add_uplink(mishap.campus, 0, lan, first, 0);
    campus_add_host(mishap.campus, 3);
    campus_rest(mishap.campus, 5 * phase); /* such ports claim every five hellos */
    mishap.second = campus_add_uplink(mishap.campus, second_router, lan, second, 0);
    return mishap;
}

static void assert_ended_in_time(const struct mishap *mishap)
{
    campus_settle(mishap->campus);

    const struct sim_loop_times loops = sim_segment_loops(mishap->sim, SIM_LOOP_BY_HAND);
    assert_true(mishap->campus->duplicated);
    assert_int_equal(loops.count, 1);
    assert_in_range(loops.total, 1, GUARD_TIME);
    assert_int_equal(sim_segment_loops(mishap->sim, SIM_LOOP_JOINED).count, 0);
    assert_int_equal(mishap->campus->events[SPN_EVENT_EPOCH], 0);
}

static uint32_t loop_alarms(const struct campus *campus)
{
    uint32_t count = 0;

    for (uint32_t router = 0; router < campus->routers; router++)
        count += campus_alarm(campus, router, SPN_ALARM_LOOP) != NULL;
    return count;
}

static void loop_ends_and_the_port_opens_again(struct spn_settings settings, spn_time phase)
{
    for (uint32_t router = 0; router < 2; router++) {
        const struct mishap mishap = mishap_new(settings, phase, SIM_GUARDED, SIM_GUARDED, router);
        struct campus *campus = mishap.campus;

        assert_ended_in_time(&mishap);
        sim_advance(mishap.sim, ALARM_END);
        assert_int_equal(loop_alarms(campus), 1);

        const struct uplink open =
            campus_is_open(campus, mishap.first) ? mishap.first : mishap.second;
        campus_watch(campus);
        sim_set_wire_carrier(mishap.sim, open.wire, false);
        campus_settle(campus);
        assert_in_range(campus->outage, 1, CAMPUS_DEAD);
        sim_advance(mishap.sim, ALARM_END);
        assert_int_equal(loop_alarms(campus), 0);
        campus_free(campus);
    }
}

/* The other end is on a router of release 0.1.0, or one whose guard is off. */
static void one_guard_is_enough(struct spn_settings settings, spn_time phase)
{
    for (uint32_t router = 0; router < 2; router++) {
        const struct mishap mishap =
            mishap_new(settings, phase, SIM_GUARDED, SIM_UNGUARDED, router);

        assert_ended_in_time(&mishap);
        sim_advance(mishap.sim, ALARM_END);
        assert_int_equal(sim_access(mishap.sim, mishap.first.port).status.reason, SPN_REASON_LOOP);
        assert_non_null(campus_alarm(mishap.campus, 0, SPN_ALARM_LOOP));

        sim_set_wire_carrier(mishap.sim, mishap.second.wire, false);
        campus_settle(mishap.campus);
        assert_true(campus_is_open(mishap.campus, mishap.first));
        assert_int_equal(sim_segment_loops(mishap.sim, SIM_LOOP_BY_HAND).count, 1);
        campus_free(mishap.campus);
    }
}

/* Its claims stop coming back while the trees are broken, which is no reason to open. */
static void port_stays_closed_while_the_trees_change(struct spn_settings settings, spn_time phase)
{
    const struct mishap mishap = mishap_new(settings, phase, SIM_GUARDED, SIM_UNGUARDED, 1);

    assert_ended_in_time(&mishap);
    sim_advance(mishap.sim, CAMPUS_REST);
    sim_set_blocked(mishap.sim, 2, true);
    sim_set_carrier(mishap.sim, sim_graph(mishap.sim)->routers.items[0].ports.items[0].link, false);
    sim_advance(mishap.sim, SPN_SECOND);
    sim_set_blocked(mishap.sim, 2, false);
    campus_settle(mishap.campus);
    if (sim_segment_loops(mishap.sim, SIM_LOOP_BY_HAND).count > 1)
        fail_msg("the loop came back");
    campus_free(mishap.campus);
}

static void listed_port_never_opens_beside_one_by_hand(struct spn_settings settings, spn_time phase)
{
    for (enum sim_access_kind kind = SIM_GUARDED; kind <= SIM_UNGUARDED; kind++) {
        const struct mishap mishap = mishap_new(settings, phase, kind, SIM_LISTED, 1);

        sim_advance(mishap.sim, CAMPUS_REST);
        campus_settle(mishap.campus);
        assert_true(campus_is_open(mishap.campus, mishap.first));
        assert_int_equal(mishap.campus->outage, 0);
        campus_rest(mishap.campus, phase);
        sim_advance(mishap.sim, CAMPUS_REST);
        assert_int_equal(mishap.campus->events[SPN_EVENT_ACCESS_CLOSED], 0);
        campus_free(mishap.campus);
    }
}

/* Its last poll was sent before the other port was there. */
static void listed_port_polls_again_after_a_freeze(struct spn_settings settings, spn_time phase)
{
    const struct mishap mishap = mishap_new(settings, phase, SIM_UNGUARDED, SIM_LISTED, 1);

    sim_set_wire_carrier(mishap.sim, mishap.first.wire, false);
    sim_advance(mishap.sim, CAMPUS_DEAD - SPN_MS);
    sim_set_frozen(mishap.sim, 1, true);
    sim_set_wire_carrier(mishap.sim, mishap.first.wire, true);
    sim_advance(mishap.sim, CAMPUS_DEAD / 2 + SPN_MS);
    sim_set_frozen(mishap.sim, 1, false);
    campus_settle(mishap.campus);
    campus_assert_no_loop(mishap.campus);
    campus_free(mishap.campus);
}

static void listed_port_ends_a_loop_and_is_preferred(struct spn_settings settings, spn_time phase)
{
    const struct mishap mishap = mishap_new(settings, phase, SIM_LISTED, SIM_GUARDED, 1);

    sim_advance(mishap.sim, GUARD_TIME);
    assert_ended_in_time(&mishap);
    assert_true(campus_is_open(mishap.campus, mishap.first));
    campus_free(mishap.campus);
}

/* Beacons raise the same alarm, but cannot say where the loop is. */
static void assert_alarms_name_the_ports(const struct campus *campus)
{
    for (uint32_t router = 0; router < 2; router++) {
        const char *alarm = campus_alarm(campus, router, SPN_ALARM_LOOP);

        if (!alarm || !strstr(alarm, "port acc1"))
            fail_msg("router %u says: %s", router, alarm ? alarm : "nothing");
    }
}

static void alarm_only_closes_nothing(struct spn_settings settings, spn_time phase)
{
    const struct mishap mishap = mishap_new(settings, phase, SIM_ALARM_ONLY, SIM_ALARM_ONLY, 1);

    sim_advance(mishap.sim, GUARD_TIME);
    for (spn_time time = 0; time < ALARM_END; time += CAMPUS_HELLO) {
        assert_alarms_name_the_ports(mishap.campus);
        sim_advance(mishap.sim, CAMPUS_HELLO);
    }
    assert_int_equal(sim_segment_loops(mishap.sim, SIM_LOOP_BY_HAND).longest,
                     GUARD_TIME + ALARM_END);

    sim_set_wire_carrier(mishap.sim, mishap.second.wire, false);
    sim_advance(mishap.sim, ALARM_END);
    assert_int_equal(loop_alarms(mishap.campus), 0);
    campus_settle(mishap.campus);
    campus_free(mishap.campus);
}

/* A switch is all that joins two networks, which is no loop until a link does too. */
static void ports_that_join_two_networks_stay_open(struct spn_settings settings, spn_time phase)
{
    struct campus *campus = campus_new("1-2:1", settings);
    const struct sim_place lan = campus_add_switch(campus);

    campus_set_cut_off(campus, 0, true);
    for (uint32_t router = 0; router < 2; router++) {
        campus_add_uplink(campus, router, lan, SIM_GUARDED, 0);
        campus_add_host(campus, router);
    }
    campus_rest(campus, phase);
    assert_int_equal(loop_alarms(campus), 0);

    campus_set_cut_off(campus, 0, false);
    campus_settle(campus);
    assert_in_range(sim_segment_loops(campus->sim, SIM_LOOP_BY_HAND).total, 1, GUARD_TIME);
    campus_free(campus);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        CAMPUS_TEST(loop_ends_and_the_port_opens_again),
        CAMPUS_TEST(one_guard_is_enough),
        CAMPUS_TEST(port_stays_closed_while_the_trees_change),
        CAMPUS_TEST(listed_port_never_opens_beside_one_by_hand),
        CAMPUS_TEST(listed_port_polls_again_after_a_freeze),
        CAMPUS_TEST(listed_port_ends_a_loop_and_is_preferred),
        CAMPUS_TEST(alarm_only_closes_nothing),
        CAMPUS_TEST(ports_that_join_two_networks_stay_open),
    };

    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
