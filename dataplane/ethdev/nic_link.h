/* Follows a started DPDK device: its link, and whether it is unplugged or reset. */
#pragma once

#include <stdatomic.h>

#include "dataplane/base/types.h"

struct netlink;

enum {
    NIC_LINK_POLL_MS = 20,
};

/* Zero it once. It may then watch one device after another, and its count of changes goes on. */
struct nic_link {
    uint16_t ethdev;
    int doorbell;
    const char *name;        /* of the device, on its bus */
    int index;               /* of the kernel interface under a packet socket, or 0 */
    bool hardware;           /* it is no virtual device of DPDK's */
    bool announces;          /* its driver tells of each change of the link */
    atomic_bool interrupted; /* something has been announced since the last read */
    /* Why the device has to be closed, and opened again if it is still there; or NULL */
    const char *_Atomic lost;
    bool carrier;
    _Atomic uint32_t changes;
    uint32_t changes_read;
    uint64_t sent;       /* the device's own count of frames, when it was last read */
    atomic_bool offered; /* the caller sets this when it gives the device a frame */
    uint32_t polls;      /* since the first such frame after that reading */
    uint64_t overflows;  /* of packet sockets, so far */
};

/* `doorbell` is an eventfd, which is rung when something is announced. */
void nic_link_watch(struct nic_link *link, uint16_t ethdev, int doorbell);
void nic_link_unwatch(struct nic_link *link);

/* To be called every NIC_LINK_POLL_MS, while frames that are offered do reach the device. */
void nic_link_check_sending(struct nic_link *link);

/* The frames that were lost in a full queue and that the driver does not count. */
uint64_t nic_link_overflows(struct nic_link *link);
/* Whether its driver has announced that the link went down, since the last read. */
static inline bool nic_link_has_changed(const struct nic_link *link)
{
    return link->changes != link->changes_read;
}

/* The state is not `present` once the device has been unplugged. */
struct port_state nic_link_read(struct nic_link *link, struct netlink *netlink);
