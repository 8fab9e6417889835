/*
 * How the tc forwarder's local traffic gets into and out of its encapsulation.
 *
 *     interface ---- spinney-vtep ==== spinney-tree ---- filters ---- ports
 *      (VXLAN)        (a pair of veths)
 *
 * The kernel's VXLAN device takes the veth for its underlay. What it sends arrives on spinney-tree
 * like a frame on any port, and what the filters send on spinney-tree is unwrapped. None of this
 * depends on the daemon's process. With `access-ports` the device is a helper, spinney-local, and
 * `interface` is a bridge over it.
 *
 * If the device has a UDP port of its own, each veth rewrites the port in what arrives there, so
 * the wire has the usual one.
 */
#pragma once

#include "dataplane/netlink/netdev.h"
#include "dataplane/port/runtime.h"

#define TUNNEL_VTEP_NAME "spinney-vtep"
#define TUNNEL_TREE_NAME "spinney-tree"

struct tunnel {
    int interface, vtep, tree; /* indexes */
    uint16_t udp_port;
    int to_wire_port, to_local_port; /* programs, if those ports differ */
};

/*
 * Fails if somebody else has our routing table or UDP port. Changes nothing in the kernel. `tunnel`
 * is zeroed at first.
 */
int tunnel_open(struct tunnel *tunnel, const struct runtime *runtime, struct error *error);
/* The kernel's state stays. */
void tunnel_close(struct tunnel *tunnel);
/* Fails unless the interface is a VXLAN device with our VNI. */
int tunnel_check_interface(const struct netdev *netdev, struct error *error);
/* Makes what is missing and changes nothing that is right. */
int tunnel_ensure(struct tunnel *tunnel, const struct runtime *runtime, struct error *error);
bool tunnel_needs_reconcile(const struct tunnel *tunnel, const struct runtime *runtime,
                            const struct netdev *netdev);
/* The local frames that were too long for the ports once wrapped. */
uint64_t tunnel_too_long(const struct tunnel *tunnel, struct netlink *netlink);
