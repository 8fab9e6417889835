/* What ports and forwarders share. It outlives them all. */
#pragma once

#include "dataplane/claim.h"
#include "dataplane/dataplane.h"

struct event;
struct netlink;
struct port;

struct context {
    struct dataplane_settings settings;      /* as at the start: `ports` below is kept current */
    struct port *ports[DATAPLANE_MAX_PORTS]; /* NULL where the number is not in use */
    struct claims claims;
    struct event_base *loop;
    struct netlink *netlink;
    struct dataplane_listener listener;
    struct event *settle;
    int urgency; /* the program of steer_urgently; negative if it could not be loaded */
    /* Ports whose state changed after the last install, so that its plan may not reopen them. */
    struct spn_portset lapsed;
    bool untidy; /* an interface that is no longer a port could not be withdrawn from */
};

/* Declares `each` as a pointer to each open port in turn. */
#define CONTEXT_PORT_EACH(each, context)                               \
    for (struct port * (each) = context_next_port(context, 0); (each); \
         (each) = context_next_port(context, (each)->number + 1))

/* The first open port that is not below `from`, or NULL. */
struct port *context_next_port(const struct context *context, uint32_t from);

/* These two are for the thread of the event loop alone. */
void context_log(const struct context *context, int level, const char *format, ...) PRINTF_LIKE(3);
/* Has the loop call the listener's `settle` once the callbacks that are now due have run. */
void context_settle_soon(const struct context *context);
