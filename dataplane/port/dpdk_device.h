/*
 * The life of a DPDK device, whether it is a port or an access port: it is opened, given to the
 * fast path and watched. Under bridge and tc it also gets a TAP of its name, to and from which the
 * workers relay its data.
 *
 * A device that cannot be opened yet is waited for, as a missing interface is. So is one that was
 * closed because it was unplugged, reset or hung.
 */
#pragma once

#include "dataplane/ethdev/nic_link.h"
#include "dataplane/fastpath/fastpath.h"
#include "dataplane/port/runtime.h"

struct dpdk_device;

/* What the owner of a device does for it. */
struct device_role {
    bool access;
    /* Takes the state, changed or not: from dpdk_device_open, and at every poll of the link. */
    void (*report)(struct dpdk_device *device, const struct port_state *state);
    /* The doorbell has rung, so it is time for dpdk_device_receive. */
    void (*poll)(struct dpdk_device *device);
    /* Whether the kernel should be asked if the TAP is still there. */
    bool (*doubts_tap)(const struct dpdk_device *device);
};

struct dpdk_device {
    /* The owner sets these, and zeroes the rest. */
    const struct device_role *role;
    struct runtime *runtime;
    const struct port_settings *settings;
    spn_port number; /* in the fast path; for an access port SPN_PORT_NONE, until it is open */

    struct fastpath *fastpath;
    bool reserved; /* its number is */
    struct tap tap;
    int doorbell; /* rung for control frames and for events of the link */
    struct event *doorbell_event, *timer;
    uint32_t ticks; /* of that timer */

    bool connected; /* the device is open and attached, and `link` is valid */
    struct nic_link link;
    uint32_t linkless_polls; /* in a row, since it was connected */
    struct error last_error; /* why it is not, as last logged */
    struct error last_stall;
};

/* After a failure there is nothing to close. */
int dpdk_device_open(struct dpdk_device *device, struct error *error);
void dpdk_device_close(struct dpdk_device *device);

/* Reports any announced change of the link, and then takes the control frames that have come. */
uint32_t dpdk_device_receive(struct dpdk_device *device, struct rte_mbuf *frames[NIC_CONTROL_RING]);
/* As port_driver.send. */
bool dpdk_device_send(struct dpdk_device *device, struct rte_mbuf *frame);
/* The frames that the kernel dropped on their way to the workers. */
uint64_t dpdk_device_kernel_drops(struct dpdk_device *device);
