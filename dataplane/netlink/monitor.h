/* The kernel's news of interfaces, and of anything that may have disturbed what we installed. */
#pragma once

#include "dataplane/netlink/link.h"

struct monitor;

/* The routing table, and the priority of the rule, that the tc forwarder owns. */
enum {
    MONITOR_ROUTING_TABLE = 83
};

struct monitor_listener {
    void *context;
    void (*link)(void *context, const struct link *link);
    /* Somebody else changed a filter at one of our priorities, or removed what we may need. */
    void (*meddled)(void *context);
    /* News was lost. Comes after all that was not. */
    void (*overflowed)(void *context);
};

/* Most notifications of the requests made through `own` are left out. */
int monitor_open(struct monitor **opened, const struct netlink *own, struct error *error);
void monitor_close(struct monitor *monitor);
int monitor_descriptor(const struct monitor *monitor);
/* Passes on all that is waiting. */
void monitor_read(struct monitor *monitor, const struct monitor_listener *listener);
