/*
 * One access port: a kernel interface, a DPDK device, or a device with the TAP that stands for it.
 *
 * It keeps its interface as the election wants it, whoever alters it. Whatever keeps the port from
 * being of use closes it and is reported as a new link, so that it opens only by a new election.
 */
#pragma once

#include "dataplane/access/host_bridge.h"

struct access_entry {
    const struct host_bridge *bridge;
    spn_access number;
    struct access_state state; /* as last reported */
    bool reported;             /* at all */
    bool named;                /* by a rule, so it stays while it has no interface */
    bool seen;                 /* by the scan that is under way */

    struct access_device *device;
    char device_string[DATAPLANE_DEVICE_SIZE];

    struct netdev netdev; /* as last read; its index is 0 while there is none */
    uint32_t link_changes;
    bool gated;         /* by us: false for a port that was added by hand and never closed */
    bool open;          /* as it is meant to be */
    bool close_pending; /* the gate of an interface that is down cannot be read */
    bool refused;       /* it cannot be bridged, and is left alone until it is set up anew */
    bool usable;        /* as the last update found its interface */
    spn_time opened_at;
    struct claim_socket *claims;
    uint64_t earlier_drops; /* of former sockets */
};

/* Whether the workers forward its frames, so that no kernel interface has to do with it. */
static inline bool access_entry_is_fast(const struct access_entry *entry)
{
    return entry->device && !entry->bridge->runtime->in_kernel;
}

/* Gives it an interface, for access_entry_update. With `adopt`, a gate that is open stays so. */
void access_entry_attach(struct access_entry *entry, const struct netdev *netdev, bool adopt);
/* Takes its interface as just read, restores it, and reports. A failure is worth another try. */
int access_entry_update(struct access_entry *entry, const struct netdev *netdev,
                        struct error *error);
/* Whether this event of its interface, or this report of the bridge on it, calls for that. */
bool access_entry_needs_update(const struct access_entry *entry, const struct netdev *event);
bool access_entry_is_overruled(const struct access_entry *entry, const struct bridge_port *report);
/* Lets go of the interface, and leaves it as it is. */
void access_entry_detach(struct access_entry *entry);
/* Tells the listener that it has no interface, with the reason or "", if that is news. */
void access_entry_report_absent(struct access_entry *entry, const char *reason);
/* Likewise for its VLAN. */
void access_entry_set_vlan(struct access_entry *entry, uint16_t vlan);
/* Reports a relayed device that has come or gone, since its TAP stays either way. */
void access_entry_follow_device(struct access_entry *entry);
/* Whether its segment may still send frames to the former forwarder. */
bool access_entry_just_opened(const struct access_entry *entry);

/* As the functions of dataplane.h. */
int access_entry_set(struct access_entry *entry, bool open, struct error *error);
void access_entry_send_claim(const struct access_entry *entry, const uint8_t *frame, size_t size);
size_t access_entry_get_hosts(const struct access_entry *entry,
                              struct spn_host hosts[SPN_MAX_HOSTS]);
void access_entry_set_hosts(const struct access_entry *entry, const struct spn_host *hosts,
                            size_t count);
void access_entry_counters(const struct access_entry *entry, access_counter_fn *visit,
                           void *context);
