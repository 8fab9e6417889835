/* The address, route and rule by which the kernel sends and accepts the tunnel's outer packets. */
#pragma once

#include "dataplane/netlink/netdev.h"
#include "dataplane/netlink/netlink.h"

/* Fails with -EEXIST if our routing table holds somebody else's routes. Changes nothing. */
int routing_check(struct netlink *netlink, const char *vtep_name, struct error *error);
/* `vtep` is the index of the veth that the VXLAN device sends by. */
int routing_ensure(struct netlink *netlink, int vtep, spn_id id, uint16_t udp_port,
                   struct error *error);
/* Of a former router id. */
int routing_remove_address(struct netlink *netlink, int vtep, spn_id id, struct error *error);
/* The rule is the one part that does not go with the veths. */
int routing_remove_rule(struct netlink *netlink, const struct netdev *veth, struct error *error);
