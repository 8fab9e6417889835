/* Follows the link of a started DPDK device. */
#pragma once

#include <stdatomic.h>

#include "dataplane/base/types.h"

struct netlink;

/* Zero it once. It may then watch one device after another, and its count of changes goes on. */
struct nic_link {
    uint16_t ethdev;
    int doorbell;
    int index;               /* of the kernel interface under a packet socket, or 0 */
    bool interrupts;         /* the driver announces changes */
    atomic_bool interrupted; /* it has announced one since the last read */
    bool carrier;
    _Atomic uint32_t changes;
    uint64_t overflows; /* of packet sockets, so far */
};

/* `doorbell` is an eventfd, which is rung when the driver announces a change. */
void nic_link_watch(struct nic_link *link, uint16_t ethdev, int doorbell);
void nic_link_unwatch(struct nic_link *link);

/* The frames that were lost in a full queue and that the driver does not count. */
uint64_t nic_link_overflows(struct nic_link *link);
/* The state is not `present` once the device has been unplugged. */
struct port_state nic_link_read(struct nic_link *link, struct netlink *netlink);
