/*
 * The bridge that hosts are attached to, whichever the forwarder.
 *
 *     forwarder   access-ports   the bridge                     its way to the trees
 *     bridge      either         `interface`, the forwarder's   the ports
 *     tc, dpdk    yes            `interface`, kept here         spinney-local
 *     tc, dpdk    no             any that has `interface`       `interface`
 */
#pragma once

#include "dataplane/bridge/trunk.h"

struct host_bridge {
    struct runtime *runtime;
    struct netdev master; /* as last read; its index is 0 if there is none */
    struct netdev local;  /* the VXLAN device or TAP; likewise */
    struct trunks trunks;
};

void host_bridge_init(struct host_bridge *bridge, struct runtime *runtime);
/* Reads it, and makes or restores what is kept here. It follows the forwarder's `reconcile`. */
int host_bridge_reconcile(struct host_bridge *bridge, struct error *error);

/* Whether an event of any interface, or a report of any bridge, calls for that. */
bool host_bridge_needs_reconcile(const struct host_bridge *bridge, const struct netdev *event);
bool host_bridge_port_needs_reconcile(const struct host_bridge *bridge,
                                      const struct bridge_port *report);
/* Whether that cannot wait, since the gates have stopped holding. */
bool host_bridge_may_loop(const struct host_bridge *bridge, const struct netdev *event);

/* Whether an interface is one of its ports. */
bool host_bridge_has(const struct host_bridge *bridge, const struct netdev *netdev);
/* Whether it exists, and closed ports stay closed in it. */
bool host_bridge_has_gates(const struct host_bridge *bridge);
/* Whether it exists, and the guard is to look after its ports. */
bool host_bridge_is_guarded(const struct host_bridge *bridge);
/* Fails, with the remedy, if no access port can be of use. */
int host_bridge_check(const struct host_bridge *bridge, struct error *error);
/* Whether any of those answers may differ between two readings. */
bool host_bridge_differs(const struct host_bridge *a, const struct host_bridge *b);

/* Forgets the addresses learned on the VXLAN device or TAP. */
int host_bridge_flush(const struct host_bridge *bridge, struct error *error);
