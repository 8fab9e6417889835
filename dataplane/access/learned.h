/* The addresses that a Linux bridge has learned. */
#pragma once

#include "dataplane/netlink/netdev.h"
#include "lib/spinney.h"

/* `index` is that of the host's port, or of the bridge for an address of its own. */
typedef int learned_visit_fn(void *context, int index, const struct spn_host *host,
                             struct error *error);
/*
 * Visits those of one port, or with 0 those of all ports and the bridge's own. Static entries are
 * left out, since even a closed port has them.
 */
int learned_each(struct netlink *netlink, int bridge, int port, learned_visit_fn *visit,
                 void *context, struct error *error);
/* As spn_driver.get_hosts. What cannot be read is left out. */
size_t learned_list(struct netlink *netlink, int bridge, int port,
                    struct spn_host hosts[SPN_MAX_HOSTS]);
/*
 * Does what a frame from each would. So none displaces an address of this machine, and one without
 * a VLAN is in the port's native VLAN.
 */
void learned_add(struct netlink *netlink, const struct netdev *bridge, int port,
                 const struct spn_host *hosts, size_t count);
