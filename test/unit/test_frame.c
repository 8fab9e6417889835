/* Version 1 of the frame, byte for byte. Daemons in the field depend on these bytes. */
#include <errno.h>

#include "lib/link/auth.h"
#include "test/support/unit.h"

enum {
    ETHERTYPE = 0x88b5,
    LENGTH_AT = 17, /* the low byte */
};

// clang-format off
static const uint8_t sample[] = {
    0x01, 0x80, 0xc2, 0, 0, 0x0e,  2, 0, 0, 0, 0, 1,  0x88, 0xb5,
    1, 0, 0, 86,                    /* version, flags, length */
    0, 0, 0, 0, 0, 0, 0, 3,         /* serial */
    0, 0, 0, 0, 0, 0, 0, 4,         /* nonce */
    0, 0, 0, 0, 0, 0, 0, 5,         /* echo */
    0, 0, 0, 6,                     /* ack */
    1, 0, 41,                       /* hello */
    10, 0, 0, 1, 0, 0, 0, 7,        /*   node */
    0, 0, 0, 8,                     /*   port */
    0, 0, 0, 0, 0, 0, 0, 9,         /*   challenge */
    0, 0, 0, 0, 0, 0, 0, 10,        /*   heard */
    0, 0, 1, 94,  0, 0, 0, 11,      /*   dead, grace */
    5, 220,  5,  3,  5,             /*   MTU, algorithm, refusal, flags */
    2, 0, 7,  0, 0, 0, 12,  'a', 'b', 'c', /* segment */
};
// clang-format on

static struct frame sample_frame(void)
{
    return (struct frame){
        .serial = 3,
        .nonce = 4,
        .echo = 5,
        .ack = 6,
        .has_hello = true,
        .hello = {.node = UINT64_C(0x0a00000100000007),
                  .port_id = 8,
                  .challenge = 9,
                  .heard = 10,
                  .dead_ms = 350,
                  .grace_ms = 11,
                  .mtu = 1500,
                  .algorithm = SPN_HUMBLET,
                  .refusal = SPN_REASON_DISABLED,
                  .encapsulated = true,
                  .poll = true},
        .segment = {12, reader_of((const uint8_t *)"abc", 3)},
    };
}

static void assert_encodes_as_sample(const struct frame *frame)
{
    uint8_t bytes[SPN_MAX_FRAME];

    assert_int_equal(frame_encode(frame, &sample[6], ETHERTYPE, bytes), sizeof(sample));
    assert_memory_equal(bytes, sample, sizeof(sample));
}

static void the_layout_is_as_documented(void **state)
{
    struct frame frame = sample_frame();

    (void)state;
    assert_encodes_as_sample(&frame);
    assert_int_equal(frame_decode(&frame, ETHERTYPE, sample, sizeof(sample)), 0);
    assert_encodes_as_sample(&frame);
}

static void padding_and_unknown_fields_are_skipped(void **state)
{
    static const uint8_t unknown[] = {99, 0, 2, 0xff, 0xff};
    uint8_t bytes[sizeof(sample) + 20] = {0};
    struct frame frame;

    (void)state;
    memcpy(bytes, sample, sizeof(sample));
    memcpy(bytes + sizeof(sample), unknown, sizeof(unknown));
    bytes[LENGTH_AT] += sizeof(unknown);
    assert_int_equal(frame_decode(&frame, ETHERTYPE, bytes, sizeof(bytes)), 0);
    assert_encodes_as_sample(&frame);
}

static int decode_with(size_t at, uint8_t value)
{
    uint8_t bytes[sizeof(sample)];
    struct frame frame;

    memcpy(bytes, sample, sizeof(sample));
    bytes[at] = value;
    return frame_decode(&frame, ETHERTYPE, bytes, sizeof(bytes));
}

static void what_is_not_a_whole_frame_is_refused(void **state)
{
    struct frame frame;

    (void)state;
    for (size_t size = 0; size < sizeof(sample); size++)
        assert_int_equal(frame_decode(&frame, ETHERTYPE, sample, size), -EBADMSG);
    assert_int_equal(decode_with(0, 0xff), -EBADMSG);  /* another destination */
    assert_int_equal(decode_with(13, 0xcc), -EBADMSG); /* LLDP's ethertype */
    assert_int_equal(decode_with(14, 2), -EPROTONOSUPPORT);
    assert_int_equal(decode_with(15, 1), -EBADMSG); /* signed, with no signature */
    assert_int_equal(decode_with(LENGTH_AT, 31), -EBADMSG);
    assert_int_equal(decode_with(LENGTH_AT, 85), -EBADMSG);
    assert_int_equal(decode_with(48, 40), -EBADMSG); /* a short hello */
    assert_int_equal(decode_with(77, 1), -EBADMSG);  /* a dead interval of hours */
}

