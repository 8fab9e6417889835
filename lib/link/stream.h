/*
 * The reliable ordered stream of one adjacency: what the papers assume of a link, and Ethernet
 * does not give. Messages go in at one end and come out whole, once and in order at the other.
 */
#pragma once

#include "lib/wire/frame.h"

enum {
    STREAM_HEADER_SIZE = 4, /* of each message */
    STREAM_MAX_MESSAGE = 8 << 20,
};

/* Bytes that are added at the back and dropped from the front. */
struct byte_queue {
    struct writer bytes;
    uint32_t dropped;
};

/* Offsets count bytes since the adjacency came up, and wrap. */
struct stream {
    struct byte_queue out; /* from `acked` on */
    uint32_t acked, sent, highest_sent;
    spn_time waiting_since; /* the last progress, while anything is in flight */
    spn_time retransmit_at;
    uint32_t backoff;
    spn_time lateness, lateness_at; /* see stream_lateness */

    spn_time round_trip, deviation;
    spn_time least_round_trip; /* 0 until something has been acknowledged */
    spn_time timed_at; /* SPN_NEVER unless the round trip of `timed_offset` is being measured */
    uint32_t timed_offset;
    bool timed_twice; /* those bytes have been sent again */

    struct byte_queue in; /* up to `received` */
    uint32_t received, announced;
    spn_time ack_at;
};

void stream_init(struct stream *stream, struct pool *pool);
/* Drops everything and starts again at offset 0. */
void stream_reset(struct stream *stream);

void stream_put(struct stream *stream, uint8_t type, const uint8_t *body, size_t size);
/*
 * Returns 0 with the next message, -EAGAIN if it has not all arrived, or -EMSGSIZE. The body lasts
 * until the next stream_take, stream_accept or stream_reset.
 */
int stream_take(struct stream *stream, uint8_t *type, struct reader *body);

/* Takes the acknowledgement and the segment of a frame. */
void stream_accept(struct stream *stream, const struct frame *frame, spn_time now);
/* Whether there is a segment to send or an acknowledgement that cannot wait. */
bool stream_wants_frame(const struct stream *stream, spn_time now);
/*
 * Fills in the acknowledgement, and a segment of up to `room` bytes, of a frame that will now be
 * sent. Returns whether the segment was sent before.
 */
bool stream_fill(struct stream *stream, struct frame *frame, size_t room, spn_time now);
spn_time stream_deadline(const struct stream *stream);
/*
 * 0 unless an acknowledgement is overdue. Then the time for which one has been, less the time for
 * which none was. So it also grows if the far end is away most of the time, in short spells.
 */
spn_time stream_lateness(const struct stream *stream);
/* Whether the far end has stopped taking what is sent, or is hopelessly behind. */
bool stream_stalled(const struct stream *stream, spn_time limit, spn_time now);
