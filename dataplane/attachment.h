/*
 * Keeps a port attached to the forwarder for as long as its kernel interface exists: sets the
 * interface up when it appears, reports its state, and lets go when it is deleted or renamed.
 */
#pragma once

#include "dataplane/forwarder/forwarder.h"

/* Reads the interface into `found`, and fails if it exists and cannot be a port. */
int attachment_check(const struct runtime *runtime, const struct port_settings *settings,
                     struct netdev *found, struct error *error);
/* After a withdrawal, restores the master and the flags that attachment_check found. */
void attachment_restore(const struct runtime *runtime, const struct netdev *found);
/* Reads the interface, attaches the port if it can, and restores our state on the interface. */
int attachment_reconcile(struct forwarder *forwarder, struct port *port, struct error *error);
/* Takes an event of any interface. Returns whether the port has to be reconciled. */
bool attachment_on_event(struct forwarder *forwarder, struct port *port,
                         const struct netdev *netdev);
/* Takes the port from the forwarder. Kernel state stays. */
void attachment_detach(struct forwarder *forwarder, struct port *port);
/* Also removes all that we put on the interface, or else leaves that to the reconciler. */
void attachment_withdraw(struct forwarder *forwarder, struct port *port);
