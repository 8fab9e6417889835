/*
 * The probe's broadcasts. Each is a frame of the least size that ends in a stamp. Being at the end,
 * the stamp is found in the same way however a forwarder has wrapped the frame.
 */
#pragma once

#include <net/ethernet.h>

#include "lib/wire/bytes.h"

enum {
    STAMP_ETHERTYPE = 0x88b6, /* IEEE local experimental 2 */
    STAMP_SIZE = 16,
    STAMP_NUMBERED = 0x53504e73, /* "SPNs": one of many, for the meter */
    STAMP_TRACE = 0x53504e74,    /* "SPNt": one whose path is followed */
};

struct stamp {
    uint32_t kind;
    uint32_t session; /* tells it from late frames of an earlier measurement or trace */
    uint32_t source;  /* an index among the session's sources */
    uint32_t number;
};

static inline void stamp_write(uint8_t frame[ETH_ZLEN], uint32_t router, struct stamp stamp)
{
    uint8_t *at = frame + ETH_ZLEN - STAMP_SIZE;

    memset(frame, 0, ETH_ZLEN);
    memset(frame, 0xff, ETH_ALEN);
    put_integer(put_integer(put_integer(frame + ETH_ALEN, 0x0253, 2), router + 1, 4),
                STAMP_ETHERTYPE, 2);
    at = put_integer(put_integer(at, stamp.kind, 4), stamp.session, 4);
    put_integer(put_integer(at, stamp.source, 4), stamp.number, 4);
}

/* The kind is 0 if the frame is too short. */
static inline struct stamp stamp_read(const uint8_t *frame, size_t size)
{
    struct stamp stamp = {0};

    if (size < ETH_ZLEN)
        return stamp;
    struct reader reader = reader_of(frame + size - STAMP_SIZE, STAMP_SIZE);
    stamp.kind = read_u32(&reader);
    stamp.session = read_u32(&reader);
    stamp.source = read_u32(&reader);
    stamp.number = read_u32(&reader);
    return stamp;
}
