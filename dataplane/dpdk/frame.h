/* Data frames in packet buffers: the format of dataplane/encapsulation.h, read and written fast. */
#pragma once

#include <rte_mbuf.h>

#include "dataplane/encapsulation.h"

static inline uint64_t header_word(const struct encapsulation *header, size_t offset)
{
    uint64_t word;

    memcpy(&word, (const uint8_t *)header + offset, sizeof(word));
    return word;
}

/* The pattern and the mask are constants, so this compiles to a few loads and comparisons. */
static inline bool frame_is_data(const struct rte_mbuf *frame)
{
    const struct encapsulation *header = rte_pktmbuf_mtod(frame, const struct encapsulation *);
    const struct encapsulation pattern = encapsulation_of(0), mask = encapsulation_mask();
    uint64_t differences = 0;

    if (unlikely(frame->data_len < ENCAPSULATION_SIZE + ETH_HLEN))
        return false;
#pragma GCC unroll 8
    for (size_t end = ENCAPSULATION_SIZE % 8; end <= ENCAPSULATION_SIZE; end += 8) {
        const size_t at = end < 8 ? 0 : end - 8;

        differences |=
            (header_word(header, at) ^ header_word(&pattern, at)) & header_word(&mask, at);
    }
    return differences == 0;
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
