#include "lib/wire/frame.h"

#include <errno.h>

enum field_type {
    FIELD_HELLO = 1,
    FIELD_SEGMENT = 2,
    FIELD_COUNT = 3,
    FIELD_INTRODUCTION = 4,
};

enum {
    HEADER_SIZE = 32,
    FIELD_HEADER_SIZE = 3,
    HELLO_SIZE = 41,
    HELLO_EXTENSION_SIZE = 9,
    OFFSET_SIZE = 4,
    COUNT_SIZE = 3,
    BARE_INTRODUCTION_SIZE = 7, /* with no text */
};

_Static_assert(HEADER_SIZE + 3 * FIELD_HEADER_SIZE + HELLO_SIZE + HELLO_EXTENSION_SIZE +
                       OFFSET_SIZE + COUNT_SIZE + FRAME_SIGNATURE_SIZE <=
                   FRAME_MAX_OVERHEAD,
               "the fullest frame fits the MTU");
_Static_assert(FRAME_MAX_OVERHEAD + FIELD_HEADER_SIZE + sizeof(struct introduction) < SPN_MIN_MTU,
               "the longest introduction leaves room for the stream");

enum {
    FRAME_SIGNED = 1,
};

enum {
    HELLO_ENCAPSULATED = 1,
    HELLO_HOLDING = 2,
    HELLO_POLL = 4,
    HELLO_SKIP_SURVEY = 8,
    HELLO_REFUSES_KEY = 16,
    HELLO_AVOIDANCE_SHIFT = 5,
};

static const uint8_t control_mac[SPN_MAC_SIZE] = {SPN_CONTROL_MAC};

static uint8_t *put_hello(uint8_t *place, const struct hello *hello)
{
    const uint8_t flags = (hello->encapsulated ? HELLO_ENCAPSULATED : 0) |
                          (hello->holding ? HELLO_HOLDING : 0) | (hello->poll ? HELLO_POLL : 0) |
                          (hello->skip_survey ? HELLO_SKIP_SURVEY : 0) |
                          (hello->refuses_key ? HELLO_REFUSES_KEY : 0) |
                          (uint8_t)(hello->avoidance << HELLO_AVOIDANCE_SHIFT);

    place = put_integer(place, FIELD_HELLO, 1);
    place = put_integer(place, HELLO_SIZE + (hello->capabilities ? HELLO_EXTENSION_SIZE : 0), 2);
    place = put_integer(place, hello->node, 8);
    place = put_integer(place, hello->port_id, 4);
    place = put_integer(place, hello->challenge, 8);
    place = put_integer(place, hello->heard, 8);
    place = put_integer(place, hello->dead_ms, 4);
    place = put_integer(place, hello->grace_ms, 4);
    place = put_integer(place, hello->mtu, 2);
    place = put_integer(place, hello->algorithm, 1);
    place = put_integer(place, hello->refusal, 1);
    place = put_integer(place, flags, 1);
    if (!hello->capabilities)
        return place;
    place = put_integer(place, hello->capabilities, 4);
    place = put_integer(place, hello->leader, 4);
    return put_integer(place, hello->onward, 1);
}

static size_t introduction_size(const struct introduction *introduction)
{
    return BARE_INTRODUCTION_SIZE + strlen(introduction->router) + strlen(introduction->port) +
           strlen(introduction->fault);
}

size_t frame_overhead(const struct frame *frame)
{
    if (!frame->has_introduction)
        return FRAME_MAX_OVERHEAD;
    return FRAME_MAX_OVERHEAD + FIELD_HEADER_SIZE + introduction_size(&frame->introduction);
}

static uint8_t *put_text(uint8_t *place, const char *text)
{
    const size_t length = strlen(text);

    return mempcpy(put_integer(place, length, 1), text, length);
}

static uint8_t *put_introduction(uint8_t *place, const struct introduction *introduction)
{
    place = put_integer(place, FIELD_INTRODUCTION, 1);
    place = put_integer(place, introduction_size(introduction), 2);
    place = put_integer(place, introduction->port_mtu, 4);
    place = put_text(place, introduction->router);
    place = put_text(place, introduction->port);
    return put_text(place, introduction->fault);
}

static uint8_t *put_count(uint8_t *place, struct frame_count count)
{
    place = put_integer(place, FIELD_COUNT, 1);
    place = put_integer(place, COUNT_SIZE, 2);
    place = put_integer(place, count.number, 2);
    return put_integer(place, count.loss_percent, 1);
}

static uint8_t *put_segment(uint8_t *place, const struct segment *segment)
{
    place = put_integer(place, FIELD_SEGMENT, 1);
    place = put_integer(place, OFFSET_SIZE + segment->bytes.left, 2);
    place = put_integer(place, segment->offset, OFFSET_SIZE);
    return mempcpy(place, segment->bytes.next, segment->bytes.left);
}

