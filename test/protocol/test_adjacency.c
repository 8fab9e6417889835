/* Links that must not become adjacencies, and frames that must not disturb one. */
#include "lib/base/rng.h"
#include "lib/wire/frame.h"
#include "test/support/scenario.h"

#define TRIANGLE "1-2:1 2-3:2 3-1:3"

static struct spn_settings with_keys(uint32_t count)
{
    struct spn_settings settings = scenario_settings(SPN_GHS);

    settings.key_count = count;
    settings.keys[0].bytes[0] = 1;
    return settings;
}

static void assert_closed(const struct scenario *scenario, struct graph_arc arc,
                          enum spn_reason reason)
{
    const struct spn_port_status port = scenario_port(scenario, arc);

    assert_string_equal(spn_reason_name(port.reason), spn_reason_name(reason));
    assert_false(port.forwarding || port.neighbor);
}

static void a_port_that_shrinks_is_left_out(void **state)
{
    struct scenario *scenario = scenario_settled(TRIANGLE, SPN_GHS);
    const struct spn_port_settings small = {
        .id = 1, .cost = 1, .present = true, .carrier = true, .mtu = SPN_MIN_MTU};

    (void)state;
    assert_int_equal(
        spn_router_set_port(scenario_router(scenario, 0), 0, &small, sim_now(scenario->sim)), 0);
    sim_advance(scenario->sim, SPN_SECOND);
    assert_closed(scenario, FORTH(0), SPN_REASON_MTU);
    assert_closed(scenario, BACK(0), SPN_REASON_MTU);
    assert_int_equal(sim_broadcast(scenario->sim, 0).arc_count, 2);
    scenario_free(scenario);
}

static void a_one_way_link_is_closed_at_both_ends_at_once(void **state)
{
    (void)state;
    for (uint32_t keys = 0; keys < 2; keys++) {
        struct scenario *scenario = scenario_new(TRIANGLE, with_keys(keys));

        scenario_settle(scenario);
        scenario_set_silent(scenario, FORTH(0), true);
        while (scenario_port(scenario, BACK(0)).neighbor)
            sim_advance(scenario->sim, SCENARIO_DELAY);
        sim_advance(scenario->sim, SCENARIO_DELAY);
        assert_int_equal(scenario_port(scenario, FORTH(0)).neighbor, 0);
        scenario_settle(scenario);
        assert_closed(scenario, FORTH(0), SPN_REASON_ONE_WAY);
        assert_closed(scenario, BACK(0), SPN_REASON_SILENT);

        scenario_set_silent(scenario, FORTH(0), false);
        scenario_settle(scenario);
        assert_true(scenario_port(scenario, FORTH(0)).forwarding);
        scenario_free(scenario);
    }
}

static void a_cable_between_two_ports_of_one_router_is_a_self_loop(void **state)
{
    struct scenario *scenario = scenario_settled(TRIANGLE, SPN_GHS);

    (void)state;
    sim_replug(scenario->sim, BACK(0), BACK(2));
    scenario_settle(scenario);
    scenario_watch(scenario);
    sim_advance(scenario->sim, 5 * SPN_SECOND);
    assert_closed(scenario, FORTH(0), SPN_REASON_SELF_LOOP);
    assert_closed(scenario, BACK(0), SPN_REASON_SELF_LOOP);
    assert_int_equal(scenario->events[SPN_EVENT_EPOCH], 0);
    scenario_free(scenario);
}

