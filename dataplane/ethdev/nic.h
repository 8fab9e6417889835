/* Starts a DPDK device of any kind, and sends on it or on one of our own TAPs. */
#pragma once

#include <rte_ethdev.h>

#include "dataplane/base/types.h"
#include "dataplane/ethdev/tap.h"

enum {
    NIC_MAX_QUEUES = 64,
    /* The sizes of the rings. The pool has enough buffers to fill them. */
    NIC_RX_RING = 1024,
    NIC_TX_RING = 512,
    NIC_CONTROL_RING = 128,
};

#define NIC_TRUST_REMEDY "on its host, run 'ip link set PF vf N trust on spoofchk off'"

/* What has been set aside for the devices. */
struct nic_resources {
    struct rte_mempool *pool; /* where they must take their buffers from */
    uint16_t workers;
    uint16_t rx_queues; /* at most, on each device */
    uint16_t devices;   /* how many the pool can keep supplied; TAPs of our own do not count */
};

struct nic {
    uint16_t ethdev;
    uint16_t rx_queues, tx_queues; /* for data; at least one each */
    bool control_queue;            /* after those comes one each way for control frames alone */
    bool virtual_function;         /* of SR-IOV, whose host may drop what it sends */
    int tap; /* the descriptor of a TAP of ours, or -1 for any other device, which must be polled */
};

/* Asks only for what the device offers, and fills in `nic`. After a failure, close the device. */
int nic_start(uint16_t ethdev, const struct dataplane_settings *settings,
              const struct nic_resources *resources, struct nic *nic, struct error *error);
/* The same for an access port, which carries hosts' frames as they are. */
int nic_start_access(uint16_t ethdev, const struct dataplane_settings *settings,
                     const struct nic_resources *resources, struct nic *nic, struct error *error);
/* The MTU that hosts have. */
uint16_t nic_access_mtu(const struct dataplane_settings *settings);
/* Whether such a device is started with its link interrupt on. Otherwise it must be asked. */
bool nic_announces_link(const struct rte_eth_dev_info *info);

static inline struct nic nic_of_tap(const struct tap *tap)
{
    return (struct nic){
        .ethdev = tap->ethdev, .rx_queues = 1, .tx_queues = 1, .tap = tap->descriptor};
}

/* Returns how many frames the device took, from the front. The caller keeps the rest. */
static inline uint16_t nic_send(const struct nic *nic, uint16_t queue, struct rte_mbuf **frames,
                                uint16_t count)
{
    if (unlikely(count == 0)) /* net_memif of DPDK 24.11 reads the first frame regardless */
        return 0;
    if (likely(nic->tap < 0))
        return rte_eth_tx_burst(nic->ethdev, queue, frames, count);
    return tap_write(nic->tap, frames, count);
}
