/* Beacons as hosts see them: how many, round a loop, and copied or forged. */
#include "lib/wire/beacon.h"
#include "test/support/health_scenario.h"

/* What has come out of one router's interface. */
struct host {
    uint32_t router, frames;
    struct scenario_frame first, last;
};

static void overhear(struct scenario *scenario, uint32_t router, const uint8_t *frame, size_t size)
{
    struct host *host = scenario->context;

    if (router != host->router)
        return;
    assert_in_range(size, 60, SPN_MAX_BEACON);
    assert_memory_equal(frame, ((const uint8_t[]){SPN_BEACON_MAC}), SPN_MAC_SIZE);
    host->last.size = size;
    memcpy(host->last.bytes, frame, size);
    if (host->frames++ == 0)
        host->first = host->last;
}

static void attach(struct scenario *scenario, struct host *host)
{
    scenario->on_data = overhear;
    scenario->context = host;
}

static struct scenario *line_of_three(uint32_t key_count)
{
    struct spn_settings settings = scenario_settings(SPN_GHS);

    settings.key_count = key_count;
    return health_scenario("1-2:1 2-3:1", settings);
}

static spn_time heard(const struct scenario *scenario, uint32_t listener, uint32_t source)
{
    return health_heard_at(scenario->sim, listener, source);
}

static struct spn_counters counters_of(const struct scenario *scenario, uint32_t router)
{
    return spn_router_counters(sim_router(scenario->sim, router));
}

static void a_host_sees_at_most_a_hundred_beacons_a_second(void **state)
{
    static const struct {
        const char *network;
        uint32_t rate;
    } cases[] = {{"ring:21", 20}, {"random:197", 99}, {"random:300", 99}};
    const uint32_t seconds = 6;

    (void)state;
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct sim_options options = {
            .settings = scenario_settings(SPN_GHS), .delay = SCENARIO_DELAY, .beacons = true};
        struct host host = {0};

        options.settings.hello_ms = 1000; /* which would otherwise be most of the work */
        options.settings.dead_ms = 3000;

        struct scenario *scenario = scenario_new_with_options(cases[i].network, options);
        scenario_settle(scenario);
        attach(scenario, &host);
        for (uint32_t second = 1, before = 0; second <= seconds; second++, before = host.frames) {
            sim_advance(scenario->sim, SPN_SECOND);
            assert_in_range(host.frames - before, 0, 130);
        }
        assert_in_range(host.frames / seconds, cases[i].rate - 4, cases[i].rate + 4);
        assert_int_equal(scenario->events[SPN_EVENT_ALARM], 0);
        scenario_free(scenario);
    }
}

static void a_healthy_network_sends_only_hellos_and_beacons(void **state)
{
    struct scenario *scenario = health_scenario(RING_AND_TAIL, scenario_settings(SPN_HUMBLET));
    const struct spn_counters before = counters_of(scenario, 2);

    (void)state;
    sim_advance(scenario->sim, 100 * SPN_SECOND);

    const struct spn_counters after = counters_of(scenario, 2);
    assert_int_equal(after.messages_sent, before.messages_sent);
    assert_int_equal(after.messages_received, before.messages_received);
    assert_in_range(after.beacons_sent - before.beacons_sent, 99, 101);
    assert_in_range(after.beacons_received - before.beacons_received, 495, 505);
    assert_int_equal(after.beacons_repeated + after.beacons_refused, 0);
    scenario_free(scenario);
}

static void a_loop_behind_the_interfaces_raises_an_alarm(void **state)
{
    (void)state;
    for (enum spn_algorithm algorithm = 0; algorithm < SPN_ALGORITHM_COUNT; algorithm++) {
        struct spn_settings settings = scenario_settings(algorithm);

        settings.key_count = algorithm % 2;

        struct scenario *scenario = health_scenario(RING_AND_TAIL, settings);
        sim_set_patched(scenario->sim, 0, 5, true);
        sim_advance(scenario->sim, 3 * SPN_SECOND);
        for (uint32_t router = 0; router < scenario->graph->routers.count; router++)
            assert_non_null(scenario_alarm(scenario, router, SPN_ALARM_LOOP));
        sim_advance(scenario->sim, 30 * SPN_SECOND);
        assert_int_equal(scenario->events[SPN_EVENT_ALARM], scenario->graph->routers.count);

        sim_set_patched(scenario->sim, 0, 5, false);
        health_scenario_verify(scenario);
        assert_int_equal(scenario->events[SPN_EVENT_EPOCH], 0);
        scenario_free(scenario);
    }
}