size_t frame_encode(const struct frame *frame, const uint8_t source[SPN_MAC_SIZE],
                    uint16_t ethertype, uint8_t bytes[SPN_MAX_FRAME])
{
    uint8_t *const header = bytes + FRAME_ETHERNET_SIZE;
    uint8_t *end = header + HEADER_SIZE;

    if (frame->has_hello)
        end = put_hello(end, &frame->hello);
    if (frame->segment.bytes.left)
        end = put_segment(end, &frame->segment);
    if (frame->count.present)
        end = put_count(end, frame->count);
    if (frame->has_introduction)
        end = put_introduction(end, &frame->introduction);

    uint8_t *place = mempcpy(bytes, control_mac, SPN_MAC_SIZE);
    place = mempcpy(place, source, SPN_MAC_SIZE);
    place = put_integer(place, ethertype, 2);
    place = put_integer(place, FRAME_VERSION, 1);
    place = put_integer(place, frame->is_signed ? FRAME_SIGNED : 0, 1);
    place = put_integer(place, end - header, 2);
    place = put_integer(place, frame->serial, 8);
    place = put_integer(place, frame->nonce, 8);
    place = put_integer(place, frame->echo, 8);
    put_integer(place, frame->ack, 4);
    return end - bytes;
}

static bool read_hello(struct reader *field, struct hello *hello)
{
    hello->node = read_u64(field);
    hello->port_id = read_u32(field);
    hello->challenge = read_u64(field);
    hello->heard = read_u64(field);
    hello->dead_ms = read_u32(field);
    hello->grace_ms = read_u32(field);
    hello->mtu = read_u16(field);
    hello->algorithm = read_u8(field);

    const uint8_t refusal = read_u8(field);
    hello->refusal = refusal < SPN_REASON_COUNT ? refusal : SPN_REASON_VERSION;

    const uint8_t flags = read_u8(field);
    hello->encapsulated = flags & HELLO_ENCAPSULATED;
    hello->holding = flags & HELLO_HOLDING;
    hello->poll = flags & HELLO_POLL;
    hello->skip_survey = flags & HELLO_SKIP_SURVEY;
    hello->refuses_key = flags & HELLO_REFUSES_KEY;
    hello->avoidance = flags >> HELLO_AVOIDANCE_SHIFT;

    if (field->left >= HELLO_EXTENSION_SIZE) {
        hello->capabilities = read_u32(field);
        hello->leader = read_u32(field);
        hello->onward = MIN(read_u8(field), ONWARD_ELSEWHERE);
    }
    return !field->failed && spn_node_id(hello->node) && hello->dead_ms >= SPN_MIN_HELLO_MS &&
           hello->dead_ms <= SPN_MAX_DEAD_MS && hello->grace_ms <= SPN_MAX_GRACE_MS;
}

static void read_introduction(struct reader *field, struct introduction *introduction)
{
    introduction->port_mtu = read_u32(field);
    read_text(field, introduction->router, sizeof(introduction->router));
    read_text(field, introduction->port, sizeof(introduction->port));
    read_text(field, introduction->fault, sizeof(introduction->fault));
}

static bool read_field(struct reader *fields, struct frame *frame)
{
    const uint8_t type = read_u8(fields);
    struct reader field = read_part(fields, read_u16(fields));

    if (type == FIELD_HELLO) {
        frame->has_hello = true;
        return read_hello(&field, &frame->hello);
    }
    if (type == FIELD_SEGMENT) {
        frame->segment.offset = read_u32(&field);
        frame->segment.bytes = field;
    } else if (type == FIELD_COUNT) {
        frame->count.present = true;
        frame->count.number = read_u16(&field);
        frame->count.loss_percent = (uint8_t)MIN(read_u8(&field), 100);
    } else if (type == FIELD_INTRODUCTION) {
        frame->has_introduction = true;
        read_introduction(&field, &frame->introduction);
    }
    return !field.failed;
}

static bool read_ethernet(struct reader *reader, uint16_t ethertype)
{
    const struct reader destination = read_part(reader, SPN_MAC_SIZE);

    read_part(reader, SPN_MAC_SIZE);
    return read_u16(reader) == ethertype && !reader->failed &&
           memcmp(destination.next, control_mac, SPN_MAC_SIZE) == 0;
}

int frame_decode(struct frame *frame, uint16_t ethertype, const uint8_t *bytes, size_t size)
{
    struct reader reader = reader_of(bytes, size);

    *frame = (struct frame){0};
    if (!read_ethernet(&reader, ethertype) || reader.left < HEADER_SIZE)
        return -EBADMSG;

    struct reader start = reader;
    frame->version = read_u8(&start);
    if (frame->version != FRAME_VERSION)
        return -EPROTONOSUPPORT;
    frame->is_signed = read_u8(&start) & FRAME_SIGNED;
    frame->covered = read_part(&reader, read_u16(&start)); /* Ethernet may have added padding */
    if (frame->is_signed)
        frame->signature = read_part(&reader, FRAME_SIGNATURE_SIZE).next;

    struct reader rest = frame->covered;
    read_u32(&rest); /* the version, flags and length again */
    frame->serial = read_u64(&rest);
    frame->nonce = read_u64(&rest);
    frame->echo = read_u64(&rest);
    frame->ack = read_u32(&rest);
    while (rest.left)
        if (!read_field(&rest, frame))
            return -EBADMSG;
    return reader.failed || rest.failed || !frame->nonce ? -EBADMSG : 0;
}
