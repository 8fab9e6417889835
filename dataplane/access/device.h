/*
 * A DPDK device as an access port.
 *
 * Under `dpdk` the workers forward its frames, and it tells the listener of its state and its
 * claims. Under a kernel forwarder it is only relayed to a TAP of its name. That TAP is then the
 * access port, like any kernel interface, and the device is only opened, counted and closed.
 */
#pragma once

#include "dataplane/port/runtime.h"

struct access_device;

/* Changes nothing. */
int access_device_check(const struct runtime *runtime, const struct port_settings *settings,
                        struct error *error);
/* It starts closed, and one that is absent is waited for. The listener hears of it by a poll. */
int access_device_open(struct access_device **opened, struct runtime *runtime, spn_access port,
                       const struct port_settings *settings, struct error *error);
/* Does not tell the listener. */
void access_device_close(struct access_device *device);
void access_device_counters(const struct access_device *device, access_counter_fn *visit,
                            void *context);

/* Why a device that is relayed is not present, which its TAP cannot show. NULL if it is. */
const char *access_device_absence(const struct access_device *device);

/* As the functions of dataplane.h. */
void access_device_poll(struct access_device *device);
int access_device_set(struct access_device *device, bool open, struct error *error);
void access_device_send_claim(struct access_device *device, const uint8_t *frame, size_t size);
void access_device_announce(struct access_device *device);
size_t access_device_get_hosts(const struct access_device *device,
                               struct spn_host hosts[SPN_MAX_HOSTS]);
void access_device_set_hosts(const struct access_device *device, const struct spn_host *hosts,
                             size_t count);
