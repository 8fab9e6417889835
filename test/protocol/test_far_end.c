/* What a port's status says of the other end of its link. */
#include <stdio.h>

#include "lib/wire/frame.h"
#include "test/support/scenario.h"

#define TRIANGLE "1-2:1 2-3:2 3-1:3"

static struct spn_settings keyed(void)
{
    struct spn_settings settings = scenario_settings(SPN_GHS);

    settings.key_count = 1;
    settings.keys[0].bytes[0] = 1;
    return settings;
}

static void expect(const struct scenario *scenario, struct graph_arc arc, enum spn_reason reason,
                   const char *detail)
{
    const struct spn_port_status port = scenario_port(scenario, arc);

    assert_string_equal(spn_reason_name(port.reason), spn_reason_name(reason));
    assert_string_equal(port.detail, detail);
}

/* Gives the port at one end of link 0 a name and an MTU. */
static void set_port(struct scenario *scenario, uint32_t router, const char *name, uint32_t mtu)
{
    struct spn_port_settings port = {
        .id = 1, .cost = 1, .present = true, .carrier = true, .mtu = mtu};

    snprintf(port.name, sizeof(port.name), "%s", name);
    assert_int_equal(
        spn_router_set_port(scenario_router(scenario, router), 0, &port, sim_now(scenario->sim)),
        0);
}

static void configure(struct scenario *scenario, uint32_t router,
                      const struct spn_settings *settings)
{
    assert_int_equal(spn_router_configure(scenario_router(scenario, router), settings), 0);
    sim_advance(scenario->sim, SPN_SECOND);
}

static void both_ends_close_and_show_both_values(void **state)
{
    static const struct {
        enum spn_reason reason;
        const char *setting, *first, *second;
    } cases[] = {
        {SPN_REASON_TREE, "tree", "mst", "min-hop"},
        {SPN_REASON_ALGORITHM, "algorithm", "ghs", "dalal"},
        {SPN_REASON_FORWARDER, "forwarder", "bridge", "tc or dpdk"},
        {SPN_REASON_MTU, "mtu", "1500", "9000"},
        {SPN_REASON_KEY, "key-file", "set", "unset"},
        {SPN_REASON_KEY, "signing key", "refused", "refused"},
        {SPN_REASON_ALGORITHM, "skip_survey", "0", "1"},
    };
    struct spn_settings others[COUNT_OF(cases)];
    struct scenario *scenario = scenario_new("1-2:1", keyed());

    (void)state;
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        others[i] = scenario_settings_of(scenario, 1);
        snprintf(others[i].name, SPN_NAME_SIZE, "other-%zu", i);
    }
    others[0].algorithm = SPN_HS1;
    others[1].algorithm = SPN_DALAL;
    others[2].encapsulated = true;
    others[3].mtu = 9000;
    others[4].key_count = 0;
    others[5].keys[0].bytes[31] = 1;
    others[6].skip_survey = true;
    for (size_t i = 0; i < COUNT_OF(others); i++) {
        scenario_reboot(scenario, 1, &others[i]);
        sim_advance(scenario->sim, SPN_SECOND);

        const struct spn_port_status first = scenario_port(scenario, FORTH(0));
        const struct spn_port_status second = scenario_port(scenario, BACK(0));
        assert_int_equal(first.reason, cases[i].reason);
        assert_int_equal(second.reason, cases[i].reason);
        assert_false(first.forwarding || first.neighbor || second.forwarding || second.neighbor);
        assert_string_equal(first.mismatch.setting, cases[i].setting);
        assert_string_equal(first.mismatch.here, cases[i].first);
        assert_string_equal(first.mismatch.there, cases[i].second);
        assert_string_equal(second.mismatch.here, cases[i].second);
        assert_string_equal(second.mismatch.there, cases[i].first);
        assert_string_equal(first.last_neighbor_name, others[i].name);
        assert_int_equal(first.last_neighbor, others[i].id);
    }
    assert_int_equal(scenario->events[SPN_EVENT_ADJACENCY_UP], 0);
    scenario_free(scenario);
}

static void a_small_port_is_named_at_both_ends(void **state)
{
    struct scenario *scenario = scenario_settled(TRIANGLE, SPN_GHS);

    (void)state;
    set_port(scenario, 0, "small", 1400);
    sim_advance(scenario->sim, SPN_SECOND);
    expect(scenario, FORTH(0), SPN_REASON_MTU, "this port's MTU is 1400, and mtu is 1500");
    expect(scenario, BACK(0), SPN_REASON_MTU,
           "the MTU of the neighbour's port is 1400, and mtu is 1500");
    assert_string_equal(scenario_port(scenario, BACK(0)).last_neighbor_port, "small");
    scenario_free(scenario);
}

