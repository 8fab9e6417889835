/*
 * Removes state that a daemon left in the kernel, which is found by its marks. Interfaces that a
 * running daemon has locked are left alone. cleanup.c also implements dataplane_close_ports and
 * dataplane_withdraw.
 */
#pragma once

#include "dataplane/port/runtime.h"

struct netdev;

/* Fails, without changing anything, if `interface` exists and can be neither used nor replaced. */
int cleanup_check(const struct runtime *runtime, struct error *error);
/* Withdraws from the ports that nobody has locked, and deletes our devices that are in the way. */
int cleanup_sweep(const struct runtime *runtime, struct error *error);
/* Removes from a port what any forwarder but the configured one has put there. */
int cleanup_clear_port(const struct runtime *runtime, const struct netdev *netdev,
                       struct error *error);
/* Gives a port back as an ordinary interface that belongs to no bridge. */
int cleanup_withdraw_port(struct netlink *netlink, const struct netdev *netdev,
                          struct error *error);
