/*
 * A packet socket on `interface`, by which beacons enter and leave the trees as hosts' frames do.
 *
 * Nothing waits on it. The daemon reads it when it is awake anyway, so neither a large network nor
 * a host that floods it with look-alikes costs a wake-up.
 */
#pragma once

#include "dataplane/netlink/netdev.h"
#include "dataplane/port/runtime.h"

int beacon_socket_open(struct runtime *runtime, struct error *error);
void beacon_socket_close(struct runtime *runtime);

/* These follow `interface`, and tell the listener of any change. */
int beacon_socket_reconcile(const struct runtime *runtime, struct error *error);
void beacon_socket_on_event(const struct runtime *runtime, const struct netdev *netdev);

void beacon_socket_send(const struct runtime *runtime, const uint8_t *frame, size_t size);
/* For a router with no bridge, whose only host is itself: announces the address of `interface`. */
void beacon_socket_announce(const struct runtime *runtime);
/* Hands the listener those that are waiting, up to a limit. */
void beacon_socket_read(const struct runtime *runtime);
/* How many found the socket full. */
uint64_t beacon_socket_drops(const struct runtime *runtime);
