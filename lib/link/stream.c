/*
 * A byte stream with cumulative acknowledgements and go-back-N. Many messages share a frame and
 * long ones are split. The receiver keeps nothing that arrives out of order, because a single
 * cable seldom reorders. The timer follows the mean and the deviation of the round trip, which is
 * never measured on bytes that were sent twice. Those still bound it from above, and the least such
 * bound keeps the timer from expiring on a link that is merely long.
 */
#include "lib/link/stream.h"

#include <errno.h>

#include "lib/base/rng.h"

enum {
    WINDOW = 64 << 10,
    MAX_BACKLOG = 4 * STREAM_MAX_MESSAGE,
    IDLE_CAPACITY = 4 << 10, /* an empty queue keeps no more */
    MAX_BACKOFF = 3,
};

/* An acknowledgement waits this long for a frame to ride on. The timer must outlast that. */
#define ACK_DELAY (8 * SPN_MS)
#define MIN_TIMEOUT (20 * SPN_MS)

static struct reader queue_view(const struct byte_queue *queue)
{
    const uint32_t size = queue->bytes.count - queue->dropped;

    return reader_of(size ? queue->bytes.items + queue->dropped : NULL, size);
}

static void queue_clear(struct byte_queue *queue)
{
    struct pool *pool = queue->bytes.pool;

    pool_release(pool, queue->bytes.items);
    *queue = (struct byte_queue){.bytes.pool = pool};
}

/* Moves the bytes to the front once more are dropped than kept, which bounds the copying. */
static void queue_compact(struct byte_queue *queue)
{
    const uint32_t kept = queue->bytes.count - queue->dropped;

    if (!kept && queue->bytes.capacity > IDLE_CAPACITY) {
        queue_clear(queue);
    } else if (queue->dropped > kept) {
        memmove(queue->bytes.items, queue->bytes.items + queue->dropped, kept);
        queue->bytes.count = kept;
        queue->dropped = 0;
    }
}

void stream_init(struct stream *stream, struct pool *pool)
{
    *stream = (struct stream){
        .out.bytes.pool = pool,
        .in.bytes.pool = pool,
        .retransmit_at = SPN_NEVER,
        .timed_at = SPN_NEVER,
        .ack_at = SPN_NEVER,
    };
}

void stream_reset(struct stream *stream)
{
    queue_clear(&stream->out);
    queue_clear(&stream->in);
    stream_init(stream, stream->out.bytes.pool);
}

void stream_put(struct stream *stream, uint8_t type, const uint8_t *body, size_t size)
{
    write_u32(&stream->out.bytes, (uint32_t)type << 24 | (uint32_t)size);
    write_bytes(&stream->out.bytes, body, size);
}

int stream_take(struct stream *stream, uint8_t *type, struct reader *body)
{
    queue_compact(&stream->in);

    struct reader waiting = queue_view(&stream->in);
    *type = read_u8(&waiting);
    const uint32_t size = (uint32_t)read_integer(&waiting, 3);
    if (size > STREAM_MAX_MESSAGE)
        return -EMSGSIZE;
    *body = read_part(&waiting, size);
    if (waiting.failed)
        return -EAGAIN;
    stream->in.dropped += STREAM_HEADER_SIZE + size;
    return 0;
}

/*
 * Backing off adds at most 160 ms, since a whole network may be waiting for these bytes. The jitter
 * keeps retries from falling in step with a fault that comes at regular times.
 */
static spn_time retry_time(const struct stream *stream, spn_time now)
{
    const spn_time round_trip = MAX(stream->round_trip, stream->least_round_trip);
    const spn_time jitter = stream->backoff ? rng_mix(now + stream->acked) % MIN_TIMEOUT : 0;

    return now + round_trip + 4 * stream->deviation + (MIN_TIMEOUT << stream->backoff) + jitter;
}

static void measure(struct stream *stream, spn_time sample)
{
    const spn_time mean = stream->round_trip ? stream->round_trip : sample;

    stream->timed_at = SPN_NEVER;
    if (!stream->least_round_trip || sample < stream->least_round_trip)
        stream->least_round_trip = MAX(sample, 1U);
    if (stream->timed_twice)
        return;
    stream->deviation = (3 * stream->deviation + MAX(mean, sample) - MIN(mean, sample)) / 4;
    stream->round_trip = (7 * mean + sample) / 8;
}