/* As when a patch panel behind two media converters is rewired: no carrier changes. */
static void two_open_ports_that_are_joined_close_on_the_next_hello(void **state)
{
    struct scenario *scenario = scenario_new("1-2:1 1-3:1", with_keys(1));

    (void)state;
    scenario_settle(scenario);
    for (uint32_t router = 1; router < 3; router++)
        sim_halt(scenario->sim, router, SIM_POWER_OFF);
    scenario->capturing = true;
    for (spn_time waited = 0; waited < 101 * SPN_MS; waited += SCENARIO_DELAY) {
        sim_advance(scenario->sim, SCENARIO_DELAY);
        VEC_EACH (frame, &scenario->capture)
            sim_inject(scenario->sim, BACK(!frame->arc.link), frame->bytes, frame->size);
        scenario->capture.count = 0;
    }
    assert_closed(scenario, FORTH(0), SPN_REASON_SELF_LOOP);
    assert_closed(scenario, FORTH(1), SPN_REASON_SELF_LOOP);
    scenario_free(scenario);
}

/* Router 0 is off. The frames that its first `members` neighbours send it go to each other. */
static void act_as_hub(struct scenario *scenario, uint32_t members, spn_time duration)
{
    scenario->capturing = true;
    for (const spn_time end = sim_now(scenario->sim) + duration; sim_now(scenario->sim) < end;) {
        sim_advance(scenario->sim, SCENARIO_DELAY);
        VEC_EACH (frame, &scenario->capture)
            for (uint32_t link = 0; link < members && frame->arc.link < members; link++)
                if (link != frame->arc.link)
                    sim_inject(scenario->sim, FORTH(link), frame->bytes, frame->size);
        scenario->capture.count = 0;
    }
}

static void routers_on_a_hub_refuse_it_and_stay_steady(void **state)
{
    (void)state;
    for (uint32_t variant = 0; variant < 4; variant++) {
        struct scenario *scenario = scenario_new("1-2:1 1-3:1 1-4:1 1-5:1", with_keys(variant % 2));
        const uint32_t members = 3 + variant / 2;

        sim_halt(scenario->sim, 0, SIM_POWER_OFF);
        act_as_hub(scenario, 2, SPN_SECOND);
        assert_true(scenario_port(scenario, BACK(0)).forwarding);

        act_as_hub(scenario, members, SPN_SECOND);
        scenario_watch(scenario);
        const uint64_t frames = sim_stats(scenario->sim).frames;
        act_as_hub(scenario, members, 3 * SPN_SECOND);
        for (uint32_t link = 0; link < members; link++)
            assert_closed(scenario, BACK(link), SPN_REASON_SHARED_SEGMENT);
        assert_int_equal(scenario->events[SPN_EVENT_ADJACENCY_UP], 0);
        assert_int_equal(sim_stats(scenario->sim).frames - frames, 4 * 30); /* hellos alone */

        act_as_hub(scenario, 2, 2 * SPN_SECOND);
        assert_true(scenario_port(scenario, BACK(0)).forwarding);
        scenario_free(scenario);
    }
}

static void replay_capture(struct scenario *scenario, struct graph_arc arc)
{
    VEC_EACH (frame, &scenario->capture) {
        sim_inject(scenario->sim, arc, frame->bytes, frame->size);
        sim_advance(scenario->sim, 5 * SPN_MS);
    }
}

/* All that was ever sent, through reboots, graceful restarts and cuts, is played into each port. */
static void replayed_frames_change_nothing(void **state)
{
    struct scenario *scenario = scenario_new(TRIANGLE, with_keys(1));

    (void)state;
    scenario->capturing = true;
    for (enum sim_halt how = SIM_KILL; how <= SIM_GRACEFUL; how++) {
        scenario_settle(scenario);
        sim_halt(scenario->sim, how % 2, how);
        sim_advance(scenario->sim, 400 * SPN_MS);
        sim_start(scenario->sim, how % 2);
    }
    scenario_settle(scenario);
    scenario->capturing = false;
    scenario_watch(scenario);
    for (uint32_t link = 0; link < 3; link++) {
        replay_capture(scenario, FORTH(link));
        replay_capture(scenario, BACK(link));
    }
    for (enum spn_event_kind kind = 0; kind < SPN_EVENT_KIND_COUNT; kind++)
        assert_int_equal(scenario->events[kind], 0);
    assert_true(scenario_port(scenario, BACK(0)).counters.replayed >= scenario->capture.count);

    /* Nor do they keep a dead neighbour alive, or bring it back. */
    sim_halt(scenario->sim, 0, SIM_KILL);
    replay_capture(scenario, FORTH(0));
    assert_int_equal(scenario_port(scenario, BACK(0)).neighbor, 0);
    assert_int_equal(scenario->events[SPN_EVENT_ADJACENCY_UP], 0);
    scenario_free(scenario);
}