static void a_self_loop_names_the_other_port(void **state)
{
    struct scenario *scenario = scenario_settled(TRIANGLE, SPN_GHS);

    (void)state;
    sim_replug(scenario->sim, BACK(0), BACK(2));
    set_port(scenario, 0, "first", 1500);
    sim_advance(scenario->sim, SPN_SECOND);
    expect(scenario, BACK(0), SPN_REASON_SELF_LOOP, "it hears this router's own port first");
    scenario_free(scenario);
}

static void another_version_is_shown_with_its_number(void **state)
{
    struct scenario *scenario = scenario_settled("1-2:1", SPN_GHS);

    (void)state;
    scenario->capturing = true;
    sim_advance(scenario->sim, SPN_SECOND);
    scenario->capturing = false;
    sim_halt(scenario->sim, 0, SIM_KILL);
    VEC_EACH (frame, &scenario->capture) {
        frame->bytes[FRAME_ETHERNET_SIZE] = 7;
        sim_inject(scenario->sim, FORTH(0), frame->bytes, frame->size);
        sim_advance(scenario->sim, 50 * SPN_MS);
    }
    expect(scenario, BACK(0), SPN_REASON_VERSION,
           "protocol version is 1 here and 7 at the neighbour");
    scenario_free(scenario);
}

static void expect_only_key_mismatches(struct scenario *scenario, uint32_t router,
                                       const struct spn_event *event)
{
    (void)scenario, (void)router;
    if (event->kind == SPN_EVENT_ADJACENCY_DOWN || event->kind == SPN_EVENT_NO_ADJACENCY)
        assert_string_equal(spn_reason_name(event->reason), "key-mismatch");
}

static void a_key_that_changes_live_is_a_mismatch_at_both_ends(void **state)
{
    (void)state;
    for (uint32_t keys = 0; keys < 2; keys++) {
        struct scenario *scenario =
            scenario_new("1-2:1", keys ? keyed() : scenario_settings(SPN_GHS));
        const struct spn_settings before = scenario_settings_of(scenario, 1);
        struct spn_settings after = before;

        scenario_settle(scenario);
        scenario_watch(scenario);
        scenario->on_event = expect_only_key_mismatches;
        after.keys[1] = after.keys[0];
        after.keys[0].bytes[0] = 2;
        after.key_count++;
        configure(scenario, 1, &after);
        assert_int_equal(scenario->events[SPN_EVENT_ADJACENCY_DOWN], 2);
        expect(scenario, FORTH(0), SPN_REASON_KEY,
               keys ? "this router lacks the key with which the neighbour signs"
                    : "key-file is unset here and set at the neighbour");
        expect(scenario, BACK(0), SPN_REASON_KEY,
               keys ? "the neighbour lacks the key with which this router signs"
                    : "key-file is set here and unset at the neighbour");

        scenario->on_event = NULL;
        configure(scenario, 1, &before);
        assert_true(scenario_port(scenario, FORTH(0)).forwarding);
        scenario_free(scenario);
    }
}

static void the_last_name_outlasts_the_neighbor(void **state)
{
    (void)state;
    for (uint32_t old = 0; old < 2; old++) {
        struct scenario *scenario = scenario_new("1-2:1", scenario_settings(SPN_GHS));
        struct spn_settings settings = scenario_settings_of(scenario, 1);

        settings.withheld_capabilities = old ? SPN_CAPABILITIES_ALL : 0;
        scenario_reboot(scenario, 1, &settings);
        set_port(scenario, 1, "uplink", 1500);
        scenario_settle(scenario);
        strcpy(settings.name, "renamed");
        configure(scenario, 1, &settings);
        sim_halt(scenario->sim, 1, SIM_POWER_OFF);
        sim_advance(scenario->sim, 5 * SPN_SECOND);

        const struct spn_port_status port = scenario_port(scenario, FORTH(0));
        assert_int_equal(port.neighbor, 0);
        assert_int_equal(port.last_neighbor, settings.id);
        assert_string_equal(port.last_neighbor_name, "renamed");
        assert_string_equal(port.last_neighbor_port, old ? "" : "uplink");
        scenario_free(scenario);
    }
}

