/*
 * Asks a port's NIC for the addresses of control frames and of wrapped data by name. ALLMULTI is
 * not enough: an SR-IOV function that is not trusted accepts the flag, and goes on filtering.
 */
#pragma once

#include "dataplane/netlink/netdev.h"

/* It holds until multicast_leave, so data flows during a restart. Each may be repeated. */
int multicast_join(const struct netlink *netlink, const struct netdev *port, struct error *error);
int multicast_leave(const struct netlink *netlink, const struct netdev *port, struct error *error);
