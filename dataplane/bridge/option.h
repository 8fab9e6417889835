/* The settings that an interface has as a port of a bridge. */
#pragma once

#include <linux/if_link.h>

#include "dataplane/netlink/netdev.h"
#include "dataplane/port/runtime.h"

/* For netlink_commit. `option` is one of IFLA_BRPORT_*. */
void option_queue(struct netlink *netlink, int index, int option, const void *value, int size);

/* Whether a port with these passes every frame on, and sends none back. */
bool options_suit_tree(const struct bridge_port_options *options);
/* Makes that so, with a warning for each setting of somebody else's that it undoes. */
int options_restore(const struct runtime *runtime, const struct netdev *port, struct error *error);
