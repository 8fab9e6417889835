/* A neighbour that says what it should not. The tests write straight into router 0's stream. */
#include "lib/base/rng.h"
#include "lib/router/router.h"
#include "test/support/scenario.h"

#define TRIANGLE "1-2:1 2-3:2 3-1:3"

static struct writer *draft(const struct scenario *scenario)
{
    return router_draft(scenario_router(scenario, 0));
}

/* Sends the draft to router 1. */
static void send_draft(const struct scenario *scenario, enum message_type type)
{
    struct spn_router *sender = scenario_router(scenario, 0);

    router_send(sender, sender->ports[0], type);
    router_transmit(sender);
}

static void messages_and_fields_of_a_later_version_are_skipped(void **state)
{
    struct scenario *scenario = scenario_settled(TRIANGLE, SPN_GHS);
    const struct record_message record = {
        .number = 9, .node = (spn_node)graph_router_id(7) << 32, .record.name = "new"};

    (void)state;
    write_u64(draft(scenario), 1);
    send_draft(scenario, 200);
    record_message_write(draft(scenario), &record);
    write_u32(&scenario_router(scenario, 0)->draft, 1);
    send_draft(scenario, MESSAGE_RECORD);
    sim_advance(scenario->sim, SPN_SECOND);
    assert_int_equal(scenario->events[SPN_EVENT_ADJACENCY_DOWN], 0);
    assert_string_equal(spn_router_record(sim_router(scenario->sim, 2), graph_router_id(7))->name,
                        "new");
    scenario_free(scenario);
}

/* An unknown type goes out for every step, all through an epoch, so each step meets one. */
static void steps_and_types_of_a_later_version_are_skipped(void **state)
{
    (void)state;
    for (enum spn_algorithm algorithm = 0; algorithm < SPN_ALGORITHM_COUNT; algorithm++) {
        struct scenario *scenario = scenario_settled(TRIANGLE, algorithm);

        sim_set_cost(scenario->sim, FORTH(0), 9);
        scenario_await(scenario, SPN_EVENT_EPOCH, 1);
        while (scenario->events[SPN_EVENT_SETTLED] < 3 &&
               !scenario->events[SPN_EVENT_ADJACENCY_DOWN]) {
            for (uint8_t step = 0; step < 10; step++) {
                write_u8(draft(scenario), step);
                write_u8(&scenario_router(scenario, 0)->draft, step % 2 ? 11 : 200);
                send_draft(scenario, MESSAGE_STEP);
            }
            sim_advance(scenario->sim, SCENARIO_DELAY);
        }
        assert_int_equal(scenario->events[SPN_EVENT_ADJACENCY_DOWN], 0);
        scenario_settle(scenario);
        scenario_free(scenario);
    }
}

static void an_epoch_number_that_could_wrap_is_refused(void **state)
{
    struct scenario *scenario = scenario_settled(TRIANGLE, SPN_GHS);
    const struct spn_router *receiver = sim_router(scenario->sim, 1);
    const struct epoch_message message = {.id = {NUMBER_LIMIT, 1}, .cost = 1, .usable = true};

    (void)state;
    epoch_message_write(draft(scenario), &message);
    send_draft(scenario, MESSAGE_EPOCH);
    sim_advance(scenario->sim, SPN_SECOND);
    scenario_settle(scenario);
    assert_true(spn_router_status(receiver).epoch < 10);
    assert_non_null(spn_router_alarm(receiver, SPN_ALARM_EPOCH_NUMBER));
    sim_advance(scenario->sim, ALARM_DURATION);
    assert_null(spn_router_alarm(receiver, SPN_ALARM_EPOCH_NUMBER));
    scenario_free(scenario);
}

static void a_network_at_the_last_epoch_number_begins_again(void **state)
{
    struct scenario *scenario = scenario_settled("grid:3x3", SPN_GHS);

    (void)state;
    scenario_router(scenario, 0)->epoch.id.number = NUMBER_LIMIT - 2;
    for (uint32_t cost = 2; cost < 4; cost++) {
        sim_set_cost(scenario->sim, FORTH(0), cost);
        scenario_settle(scenario);
    }
    assert_true(spn_router_status(sim_router(scenario->sim, 8)).epoch < 100);
    assert_non_null(spn_router_alarm(sim_router(scenario->sim, 8), SPN_ALARM_EPOCH_NUMBER));
    scenario_free(scenario);
}

static void a_message_past_the_limit_costs_the_adjacency(void **state)
{
    struct scenario *scenario = scenario_settled(TRIANGLE, SPN_GHS);

    (void)state;
    write_u32(&scenario_router(scenario, 0)->ports[0]->link.stream.out.bytes,
              STREAM_MAX_MESSAGE + 1);
    sim_advance(scenario->sim, SPN_SECOND);
    assert_non_null(spn_router_alarm(sim_router(scenario->sim, 1), SPN_ALARM_LIMIT));
    assert_int_equal(scenario_port(scenario, BACK(0)).counters.adjacencies_lost, 1);
    scenario_settle(scenario);
    scenario_free(scenario);
}

