/* Whether the tc forwarder's VXLAN device can have its UDP port, and if not, who has it. */
#pragma once

#include "dataplane/netlink/netdev.h"
#include "dataplane/netlink/netlink.h"

/* Fails as udp_port_explain if the port is held and cannot be shared. It leaves no change. */
int udp_port_check(struct netlink *netlink, uint16_t port, struct error *error);
/* Fails with -EADDRINUSE, naming the holder and the remedy. */
int udp_port_explain(struct netlink *netlink, uint16_t port, struct error *error);
/* Fails likewise if that interface holds the port. It asks the kernel nothing. */
int udp_port_check_netdev(const struct netdev *netdev, uint16_t port, struct error *error);
