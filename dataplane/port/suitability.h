/* Which kernel interfaces can be ports. Nothing here uses DPDK, so `spinney check` links it. */
#pragma once

#include "dataplane/netlink/netdev.h"

/*
 * Fails with -EINVAL, the reason and the remedy if it cannot, and with another code if that cannot
 * be told for now. `bridged` if it is to join a bridge.
 */
int suitability_check(struct netlink *netlink, const struct netdev *netdev, bool bridged,
                      struct error *error);