/* A long time between two retries was a stall at this end, and is not held against the other. */
static void update_lateness(struct stream *stream, spn_time now)
{
    const spn_time elapsed = now - stream->lateness_at;

    if (stream->backoff)
        stream->lateness += MIN(elapsed, retry_time(stream, now) - now + MIN_TIMEOUT);
    else
        stream->lateness -= MIN(elapsed, stream->lateness);
    stream->lateness_at = now;
}

static void accept_ack(struct stream *stream, uint32_t ack, spn_time now)
{
    const uint32_t gained = ack - stream->acked;

    if (gained == 0 || gained > stream->highest_sent - stream->acked)
        return;
    if (stream->timed_at != SPN_NEVER && gained >= stream->timed_offset - stream->acked)
        measure(stream, now - stream->timed_at);
    if (gained > stream->sent - stream->acked)
        stream->sent = ack;
    stream->acked = ack;
    stream->out.dropped += gained;
    queue_compact(&stream->out);

    stream->waiting_since = now;
    update_lateness(stream, now);
    stream->backoff = 0;
    stream->retransmit_at = ack == stream->highest_sent ? SPN_NEVER : retry_time(stream, now);
}

static void accept_segment(struct stream *stream, struct segment segment, spn_time now)
{
    /* Skipping what is already here leaves nothing of a repeat, and fails after a gap. */
    read_part(&segment.bytes, stream->received - segment.offset);
    write_bytes(&stream->in.bytes, segment.bytes.next, segment.bytes.left);
    stream->received += (uint32_t)segment.bytes.left;

    const bool urgent = stream->received - stream->announced >= WINDOW / 2;
    stream->ack_at = MIN(stream->ack_at, urgent ? now : now + ACK_DELAY);
}

void stream_accept(struct stream *stream, const struct frame *frame, spn_time now)
{
    accept_ack(stream, frame->ack, now);
    if (frame->segment.bytes.left)
        accept_segment(stream, frame->segment, now);
}

/* The bytes that the window lets through and that have not been sent. */
static struct reader sendable(const struct stream *stream)
{
    struct reader bytes = queue_view(&stream->out);

    bytes.left = MIN(bytes.left, WINDOW);
    read_part(&bytes, stream->sent - stream->acked);
    return bytes;
}

bool stream_wants_frame(const struct stream *stream, spn_time now)
{
    return sendable(stream).left || now >= stream_deadline(stream);
}

static void go_back(struct stream *stream, spn_time now)
{
    update_lateness(stream, now);
    stream->sent = stream->acked;
    stream->backoff = MIN(stream->backoff + 1, MAX_BACKOFF);
    stream->retransmit_at = SPN_NEVER;
    stream->timed_twice = true;
}

bool stream_fill(struct stream *stream, struct frame *frame, size_t room, spn_time now)
{
    frame->ack = stream->announced = stream->received;
    stream->ack_at = SPN_NEVER;
    if (now >= stream->retransmit_at)
        go_back(stream, now);

    struct reader bytes = sendable(stream);
    if (!bytes.left)
        return false;
    frame->segment = (struct segment){stream->sent, read_part(&bytes, MIN(bytes.left, room))};

    const bool repeated = stream->sent != stream->highest_sent;
    if (stream->acked == stream->highest_sent)
        stream->waiting_since = now;
    stream->sent += (uint32_t)frame->segment.bytes.left;
    if (stream->sent - stream->acked > stream->highest_sent - stream->acked)
        stream->highest_sent = stream->sent;
    if (stream->retransmit_at == SPN_NEVER)
        stream->retransmit_at = retry_time(stream, now);
    if (!repeated && stream->timed_at == SPN_NEVER) {
        stream->timed_at = now;
        stream->timed_offset = stream->sent;
        stream->timed_twice = false;
    }
    return repeated;
}

spn_time stream_deadline(const struct stream *stream)
{
    return MIN(stream->ack_at, stream->retransmit_at);
}

spn_time stream_lateness(const struct stream *stream)
{
    return stream->backoff ? stream->lateness : 0;
}

bool stream_stalled(const struct stream *stream, spn_time limit, spn_time now)
{
    if (stream->acked == stream->highest_sent)
        return false;
    return now - stream->waiting_since > limit || queue_view(&stream->out).left > MAX_BACKLOG;
}
