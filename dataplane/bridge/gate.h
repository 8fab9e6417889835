/*
 * Opens and closes a bridge port by its operational state (RFC 2863).
 *
 * A bridge without STP overrides any port state that we could set, at once or after the next flap.
 * But it uses only ports that are operational, and an interface in the link mode "dormant" becomes
 * so only when told to. So a closed gate stays closed whatever carrier does, and an open one closes
 * when the kernel sees carrier go, with or without a daemon. Frames still come in and go out,
 * which lets control frames through.
 */
#pragma once

#include "dataplane/netlink/netdev.h"

/* For netlink_commit. The kernel may ignore an open, and reports no error if it does. */
void gate_queue(struct netlink *netlink, int index, bool open);
/* Likewise. Carrier alone makes the interface operational again, also in a bridge. */
void gate_queue_removal(struct netlink *netlink, int index);
/* Open, and yet a bridge that is up does not use it: STP, or somebody, has set its state. */
bool gate_is_overruled(bool running, const struct bridge_port_options *options);
/* Reads an open back. Fails with -ENOLINK if the link is no longer that of `known`. */
int gate_confirm_open(struct netlink *netlink, const struct netdev *known, struct error *error);
/*
 * Makes the interface a port of the bridge, closed unless it is a gated port of it already, and
 * updates `netdev`.
 */
int gate_join_bridge(struct netlink *netlink, struct netdev *netdev, int bridge,
                     struct error *error);
/* Takes the interface out of any bridge, and closes its gate. */
int gate_leave_bridge(struct netlink *netlink, const struct netdev *netdev, struct error *error);
/* Takes the interface out of any bridge, and only then removes its gate. */
int gate_remove(struct netlink *netlink, const struct netdev *netdev, struct error *error);