/* Router 0 falls silent, and a host at router 1 has two of its beacons. */
static void overhear_and_silence(struct scenario *scenario, struct host *host)
{
    *host = (struct host){.router = 1};
    sim_set_drops(scenario->sim, 2, SIM_DROP_OWN);
    attach(scenario, host);
    sim_advance(scenario->sim, 2 * SPN_SECOND);
    scenario->on_data = NULL;
    assert_int_equal(host->frames, 2);
    sim_set_drops(scenario->sim, 2, 0);
    sim_set_drops(scenario->sim, 0, SIM_DROP_OWN);
}

static void send_from_host(const struct scenario *scenario, const struct scenario_frame *frame)
{
    sim_send_data(scenario->sim, 1, frame->bytes, frame->size);
    sim_advance(scenario->sim, 10 * SPN_MS);
}

static void with_keys_no_copy_or_forgery_is_a_sign_of_life(void **state)
{
    struct scenario *scenario = line_of_three(1);
    struct host host;

    (void)state;
    overhear_and_silence(scenario, &host);

    const spn_time last_heard = heard(scenario, 2, 0);
    send_from_host(scenario, &host.first);
    assert_int_equal(counters_of(scenario, 2).beacons_refused, 1);
    send_from_host(scenario, &host.last);
    assert_int_equal(counters_of(scenario, 2).beacons_repeated, 1);
    for (size_t at = BEACON_COVERED_AT; at < host.last.size; at++) {
        struct scenario_frame forged = host.last;

        forged.bytes[at] ^= 0x81;
        send_from_host(scenario, &forged);
        forged = host.last;
        forged.size = at;
        send_from_host(scenario, &forged);
    }
    assert_int_equal(heard(scenario, 2, 0), last_heard);
    assert_int_equal(counters_of(scenario, 2).beacons_repeated, 1);

    sim_set_drops(scenario->sim, 0, 0);
    health_scenario_verify(scenario);
    assert_int_equal(scenario->events[SPN_EVENT_ALARM], 0);
    scenario_free(scenario);
}

static struct scenario_frame renumbered(const struct scenario_frame *frame, uint64_t number)
{
    struct scenario_frame forged = {0};
    struct beacon beacon;

    assert_true(beacon_read(frame->bytes, frame->size, &beacon));
    beacon.number = number;
    beacon.is_signed = false;
    forged.size = beacon_write(&beacon, frame->bytes + SPN_MAC_SIZE, forged.bytes);
    return forged;
}

static void a_forged_high_number_does_not_shut_out_the_real_beacons(void **state)
{
    (void)state;
    for (uint32_t key_count = 0; key_count < 2; key_count++) {
        struct scenario *scenario = line_of_three(key_count);
        struct host host;

        overhear_and_silence(scenario, &host);
        sim_set_drops(scenario->sim, 0, 0);

        const struct scenario_frame forged = renumbered(&host.last, UINT64_MAX);
        send_from_host(scenario, &forged);
        assert_int_equal(counters_of(scenario, 2).beacons_refused, key_count);
        health_scenario_verify(scenario);
        assert_int_equal(scenario->events[SPN_EVENT_ALARM], 0);
        scenario_free(scenario);
    }
}

static void a_flood_of_look_alikes_costs_few_messages_and_no_memory(void **state)
{
    struct scenario *scenario = line_of_three(0);
    struct host host;

    (void)state;
    overhear_and_silence(scenario, &host);
    sim_set_drops(scenario->sim, 0, 0);

    const uint64_t messages = counters_of(scenario, 2).messages_sent;
    const size_t memory = sim_stats(scenario->sim).peak_memory;
    for (uint64_t i = 0; i < 3000; i++) {
        struct scenario_frame forged = renumbered(&host.last, 1 + i / 3);

        forged.bytes[BEACON_COVERED_AT + 8] ^= i % 3 ? 0 : (uint8_t)i; /* from another router */
        send_from_host(scenario, &forged);
    }
    assert_in_range(counters_of(scenario, 2).messages_sent - messages, 0, 5);
    assert_in_range(sim_stats(scenario->sim).peak_memory - memory, 0, 1024);
    assert_int_equal(scenario->events[SPN_EVENT_EPOCH], 0);
    health_scenario_verify(scenario);
    scenario_free(scenario);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_host_sees_at_most_a_hundred_beacons_a_second),
        cmocka_unit_test(a_healthy_network_sends_only_hellos_and_beacons),
        cmocka_unit_test(a_loop_behind_the_interfaces_raises_an_alarm),
        cmocka_unit_test(with_keys_no_copy_or_forgery_is_a_sign_of_life),
        cmocka_unit_test(a_forged_high_number_does_not_shut_out_the_real_beacons),
        cmocka_unit_test(a_flood_of_look_alikes_costs_few_messages_and_no_memory),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
