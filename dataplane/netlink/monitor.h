/* The kernel's events of interfaces, and of anything that may have changed what we installed. */
#pragma once

#include "dataplane/netlink/netdev.h"

struct monitor;

/* The one routing table that is ours, and so is monitored. It is also the priority of its rule. */
enum {
    OWN_ROUTING_TABLE = 83
};

struct monitor_listener {
    void *context;
    void (*netdev)(void *context, const struct netdev *netdev);
    /* A bridge has changed the state, the options or the VLANs of a port. May be NULL. */
    void (*bridge_port)(void *context, const struct bridge_port *port);
    /* Somebody else changed a filter at one of our priorities, or removed what we may need. */
    void (*external_change)(void *context);
    /* Events were lost. This is called after those that were not. */
    void (*overflowed)(void *context);
};

/* Most notifications of the requests made through `own` are left out. */
int monitor_open(struct monitor **opened, const struct netlink *own, struct error *error);
void monitor_close(struct monitor *monitor);
int monitor_descriptor(const struct monitor *monitor);
/* Passes on all that is waiting. */
void monitor_read(struct monitor *monitor, const struct monitor_listener *listener);
