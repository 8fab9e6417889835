/* What became of frames. One thread at a time adds to a tally, and any thread may read it. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include <rte_mbuf.h>

enum fate {
    DATA_RECEIVED,
    DATA_SENT,

    /* Counted where the frame came in */
    DROP_NOT_DATA,
    DROP_TOO_LONG,
    DROP_CLOSED,
    DROP_UNKNOWN_SOURCE,
    DROP_WRONG_PORT,
    DROP_OVERLOAD,
    DROP_TAP_REFUSED,
    DROP_CONTROL_BACKLOG,

    /* Counted where it should have gone out */
    DROP_SEND_FULL,
    DROP_ABSENT,
    DROP_NO_BUFFER,
    DROP_FORGED_CONTROL,
    DROP_CONTROL_UNSENT,

    /* Counted by the device */
    DROP_RECEIVE_FULL,
    DROP_RECEIVE_ERROR,

    FATE_COUNT,
};

struct tally {
    _Atomic uint64_t frames[FATE_COUNT];
};

static inline uint64_t tally_read(const struct tally *tally, enum fate fate)
{
    return atomic_load_explicit(&tally->frames[fate], memory_order_relaxed);
}

/* With a single writer, a plain load and store do for an atomic addition. */
static inline void tally_add(struct tally *tally, enum fate fate, uint64_t count)
{
    atomic_store_explicit(&tally->frames[fate], tally_read(tally, fate) + count,
                          memory_order_relaxed);
}

/* Gives up one reference to each frame. */
static inline void tally_drop(struct tally *tally, enum fate cause, struct rte_mbuf **frames,
                              uint32_t count)
{
    tally_add(tally, cause, count);
    rte_pktmbuf_free_bulk(frames, count);
}

/* Counts the first `sent` of `count` frames, and drops those that the device did not take. */
static inline void tally_sent(struct tally *tally, struct rte_mbuf **frames, uint32_t count,
                              uint32_t sent)
{
    tally_add(tally, DATA_SENT, sent);
    if (unlikely(sent < count))
        tally_drop(tally, DROP_SEND_FULL, frames + sent, count - sent);
}
