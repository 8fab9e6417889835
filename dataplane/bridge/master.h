/* The bridge itself, which is `interface`: makes it, and watches what others do to it. */
#pragma once

#include "dataplane/port/port.h"

/* Fails, with the remedy, if this interface cannot be our bridge. */
int master_check(const struct netdev *netdev, struct error *error);
/*
 * Makes the bridge or restores its settings, and reads it into `master`, which is zeroed at first.
 * Under the bridge forwarder, reports a fault if that cannot be done.
 */
int master_ensure(struct netdev *master, struct runtime *runtime, struct error *error);
/* Fails, with the remedy, if what the operator has done keeps the bridge from forwarding. */
int master_check_forwarding(const struct netdev *master, struct error *fault);
/* Whether this event of the bridge, or of another interface of its name, calls for restoring. */
bool master_needs_reconcile(const struct netdev *master, const struct netdev *event);
