/*
 * Keeps a port attached to the forwarder for as long as its kernel interface exists: sets the
 * interface up when it appears, reports its state, and lets go when it is deleted or renamed.
 */
#pragma once

#include "dataplane/forwarder.h"

/* Reads the interface into `found`, and fails if it exists and cannot be a port. */
int attachment_check(const struct context *context, const struct port_settings *settings,
                     struct link *found, struct error *error);
/* After a withdrawal, restores the master and the flags that attachment_check found. */
void attachment_give_back(const struct context *context, const struct link *found);
/* Reads the interface from the kernel, attaches the port if it can, and mends our state on it. */
int attachment_renew(struct forwarder *forwarder, struct port *port, struct error *error);
/* Takes news of any interface. Returns whether the port's has to be renewed. */
bool attachment_hear(struct forwarder *forwarder, struct port *port, const struct link *link);
/* Kernel state stays. */
void attachment_end(struct forwarder *forwarder, struct port *port);
/* Also removes all that we put on the interface, or else leaves that to the keeper. */
void attachment_withdraw(struct forwarder *forwarder, struct port *port);