/* The expected bytes are from another implementation of BLAKE2b. */
static void the_signature_is_keyed_blake2b(void **state)
{
    static const uint8_t expected[FRAME_SIGNATURE_SIZE] = {0x17, 0x00, 0xc1, 0xc9, 0x09, 0x35,
                                                           0x4e, 0xf6, 0xf5, 0xce, 0x9d, 0x09,
                                                           0x0f, 0xc6, 0x55, 0xba};
    struct spn_settings settings = {.keys = {{{9}}, {{1}}}, .key_count = 2};
    struct frame frame = sample_frame();
    uint8_t bytes[SPN_MAX_FRAME];

    (void)state;
    frame.is_signed = true;
    const size_t size =
        auth_sign(&settings.keys[1], bytes, frame_encode(&frame, &sample[6], ETHERTYPE, bytes));
    assert_memory_equal(bytes + sizeof(sample), expected, sizeof(expected));
    assert_int_equal(frame_decode(&frame, ETHERTYPE, bytes, size), 0);
    assert_true(auth_accepts(&settings, &frame));
    settings.key_count = 1;
    assert_false(auth_accepts(&settings, &frame));
}

static void what_the_first_release_lacks_comes_after_its_bytes(void **state)
{
    static const uint8_t extension[] = {0, 0, 0, 13, 10, 0, 0, 14, 2};
    static const uint8_t count[] = {3, 0, 3, 1, 2, 30};
    const size_t hello_end = sizeof(sample) - 10;
    struct frame frame = sample_frame();
    uint8_t bytes[SPN_MAX_FRAME];

    (void)state;
    frame.hello.capabilities = 13;
    frame.hello.leader = 0x0a00000e;
    frame.hello.onward = ONWARD_ELSEWHERE;
    frame.count = (struct frame_count){.present = true, .number = 258, .loss_percent = 30};
    const size_t size = frame_encode(&frame, &sample[6], ETHERTYPE, bytes);
    assert_int_equal(size, sizeof(sample) + sizeof(extension) + sizeof(count));
    assert_memory_equal(bytes + 49, sample + 49, hello_end - 49);
    assert_memory_equal(bytes + hello_end, extension, sizeof(extension));
    assert_memory_equal(bytes + size - sizeof(count), count, sizeof(count));

    assert_int_equal(frame_decode(&frame, ETHERTYPE, bytes, size), 0);
    assert_true(frame.hello.capabilities == 13 && frame.hello.leader == 0x0a00000e &&
                frame.hello.onward == ONWARD_ELSEWHERE);
    assert_true(frame.count.number == 258 && frame.count.loss_percent == 30);
}

static void an_introduction_comes_last_and_its_texts_are_bounded(void **state)
{
    static const uint8_t field[] = {4, 0, 11, 0, 0, 5, 120, 1, 'r', 2, 'p', '1', 1, '!'};
    struct frame frame = sample_frame();
    uint8_t bytes[SPN_MAX_FRAME];

    (void)state;
    frame.has_introduction = true;
    frame.introduction = (struct introduction){1400, "r", "p1", "!"};
    const size_t size = frame_encode(&frame, &sample[6], ETHERTYPE, bytes);
    assert_int_equal(size, sizeof(sample) + sizeof(field));
    assert_memory_equal(bytes + sizeof(sample), field, sizeof(field));
    bytes[size - 2]++; /* a text that runs past the field */
    assert_int_equal(frame_decode(&frame, ETHERTYPE, bytes, size), -EBADMSG);

    frame = sample_frame();
    frame.has_introduction = true;
    memset(frame.introduction.fault, 'x', 100);
    const size_t longer = frame_encode(&frame, &sample[6], ETHERTYPE, bytes);
    bytes[longer - 102] = 100; /* the port's name takes those bytes, and the fault has none */
    bytes[longer - 1] = 0;
    assert_int_equal(frame_decode(&frame, ETHERTYPE, bytes, longer), 0);
    assert_int_equal(strlen(frame.introduction.port), SPN_PORT_NAME_SIZE - 1);
    assert_string_equal(frame.introduction.fault, "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_layout_is_as_documented),
        cmocka_unit_test(padding_and_unknown_fields_are_skipped),
        cmocka_unit_test(what_is_not_a_whole_frame_is_refused),
        cmocka_unit_test(the_signature_is_keyed_blake2b),
        cmocka_unit_test(what_the_first_release_lacks_comes_after_its_bytes),
        cmocka_unit_test(an_introduction_comes_last_and_its_texts_are_bounded),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
