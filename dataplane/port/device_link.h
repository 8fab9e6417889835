/* Follows the link of a started DPDK device. */
#pragma once

#include <stdatomic.h>

#include "dataplane/dataplane.h"

struct netlink;

/* Zero it once. It may then watch one device after another, and its count of changes goes on. */
struct device_link {
    uint16_t ethdev;
    int doorbell;
    int index;       /* of the kernel interface under a packet socket, or 0 */
    bool interrupts; /* the driver announces changes */
    atomic_bool announced;
    bool carrier;
    _Atomic uint32_t changes;
    uint64_t overflows; /* of packet sockets, so far */
};

/* `doorbell` is an eventfd, which is rung when the driver announces a change. */
void device_link_watch(struct device_link *link, uint16_t ethdev, int doorbell);
void device_link_unwatch(struct device_link *link);

/* Whether the driver has announced a change since the last read. */
bool device_link_has_news(const struct device_link *link);
/* The frames that were lost in a full queue and that the driver does not count. */
uint64_t device_link_overflows(struct device_link *link);
/* The state is not `present` once the device has been unplugged. */
struct port_state device_link_read(struct device_link *link, struct netlink *netlink);
