/* What ports and forwarders share. It outlives them all. */
#pragma once

#include "dataplane/dataplane.h"

struct event;
struct netlink;
struct port;

struct context {
    struct dataplane_settings settings;      /* as at the start: `ports` below is kept current */
    struct port *ports[DATAPLANE_MAX_PORTS]; /* NULL where the number is not in use */
    struct event_base *loop;
    struct netlink *netlink;
    struct dataplane_listener listener;
    struct event *settle;
};

/* These two are for the thread of the event loop alone. */
void context_log(const struct context *context, int level, const char *format, ...) PRINTF_LIKE(3);
/* Has the loop call the listener's `settle` once the callbacks that are now due have run. */
void context_settle_soon(const struct context *context);
