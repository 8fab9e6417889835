/*
 * DPDK's environment, started from the settings alone.
 *
 * It starts with no device, and probes only those that are attached, so any of them may come late.
 * Huge pages are used only if the settings name a PCI device. No file is shared with another
 * process. The main thread is the only lcore and is not pinned: workers register themselves.
 *
 * net_tap's signals are turned off, so each burst on a TAP reads its descriptor.
 */
#pragma once

#include "dataplane/base/types.h"

struct rte_mempool;

/*
 * DPDK starts once in a process, so later calls keep what the first one chose. `megabytes` is the
 * memory that the caller needs besides that for control frames.
 */
int eal_start(const struct dataplane_settings *settings, uint32_t megabytes, struct error *error);

/* Whether DPDK understands a device string, such as "0000:03:00.0" or "net_tap0,iface=x". */
int eal_check(const char *device, struct error *error);
/*
 * Probes a device and gives its port id. Fails with -EEXIST if it is attached already, and with
 * -ENODEV if a later try may succeed. The error says what the operator must do.
 */
int eal_attach(const char *device, uint16_t *ethdev, struct error *error);
/* Stops, closes and removes it. */
void eal_detach(uint16_t ethdev);

/* The first error that DPDK logged on the main thread since eal_clear_error, or the errno's. */
const char *eal_strerror(int code);
void eal_clear_error(void);

/* Buffers for control frames, with no per-core cache. Any thread may free them. */
struct rte_mempool *eal_control_pool(void);
