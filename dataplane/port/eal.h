/*
 * DPDK's environment, started from the settings alone.
 *
 * Only the devices that the settings name are probed. Huge pages are used only if one of them is
 * hardware. No file is shared with another process, and the main thread is not pinned.
 *
 * With the dpdk forwarder or any device there are worker lcores, idle until launched: one pinned to
 * each of `cores`, or else a single one that is not pinned. Otherwise there are none.
 *
 * net_tap's signals are turned off, so each burst on a TAP reads its descriptor.
 */
#pragma once

#include "dataplane/context.h"

struct rte_mempool;

/* DPDK starts once in a process, so later calls keep what the first one chose. */
int eal_start(const struct dataplane_settings *settings, struct error *error);

/* Probes a device string, such as "0000:03:00.0" or "net_tap0,iface=x", and gives its port id. */
int eal_attach(const char *device, uint16_t *ethdev, struct error *error);
/* Stops, closes and removes it. */
void eal_detach(uint16_t ethdev);

/* Of a started net_tap: readable while frames wait in that queue. Negative on failure. */
int eal_tap_descriptor(uint16_t ethdev, uint16_t queue);

/* Buffers for control frames, with no per-core cache. Any thread may free them. */
struct rte_mempool *eal_control_pool(void);
