/* Frames in packet buffers: tells control from data, and wraps data as in base/encapsulation.h. */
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
struct header_check {
    header_part differences[3];
};

/* The buffer must be long enough for a header, but the frame need not be. */
static inline void header_check_add(struct header_check *check, const struct rte_mbuf *frame)
{
    const struct encapsulation *header = rte_pktmbuf_mtod(frame, const struct encapsulation *);
    const struct encapsulation pattern = encapsulation_of(0);

#pragma GCC unroll 3
    for (size_t i = 0; i < COUNT_OF(check->differences); i++)
        check->differences[i] |= part_of(header, i) ^ part_of(&pattern, i);
}

static inline bool header_check_passed(const struct header_check *check)
{
    const struct encapsulation mask = encapsulation_mask();
    header_part mismatches = {0};

#pragma GCC unroll 3
    for (size_t i = 0; i < COUNT_OF(check->differences); i++)
        mismatches |= check->differences[i] & part_of(&mask, i);
    return (mismatches[0] | mismatches[1]) == 0;
}

enum {
    SHORTEST_DATA_FRAME = ENCAPSULATION_SIZE + ETH_HLEN,
    SHORTEST_SAFE_FRAME = 17, /* i40e and ice must not be given less to send */
};

static inline bool frame_is_data(const struct rte_mbuf *frame)
{
    struct header_check check = {0};

    header_check_add(&check, frame);
    return frame->data_len >= SHORTEST_DATA_FRAME && header_check_passed(&check);
}

/* Whether the frame has both the destination and the ethertype of control frames. */
static inline bool frame_is_control(const struct rte_mbuf *frame, uint16_t ethertype)
{
    static const uint8_t destination[] = {SPN_CONTROL_MAC};
    const struct ethhdr *header = rte_pktmbuf_mtod(frame, const struct ethhdr *);

    return frame->data_len >= ETH_HLEN && memcmp(header->h_dest, destination, ETH_ALEN) == 0 &&
           ntohs(header->h_proto) == ethertype;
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