static size_t unpadded_size(const struct scenario *scenario, const struct scenario_frame *captured)
{
    struct frame frame;

    assert_int_equal(
        frame_decode(&frame, scenario->settings.ethertype, captured->bytes, captured->size), 0);
    return frame.signature + FRAME_SIGNATURE_SIZE - captured->bytes;
}

/* It alone bears both current nonces and the highest serial. */
static void the_last_frame_replayed_is_no_sign_of_life(void **state)
{
    struct scenario *scenario = scenario_new("1-2:1", with_keys(1));
    struct scenario_frame last = {0};

    (void)state;
    scenario->capturing = true;
    scenario_settle(scenario);
    scenario->capturing = false;
    sim_halt(scenario->sim, 0, SIM_KILL);
    VEC_EACH (frame, &scenario->capture)
        if (frame->arc.from == 0)
            last = *frame;

    for (uint32_t ms = 0; ms <= scenario->settings.dead_ms; ms++) {
        sim_inject(scenario->sim, FORTH(0), last.bytes, last.size);
        sim_advance(scenario->sim, SPN_MS);
    }
    if (scenario_port(scenario, BACK(0)).neighbor)
        fail_msg("a replay kept a dead neighbour up");
    assert_true(scenario_port(scenario, BACK(0)).counters.replayed >= scenario->settings.dead_ms);
    scenario_free(scenario);
}

static void forged_frames_are_counted_and_change_nothing(void **state)
{
    struct scenario *scenario = scenario_new(TRIANGLE, with_keys(1));
    struct rng rng = {1};

    (void)state;
    scenario->capturing = true;
    scenario_settle(scenario);
    scenario->capturing = false;
    scenario_watch(scenario);
    VEC_EACH (frame, &scenario->capture) {
        frame->size = unpadded_size(scenario, frame);
        if (rng_percent(&rng, 30))
            frame->size = rng_below(&rng, (uint32_t)frame->size);
        else /* anywhere after the source address, which is not signed */
            frame->bytes[12 + rng_below(&rng, (uint32_t)frame->size - 12)] ^= 0x10;
    }
    replay_capture(scenario, FORTH(0));

    const struct spn_port_counters counters = scenario_port(scenario, BACK(0)).counters;
    assert_true(counters.malformed && counters.unauthenticated);
    assert_int_equal(counters.malformed + counters.unauthenticated, scenario->capture.count);
    assert_int_equal(scenario->events[SPN_EVENT_ADJACENCY_DOWN] + scenario->events[SPN_EVENT_EPOCH],
                     0);
    scenario_free(scenario);
}

/* Handshakes, cuts and restarts all leave frames unread, which is no loss. */
static void a_clean_link_shows_no_loss(void **state)
{
    struct scenario *scenario = scenario_new_with_delay(TRIANGLE, with_keys(1), 60 * SPN_MS);

    (void)state;
    for (uint32_t tick = 0; tick < 2000; tick++) {
        if (tick % 500 == 200)
            sim_halt(scenario->sim, 0, tick / 500);
        else if (tick % 500 == 203)
            sim_start(scenario->sim, 0);
        sim_advance(scenario->sim, 10 * SPN_MS);
        assert_int_equal(scenario_port(scenario, BACK(0)).loss_percent, 0);
        assert_int_equal(scenario_port(scenario, FORTH(2)).loss_percent, 0);
    }
    scenario_free(scenario);
}

