/*
 * How the tc forwarder's local traffic gets into and out of its encapsulation.
 *
 *     interface ---- spinney-vtep ==== spinney-tree ---- filters ---- ports
 *      (VXLAN)        (a pair of veths)
 *
 * The kernel's VXLAN device takes the veth for its underlay. What it sends arrives on spinney-tree
 * like a frame on any port, and what the filters send on spinney-tree is unwrapped. None of this
 * depends on the daemon's process.
 */
#pragma once

#include "dataplane/netlink/netdev.h"
#include "dataplane/port/runtime.h"

#define TUNNEL_VTEP_NAME "spinney-vtep"
#define TUNNEL_TREE_NAME "spinney-tree"

/* The indexes of the three interfaces. */
struct tunnel {
    int interface, vtep, tree;
};

/* Fails with -EEXIST if our routing table holds somebody else's routes. Changes nothing. */
int tunnel_check(struct netlink *netlink, struct error *error);
/* Fails unless the interface is a VXLAN device with our VNI. */
int tunnel_check_interface(const struct netdev *netdev, struct error *error);
/* Makes what is missing and changes nothing that is right. `tunnel` is zeroed at first. */
int tunnel_ensure(struct tunnel *tunnel, const struct runtime *runtime, struct error *error);
bool tunnel_needs_reconcile(const struct tunnel *tunnel, const struct runtime *runtime,
                            const struct netdev *netdev);
/* The routing rule is the one part that does not go with the veths. */
int tunnel_remove_rule(struct netlink *netlink, const struct netdev *veth, struct error *error);
