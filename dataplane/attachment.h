/*
 * Keeps a port attached to the forwarder for as long as its kernel interface exists: sets the
 * interface up when it appears, reports its state, and lets go when it is deleted or renamed.
 */
#pragma once

#include "dataplane/forwarder.h"

/* Whether the port has a kernel interface, now or later. A device on the fast path has none. */
bool attachment_uses_link(const struct port *port);
/* Fails, without changing anything, if the interface exists and cannot be a port. */
int attachment_check(struct netlink *netlink, const struct port_settings *settings,
                     struct error *error);
/* Reads the interface from the kernel, attaches the port if it can, and mends our state on it. */
int attachment_renew(struct forwarder *forwarder, struct port *port, struct error *error);
/* Takes news of any interface. Returns whether the port's has to be renewed. */
bool attachment_hear(struct forwarder *forwarder, struct port *port, const struct link *link);
/* Kernel state stays. */
void attachment_end(struct forwarder *forwarder, struct port *port);
/* Also removes all that we put on the interface, or else leaves that to the keeper. */
void attachment_withdraw(struct forwarder *forwarder, struct port *port);
