/* The stream, over a wire that loses, repeats and reorders. */
#include <errno.h>

#include "lib/base/rng.h"
#include "lib/link/stream.h"
#include "test/support/unit.h"

enum {
    ROOM = 476,
    SLOTS = 4,
    LONGEST = 100000, /* more than the window */
};

/* Frames wait in random slots. Overwriting one loses it, and reading one twice repeats it. */
struct end {
    struct stream stream;
    struct frame slots[SLOTS];
    uint8_t payloads[SLOTS][ROOM];
};

static void exchange(struct end *from, struct end *to, struct rng *rng, spn_time now)
{
    if (stream_wants_frame(&from->stream, now)) {
        const uint32_t slot = rng_below(rng, SLOTS);
        struct frame *frame = &from->slots[slot];

        *frame = (struct frame){0};
        stream_fill(&from->stream, frame, ROOM, now);
        if (frame->segment.bytes.left)
            frame->segment.bytes.next =
                memcpy(from->payloads[slot], frame->segment.bytes.next, frame->segment.bytes.left);
        if (rng_percent(rng, 90))
            stream_accept(&to->stream, frame, now);
    }
    stream_accept(&to->stream, &from->slots[rng_below(rng, SLOTS)], now);
}

static size_t size_of_message(uint8_t number)
{
    return number == 40 ? LONGEST : rng_mix(number) % 700;
}

static void messages_arrive_whole_once_and_in_order_across_the_wrap(void **state)
{
    static uint8_t text[LONGEST + UINT8_MAX];
    static struct end a, b;
    struct pool pool = {0};
    struct rng rng = {1};
    struct reader body;
    uint8_t expected = 0;
    uint8_t type;

    (void)state;
    for (size_t i = 0; i < sizeof(text); i++)
        text[i] = (uint8_t)rng_next(&rng);
    stream_init(&a.stream, &pool);
    stream_init(&b.stream, &pool);
    a.stream.acked = a.stream.sent = a.stream.highest_sent = UINT32_MAX - 5000;
    b.stream.received = b.stream.announced = a.stream.acked;
    for (size_t slot = 0; slot < SLOTS; slot++)
        b.slots[slot].ack = a.stream.acked;
    for (uint8_t number = 0; number < UINT8_MAX; number++)
        stream_put(&a.stream, number, text + number, size_of_message(number));

    for (spn_time now = 0; now < 300 * SPN_SECOND; now += SPN_MS) {
        exchange(&a, &b, &rng, now);
        exchange(&b, &a, &rng, now);
        for (; stream_take(&b.stream, &type, &body) == 0; expected++) {
            assert_int_equal(type, expected);
            assert_int_equal(body.left, size_of_message(type));
            assert_memory_equal(body.next, text + type, body.left);
        }
    }
    assert_int_equal(expected, UINT8_MAX);
    assert_true(stream_deadline(&a.stream) == SPN_NEVER);
    pool_clear(&pool);
}

static void an_acknowledgement_of_what_was_never_sent_is_ignored(void **state)
{
    struct pool pool = {0};
    struct stream stream;
    struct frame frame = {0};

    (void)state;
    stream_init(&stream, &pool);
    stream_put(&stream, 1, (const uint8_t *)"abc", 3);
    stream_fill(&stream, &frame, ROOM, 0);
    stream_accept(&stream, &(struct frame){.ack = 8}, 1);
    assert_true(stream_stalled(&stream, SPN_SECOND, 2 * SPN_SECOND));
    stream_accept(&stream, &(struct frame){.ack = 7}, 500);
    assert_false(stream_stalled(&stream, SPN_SECOND, 2 * SPN_SECOND));
    assert_int_equal(stream.round_trip, 500);
    pool_clear(&pool);
}

static void a_round_trip_longer_than_the_first_timeout_is_learned(void **state)
{
    const spn_time round_trip = 300 * SPN_MS;
    struct pool pool = {0};
    struct stream stream;
    uint32_t repeats = 0;
    spn_time now = 0;

    (void)state;
    stream_init(&stream, &pool);
    for (uint32_t message = 0; message < 3; message++) {
        stream_put(&stream, 1, NULL, 0);
        repeats = 0;
        for (const spn_time answer_at = now + round_trip; now < answer_at; now += SPN_MS)
            repeats += stream_fill(&stream, &(struct frame){0}, ROOM, now);
        stream_accept(&stream, &(struct frame){.ack = stream.highest_sent}, now);
    }
    assert_int_equal(repeats, 0);
    assert_int_equal(stream.round_trip, round_trip);
    pool_clear(&pool);
}

static void backoff_is_bounded_and_progress_ends_it(void **state)
{
    struct pool pool = {0};
    struct stream stream;
    spn_time now = 0;
    spn_time last_wait = 0;
    uint32_t equal_waits = 0;

    (void)state;
    stream_init(&stream, &pool);
    stream_put(&stream, 1, NULL, 0);
    stream_fill(&stream, &(struct frame){0}, ROOM, 0);
    stream_accept(&stream, &(struct frame){.ack = stream.highest_sent}, SPN_MS);

    stream_put(&stream, 1, NULL, 0);
    stream_put(&stream, 1, NULL, 0);
    now = SPN_MS;
    for (uint32_t retry = 0; retry < 20; retry++, now += last_wait) {
        stream_fill(&stream, &(struct frame){0}, ROOM, now);
        equal_waits += stream_deadline(&stream) - now == last_wait;
        last_wait = stream_deadline(&stream) - now;
        assert_in_range(last_wait, 20 * SPN_MS, 200 * SPN_MS);
    }
    assert_int_equal(equal_waits, 0);
    stream_accept(&stream, &(struct frame){.ack = stream.acked + STREAM_HEADER_SIZE}, now);
    assert_in_range(stream_deadline(&stream) - now, 20 * SPN_MS, 25 * SPN_MS);
    pool_clear(&pool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(messages_arrive_whole_once_and_in_order_across_the_wrap),
        cmocka_unit_test(an_acknowledgement_of_what_was_never_sent_is_ignored),
        cmocka_unit_test(a_round_trip_longer_than_the_first_timeout_is_learned),
        cmocka_unit_test(backoff_is_bounded_and_progress_ends_it),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