static void records_past_the_limit_cost_the_adjacency_and_are_forgotten(void **state)
{
    struct scenario *scenario = scenario_settled(TRIANGLE, SPN_GHS);

    (void)state;
    for (spn_node id = 1; id <= 2 * (spn_node)SPN_MAX_ROUTERS; id++) {
        record_message_write(draft(scenario),
                             &(struct record_message){.number = 1, .node = id << 32});
        send_draft(scenario, MESSAGE_RECORD);
    }
    sim_advance(scenario->sim, SPN_SECOND);
    assert_non_null(spn_router_alarm(sim_router(scenario->sim, 1), SPN_ALARM_LIMIT));
    scenario_settle(scenario);
    sim_advance(scenario->sim, SPN_SECOND);
    for (uint32_t router = 0; router < 3; router++)
        assert_int_equal(sim_router(scenario->sim, router)->records.count, 3);
    scenario_free(scenario);
}

/* Messages for a step that never comes are kept, until the router's budget is spent. */
static void messages_cannot_pile_up_without_bound(void **state)
{
    static const uint8_t filler[1000];
    const size_t limit = 1 << 18;
    struct scenario *scenario = scenario_settled(TRIANGLE, SPN_GHS);
    const struct spn_router *receiver = sim_router(scenario->sim, 1);

    (void)state;
    scenario_router(scenario, 1)->budget.limit = limit;
    sim_set_frozen(scenario->sim, 2, true);
    sim_set_cost(scenario->sim, FORTH(0), 2);
    sim_advance(scenario->sim, 100 * SPN_MS);
    for (size_t sent = 0; sent < 2 * limit; sent += sizeof(filler)) {
        write_u8(draft(scenario), SPN_STEP_SURVEY);
        write_bytes(&scenario_router(scenario, 0)->draft, filler, sizeof(filler));
        send_draft(scenario, MESSAGE_STEP);
    }
    sim_advance(scenario->sim, 100 * SPN_MS);
    assert_non_null(spn_router_alarm(receiver, SPN_ALARM_MEMORY));
    assert_true(receiver->budget.peak <= limit);
    sim_set_frozen(scenario->sim, 2, false);
    scenario_settle(scenario);
    scenario_free(scenario);
}

static uint64_t overflows_that_rise(void *context, spn_port port)
{
    static uint64_t count;

    (void)context, (void)port;
    return ++count;
}

static uint64_t overflows_of_the_past(void *context, spn_port port)
{
    (void)context, (void)port;
    return 7;
}

static void loss_in_the_receivers_own_queue_is_not_the_links(void **state)
{
    (void)state;
    for (uint32_t busy = 0; busy < 2; busy++) {
        struct scenario *scenario = scenario_settled(TRIANGLE, SPN_GHS);

        scenario_router(scenario, 1)->host.driver.overflows =
            busy ? overflows_that_rise : overflows_of_the_past;
        sim_set_noise(scenario->sim, FORTH(0), (struct sim_noise){.lose_every = 3});
        sim_advance(scenario->sim, 10 * SPN_SECOND);
        assert_int_equal(scenario->events[SPN_EVENT_HELD_OUT], busy ? 0 : 2);
        scenario_free(scenario);
    }
}

/* Small values are the likeliest to pass for a step, a type or a count. */
static void send_garbage(const struct scenario *scenario, struct rng *rng)
{
    struct writer *writer = draft(scenario);

    for (uint32_t size = rng_below(rng, 48); size; size--)
        write_u8(writer, (uint8_t)rng_below(rng, rng_percent(rng, 80) ? 8 : 256));
    send_draft(scenario, rng_percent(rng, 70) ? MESSAGE_STEP : rng_below(rng, MESSAGE_TYPE_END));
}

static void the_network_recovers_once_a_sender_of_garbage_is_gone(void **state)
{
    uint64_t refused = 0;

    (void)state;
    for (uint64_t seed = 0; seed < 300; seed++) {
        struct scenario *scenario = scenario_settled(TRIANGLE, seed % SPN_ALGORITHM_COUNT);
        struct rng rng = {seed};

        sim_set_carrier(scenario->sim, 2, false);
        for (uint32_t i = 0; i < 8; i++) {
            sim_advance(scenario->sim, rng_below(&rng, 1000));
            send_garbage(scenario, &rng);
        }
        sim_halt(scenario->sim, 0, SIM_POWER_OFF);
        scenario_settle(scenario);
        refused += scenario_port(scenario, BACK(0)).counters.malformed;
        scenario_free(scenario);
    }
    assert_true(refused > 100);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(messages_and_fields_of_a_later_version_are_skipped),
        cmocka_unit_test(an_epoch_number_that_could_wrap_is_refused),
        cmocka_unit_test(a_network_at_the_last_epoch_number_begins_again),
        cmocka_unit_test(a_message_past_the_limit_costs_the_adjacency),
        cmocka_unit_test(records_past_the_limit_cost_the_adjacency_and_are_forgotten),
        cmocka_unit_test(messages_cannot_pile_up_without_bound),
        cmocka_unit_test(loss_in_the_receivers_own_queue_is_not_the_links),
        cmocka_unit_test(the_network_recovers_once_a_sender_of_garbage_is_gone),
        cmocka_unit_test(steps_and_types_of_a_later_version_are_skipped),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