/* The link is on probation for a silence, so it is polled. The frame had been waiting in a queue.
 */
static void a_frame_on_a_port_without_carrier_leaves_the_router_idle(void **state)
{
    struct scenario *scenario = scenario_new(TRIANGLE, scenario_settings(SPN_HS1));
    struct spn_settings lazy = scenario_settings_of(scenario, 0);

    (void)state;
    lazy.dead_ms = 40000;
    scenario_reboot(scenario, 0, &lazy);
    scenario_settle(scenario);
    sim_set_frozen(scenario->sim, 0, true);
    sim_set_cost(scenario->sim, FORTH(1), 5);
    scenario_await(scenario, SPN_EVENT_HELD_OUT, 2);
    scenario->capturing = true;
    sim_set_frozen(scenario->sim, 0, false);
    sim_advance(scenario->sim, SCENARIO_DELAY / 2);
    sim_set_carrier(scenario->sim, 0, false);
    VEC_EACH (frame, &scenario->capture)
        if (frame->arc.link == 0 && frame->arc.from == 0)
            spn_router_receive(scenario_router(scenario, 1), 0, frame->bytes, frame->size,
                               sim_now(scenario->sim));
    sim_advance(scenario->sim, 100 * SPN_MS);

    const spn_time later = sim_now(scenario->sim) + 100 * SPN_MS;
    assert_true(spn_router_run(scenario_router(scenario, 1), later) > later);
    scenario_free(scenario);
}

static void reconfigure_in_turn(struct scenario *scenario)
{
    for (uint32_t router = 0; router < scenario->graph->routers.count; router++) {
        const struct spn_settings settings = scenario_settings_of(scenario, router);

        assert_int_equal(spn_router_configure(scenario_router(scenario, router), &settings), 0);
        sim_advance(scenario->sim, 3 * SPN_SECOND);
    }
}

static void keys_and_timers_change_without_losing_a_neighbor(void **state)
{
    struct scenario *scenario = scenario_new(TRIANGLE, with_keys(1));
    struct spn_settings *settings = &scenario->settings;
    const struct spn_key old = settings->keys[0];
    const struct spn_key new = {{2}};

    (void)state;
    scenario_settle(scenario);
    scenario_watch(scenario);
    settings->key_count = 2;
    settings->keys[1] = new;
    settings->hello_ms = 1000;
    settings->dead_ms = 2500;
    reconfigure_in_turn(scenario);
    settings->keys[0] = new;
    settings->keys[1] = old;
    settings->hello_ms = SPN_MIN_HELLO_MS;
    settings->dead_ms = 10;
    reconfigure_in_turn(scenario);
    settings->key_count = 1;
    reconfigure_in_turn(scenario);
    assert_int_equal(scenario->events[SPN_EVENT_ADJACENCY_DOWN], 0);
    scenario_free(scenario);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_port_that_shrinks_is_left_out),
        cmocka_unit_test(a_one_way_link_is_closed_at_both_ends_at_once),
        cmocka_unit_test(a_cable_between_two_ports_of_one_router_is_a_self_loop),
        cmocka_unit_test(two_open_ports_that_are_joined_close_on_the_next_hello),
        cmocka_unit_test(routers_on_a_hub_refuse_it_and_stay_steady),
        cmocka_unit_test(replayed_frames_change_nothing),
        cmocka_unit_test(the_last_frame_replayed_is_no_sign_of_life),
        cmocka_unit_test(forged_frames_are_counted_and_change_nothing),
        cmocka_unit_test(a_clean_link_shows_no_loss),
        cmocka_unit_test(a_frame_on_a_port_without_carrier_leaves_the_router_idle),
        cmocka_unit_test(keys_and_timers_change_without_losing_a_neighbor),
    };

    if (argc > 1)
        cmocka_set_test_filter(argv[1]);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