static void a_forged_hello_does_not_change_what_is_shown_of_a_neighbor(void **state)
{
    struct scenario *scenario = scenario_new("1-2:1", keyed());
    uint8_t bytes[SPN_MAX_FRAME];
    struct frame frame;

    (void)state;
    set_port(scenario, 0, "true", 1500);
    scenario->capturing = true;
    scenario_settle(scenario);
    VEC_EACH (sent, &scenario->capture) {
        assert_int_equal(
            frame_decode(&frame, scenario->settings.ethertype, sent->bytes, sent->size), 0);
        frame.is_signed = false;
        frame.hello.avoidance = SPN_AVOID_ALL;
        strcpy(frame.introduction.port, "false");
        sim_inject(scenario->sim, sent->arc, bytes,
                   frame_encode(&frame, sent->bytes, scenario->settings.ethertype, bytes));
    }
    scenario->capturing = false;
    sim_advance(scenario->sim, 2 * SCENARIO_DELAY);

    const struct spn_port_status port = scenario_port(scenario, BACK(0));
    assert_true(port.counters.unauthenticated > 0 && port.forwarding);
    assert_string_equal(port.last_neighbor_port, "true");
    assert_int_equal(port.avoided_there, 0);
    scenario_free(scenario);
}

static void idle_hellos_have_no_introduction(void **state)
{
    struct scenario *scenario = scenario_settled(TRIANGLE, SPN_GHS);
    struct frame frame;

    (void)state;
    scenario->capturing = true;
    sim_advance(scenario->sim, SPN_SECOND);
    assert_true(scenario->capture.count > 0);
    VEC_EACH (sent, &scenario->capture) {
        assert_int_equal(
            frame_decode(&frame, scenario->settings.ethertype, sent->bytes, sent->size), 0);
        assert_false(frame.has_introduction);
    }
    scenario_free(scenario);
}

static void expect_avoided(const struct scenario *scenario, struct graph_arc arc, uint8_t by_sender)
{
    assert_int_equal(scenario_port(scenario, arc).avoided_here, by_sender);
    assert_int_equal(scenario_port(scenario, graph_arc_reverse(arc)).avoided_there, by_sender);
}

static void each_end_knows_which_holds_a_drain(void **state)
{
    (void)state;
    for (uint32_t old = 0; old < 2; old++) {
        struct scenario *scenario = scenario_new(TRIANGLE, scenario_settings(SPN_GHS));
        struct spn_settings settings = scenario_settings_of(scenario, 0);

        settings.withheld_capabilities = old ? SPN_CAPABILITIES_ALL : 0;
        scenario_reboot(scenario, 0, &settings);
        sim_set_drained(scenario->sim, FORTH(0), true);
        scenario_settle(scenario);
        expect_avoided(scenario, FORTH(0), SPN_AVOID_DRAINED);
        expect_avoided(scenario, BACK(0), 0);
        sim_set_drained(scenario->sim, FORTH(0), false);
        scenario_settle(scenario);
        expect_avoided(scenario, FORTH(0), 0);
        scenario_free(scenario);
    }
}

static void a_hold_and_a_fault_are_not_taken_for_a_drain(void **state)
{
    struct scenario *scenario = scenario_settled(TRIANGLE, SPN_GHS);

    (void)state;
    sim_set_stuck(scenario->sim, 0, true);
    sim_set_cost(scenario->sim, FORTH(0), 100);
    sim_advance(scenario->sim, 2 * SPN_SECOND);
    expect_avoided(scenario, FORTH(0), SPN_AVOID_FAULT);
    assert_non_null(strstr(scenario_port(scenario, BACK(0)).detail,
                           "the neighbour cannot forward: the forwarding state cannot be changed"));

    sim_set_noise(scenario->sim, FORTH(1), (struct sim_noise){.lose_every = 3});
    sim_advance(scenario->sim, 20 * SPN_SECOND);
    expect_avoided(scenario, BACK(1), SPN_AVOID_HELD_OUT);
    scenario_free(scenario);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(both_ends_close_and_show_both_values),
        cmocka_unit_test(a_small_port_is_named_at_both_ends),
        cmocka_unit_test(a_self_loop_names_the_other_port),
        cmocka_unit_test(another_version_is_shown_with_its_number),
        cmocka_unit_test(a_key_that_changes_live_is_a_mismatch_at_both_ends),
        cmocka_unit_test(the_last_name_outlasts_the_neighbor),
        cmocka_unit_test(a_forged_hello_does_not_change_what_is_shown_of_a_neighbor),
        cmocka_unit_test(idle_hellos_have_no_introduction),
        cmocka_unit_test(each_end_knows_which_holds_a_drain),
        cmocka_unit_test(a_hold_and_a_fault_are_not_taken_for_a_drain),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
