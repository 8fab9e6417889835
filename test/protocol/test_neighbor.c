/* A neighbour that says what it should not. The tests write straight into router 0's stream. */
#include "lib/base/rng.h"
#include "lib/router/router.h"
#include "test/support/scene.h"

#define TRIANGLE "1-2:1 2-3:2 3-1:3"

static struct writer *draft(const struct scene *scene)
{
    return router_draft(scene_router(scene, 0));
}

/* Sends the draft to router 1. */
static void say(const struct scene *scene, enum message_type type)
{
    struct spn_router *speaker = scene_router(scene, 0);

    router_send(speaker, speaker->ports[0], type);
    router_transmit(speaker);
}

static void messages_and_fields_of_a_later_version_are_skipped(void **state)
{
    struct scene *scene = scene_settled(TRIANGLE, SPN_GHS);
    const struct record_message record = {9, (spn_node)graph_router_id(7) << 32, {.name = "new"}};

    (void)state;
    write_u64(draft(scene), 1);
    say(scene, 200);
    record_message_write(draft(scene), &record);
    write_u32(&scene_router(scene, 0)->draft, 1);
    say(scene, MESSAGE_RECORD);
    sim_advance(scene->sim, SPN_SECOND);
    assert_int_equal(scene->events[SPN_EVENT_ADJACENCY_DOWN], 0);
    assert_string_equal(spn_router_record(sim_router(scene->sim, 2), graph_router_id(7))->name,
                        "new");
    scene_free(scene);
}

static void an_epoch_number_that_could_wrap_is_refused(void **state)
{
    struct scene *scene = scene_settled(TRIANGLE, SPN_GHS);
    const struct spn_router *hearer = sim_router(scene->sim, 1);
    const struct epoch_message message = {.id = {NUMBER_LIMIT, 1}, .cost = 1, .usable = true};

    (void)state;
    epoch_message_write(draft(scene), &message);
    say(scene, MESSAGE_EPOCH);
    sim_advance(scene->sim, SPN_SECOND);
    scene_settle(scene);
    assert_true(spn_router_status(hearer).epoch < 10);
    assert_non_null(spn_router_alarm(hearer, SPN_ALARM_EPOCH_NUMBER));
    sim_advance(scene->sim, ALARM_LINGER);
    assert_null(spn_router_alarm(hearer, SPN_ALARM_EPOCH_NUMBER));
    scene_free(scene);
}

static void a_network_at_the_last_epoch_number_begins_again(void **state)
{
    struct scene *scene = scene_settled("grid:3x3", SPN_GHS);

    (void)state;
    scene_router(scene, 0)->epoch.id.number = NUMBER_LIMIT - 2;
    for (uint32_t cost = 2; cost < 4; cost++) {
        sim_set_cost(scene->sim, FORTH(0), cost);
        scene_settle(scene);
    }
    assert_true(spn_router_status(sim_router(scene->sim, 8)).epoch < 100);
    assert_non_null(spn_router_alarm(sim_router(scene->sim, 8), SPN_ALARM_EPOCH_NUMBER));
    scene_free(scene);
}

static void a_message_past_the_limit_costs_the_adjacency(void **state)
{
    struct scene *scene = scene_settled(TRIANGLE, SPN_GHS);

    (void)state;
    write_u32(&scene_router(scene, 0)->ports[0]->link.stream.out.bytes, STREAM_MAX_MESSAGE + 1);
    sim_advance(scene->sim, SPN_SECOND);
    assert_non_null(spn_router_alarm(sim_router(scene->sim, 1), SPN_ALARM_LIMIT));
    assert_int_equal(scene_port(scene, BACK(0)).counters.adjacencies_lost, 1);
    scene_settle(scene);
    scene_free(scene);
}

static void records_past_the_limit_cost_the_adjacency_and_are_forgotten(void **state)
{
    struct scene *scene = scene_settled(TRIANGLE, SPN_GHS);

    (void)state;
    for (spn_node id = 1; id <= 2 * (spn_node)SPN_MAX_ROUTERS; id++) {
        record_message_write(draft(scene), &(struct record_message){.number = 1, .node = id << 32});
        say(scene, MESSAGE_RECORD);
    }
    sim_advance(scene->sim, SPN_SECOND);
    assert_non_null(spn_router_alarm(sim_router(scene->sim, 1), SPN_ALARM_LIMIT));
    scene_settle(scene);
    sim_advance(scene->sim, SPN_SECOND);
    for (uint32_t router = 0; router < 3; router++)
        assert_int_equal(sim_router(scene->sim, router)->records.count, 3);
    scene_free(scene);
}

/* Messages for a step that never comes are kept, until the router's budget is spent. */
static void messages_cannot_pile_up_without_bound(void **state)
{
    static const uint8_t filler[1000];
    const size_t limit = 1 << 18;
    struct scene *scene = scene_settled(TRIANGLE, SPN_GHS);
    const struct spn_router *hearer = sim_router(scene->sim, 1);

    (void)state;
    scene_router(scene, 1)->budget.limit = limit;
    sim_set_frozen(scene->sim, 2, true);
    sim_set_cost(scene->sim, FORTH(0), 2);
    sim_advance(scene->sim, 100 * SPN_MS);
    for (size_t said = 0; said < 2 * limit; said += sizeof(filler)) {
        write_u8(draft(scene), STEP_SURVEY);
        write_bytes(&scene_router(scene, 0)->draft, filler, sizeof(filler));
        say(scene, MESSAGE_STEP);
    }
    sim_advance(scene->sim, 100 * SPN_MS);
    assert_non_null(spn_router_alarm(hearer, SPN_ALARM_MEMORY));
    assert_true(hearer->budget.peak <= limit);
    sim_set_frozen(scene->sim, 2, false);
    scene_settle(scene);
    scene_free(scene);
}

/* Small values are the likeliest to pass for a step, a type or a count. */
static void babble(const struct scene *scene, struct rng *rng)
{
    struct writer *writer = draft(scene);

    for (uint32_t size = rng_below(rng, 48); size; size--)
        write_u8(writer, (uint8_t)rng_below(rng, rng_percent(rng, 80) ? 8 : 256));
    say(scene, rng_percent(rng, 70) ? MESSAGE_STEP : rng_below(rng, MESSAGE_TYPE_END));
}

static void the_network_recovers_once_a_babbler_is_gone(void **state)
{
    uint64_t refused = 0;

    (void)state;
    for (uint64_t seed = 0; seed < 300; seed++) {
        struct scene *scene = scene_settled(TRIANGLE, seed % SPN_ALGORITHM_COUNT);
        struct rng rng = {seed};

        sim_set_carrier(scene->sim, 2, false);
        for (uint32_t i = 0; i < 8; i++) {
            sim_advance(scene->sim, rng_below(&rng, 1000));
            babble(scene, &rng);
        }
        sim_halt(scene->sim, 0, SIM_POWER_OFF);
        scene_settle(scene);
        refused += scene_port(scene, BACK(0)).counters.malformed;
        scene_free(scene);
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
        cmocka_unit_test(the_network_recovers_once_a_babbler_is_gone),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
