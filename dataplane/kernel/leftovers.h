/*
 * State that a daemon left in the kernel, found by its marks. Whatever a running daemon has claimed
 * is not a leftover. dataplane_close_ports and dataplane_withdraw are made of the same parts.
 */
#pragma once

#include "dataplane/context.h"
#include "dataplane/netlink/link.h"

/* Fails, without changing anything, if `interface` exists and cannot serve the forwarder. */
int leftovers_check(const struct context *context, struct error *error);
/* Withdraws from the ports that nobody has claimed, and deletes our devices that are in the way. */
int leftovers_sweep(const struct context *context, struct error *error);
/* Removes from a port what any forwarder but the context's has put there. */
int leftovers_clear_port(const struct context *context, const struct link *link,
                         struct error *error);
/* Gives a port back as an ordinary interface that belongs to no bridge. */
int leftovers_withdraw_port(struct netlink *netlink, const struct link *link, struct error *error);
