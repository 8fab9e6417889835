/* Statistics of frames. One thread at a time adds to them, and any thread may read them. */
#pragma once

#include <stdatomic.h>
#include <stdint.h>

#include <rte_mbuf.h>

enum frame_counter {
    DATA_RECEIVED,
    DATA_SENT,
    HOSTS_ANNOUNCED,
    SOURCE_NOT_LEARNED,

    /* The reasons for a drop. These are counted where the frame came in. */
    DROP_NOT_DATA,
    DROP_TOO_LONG,
    DROP_CLOSED,
    DROP_UNKNOWN_SOURCE,
    DROP_WRONG_PORT,
    DROP_OVERLOAD,
    DROP_STALE,
    DROP_TAP_REFUSED,
    DROP_CONTROL_BACKLOG,
    DROP_LINK_LOCAL,

    /* These are counted where it should have gone out. */
    DROP_SEND_FULL,
    DROP_ABSENT,
    DROP_NO_BUFFER,
    DROP_FORGED_CONTROL,
    DROP_CONTROL_UNSENT,

    /* The device counts these. */
    DROP_RECEIVE_FULL,
    DROP_RECEIVE_ERROR,

    FRAME_COUNTER_COUNT,
};

struct frame_stats {
    _Atomic uint64_t frames[FRAME_COUNTER_COUNT];
};

static inline uint64_t stats_read(const struct frame_stats *stats, enum frame_counter counter)
{
    return atomic_load_explicit(&stats->frames[counter], memory_order_relaxed);
}

/* With a single writer, a plain load and store do for an atomic addition. */
static inline void stats_add(struct frame_stats *stats, enum frame_counter counter, uint64_t count)
{
    atomic_store_explicit(&stats->frames[counter], stats_read(stats, counter) + count,
                          memory_order_relaxed);
}

/* Gives up one reference to each frame. */
static inline void stats_drop(struct frame_stats *stats, enum frame_counter reason,
                              struct rte_mbuf **frames, uint32_t count)
{
    stats_add(stats, reason, count);
    rte_pktmbuf_free_bulk(frames, count);
}

/* Counts the first `sent` of `count` frames, and drops those that the device did not take. */
static inline void stats_sent(struct frame_stats *stats, struct rte_mbuf **frames, uint32_t count,
                              uint32_t sent)
{
    stats_add(stats, DATA_SENT, sent);
    if (unlikely(sent < count))
        stats_drop(stats, DROP_SEND_FULL, frames + sent, count - sent);
}
