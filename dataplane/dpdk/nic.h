/* A started DPDK device, which may be one of our own TAPs. */
#pragma once

#include <rte_ethdev.h>

#include "dataplane/port/tap.h"

enum {
    NIC_MAX_QUEUES = 64,
};

struct nic {
    uint16_t ethdev;
    uint16_t rx_queues, tx_queues; /* for data; at least one each */
    bool control_queue;            /* after those comes one each way for control frames alone */
    int tap; /* the descriptor of a TAP of ours, or -1 for any other device, which must be polled */
};

static inline struct nic nic_of_tap(const struct tap *tap)
{
    return (struct nic){
        .ethdev = tap->ethdev, .rx_queues = 1, .tx_queues = 1, .tap = tap->descriptor};
}

/* Returns how many frames the device took, from the front. The caller keeps the rest. */
static inline uint16_t nic_send(const struct nic *nic, uint16_t queue, struct rte_mbuf **frames,
                                uint16_t count)
{
    if (likely(nic->tap < 0))
        return rte_eth_tx_burst(nic->ethdev, queue, frames, count);
    return tap_write(nic->tap, frames, count);
}
