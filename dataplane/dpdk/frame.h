/* Data frames in packet buffers: the format of base/encapsulation.h, read and written fast. */
#pragma once

#include <rte_mbuf.h>

#include "dataplane/base/encapsulation.h"
#include "lib/base/macros.h"

typedef uint64_t header_part __attribute__((vector_size(16)));

/* The header less its first two bytes, which nobody checks, is three vectors long. */
static inline header_part part_of(const struct encapsulation *header, size_t index)
{
    header_part part;

    memcpy(&part, (const uint8_t *)(header + 1) - (index + 1) * sizeof(part), sizeof(part));
    return part;
}

/* Gathers how any number of headers differ from that of a data frame. Zero it to begin. */
struct scrutiny {
    header_part differences[3];
};

/* The buffer must be long enough for a header, but the frame need not be. */
static inline void scrutiny_add(struct scrutiny *scrutiny, const struct rte_mbuf *frame)
{
    const struct encapsulation *header = rte_pktmbuf_mtod(frame, const struct encapsulation *);
    const struct encapsulation pattern = encapsulation_of(0);

#pragma GCC unroll 3
    for (size_t i = 0; i < COUNT_OF(scrutiny->differences); i++)
        scrutiny->differences[i] |= part_of(header, i) ^ part_of(&pattern, i);
}

static inline bool scrutiny_passed(const struct scrutiny *scrutiny)
{
    const struct encapsulation mask = encapsulation_mask();
    header_part faults = {0};

#pragma GCC unroll 3
    for (size_t i = 0; i < COUNT_OF(scrutiny->differences); i++)
        faults |= scrutiny->differences[i] & part_of(&mask, i);
    return (faults[0] | faults[1]) == 0;
}

enum {
    SHORTEST_DATA_FRAME = ENCAPSULATION_SIZE + ETH_HLEN,
};

static inline bool frame_is_data(const struct rte_mbuf *frame)
{
    struct scrutiny scrutiny = {0};

    scrutiny_add(&scrutiny, frame);
    return frame->data_len >= SHORTEST_DATA_FRAME && scrutiny_passed(&scrutiny);
}

static inline spn_id frame_source(const struct rte_mbuf *frame)
{
    return ntohl(rte_pktmbuf_mtod(frame, const struct encapsulation *)->ip.saddr);
}

/* The whole header for an Ethernet frame that begins with `inner`. */
struct encapsulation frame_header(spn_id source, const struct ethhdr *inner, uint16_t inner_size);
/* Puts it in front of the frame, which must have the usual headroom. */
void frame_wrap(struct rte_mbuf *frame, spn_id source);
/*
 * Takes one reference to a data frame and returns the frame inside it. Others that hold the outer
 * frame still see it whole. NULL if the pool is empty.
 */
struct rte_mbuf *frame_unwrap(struct rte_mbuf *frame, struct rte_mempool *pool);
