/*
 * The fast path: worker threads that move frames between DPDK devices, as the event loop sees them.
 *
 * The caller starts the devices. Under the `dpdk` forwarder the workers forward by the plan. Under
 * a kernel forwarder they only relay between each `device` port and its TAP.
 */
#pragma once

#include "dataplane/ethdev/nic.h"

struct fastpath;

enum {
    FASTPATH_WATCH_MS = 250,
};

/* The devices of one port. */
struct fastpath_devices {
    struct nic wire;
    /* An eventfd to ring when control frames have come, or -1 if the wire does not carry them */
    int doorbell;
    bool relayed; /* data goes to and from `tap` untouched, and the plan is not consulted */
    struct nic tap;
    bool access; /* it leads to hosts, as access.h describes, and its control frames are claims */
};

/* How much of DPDK's memory a fast path with these settings may need. */
uint32_t fastpath_megabytes(const struct dataplane_settings *settings);

/*
 * There is one fast path in a process, as there is one EAL. The first user starts it, with every
 * port closed, and the last one stops it. The EAL must be running.
 */
int fastpath_acquire(struct fastpath **fastpath, const struct dataplane_settings *settings,
                     bool relay_only, struct error *error);
/*
 * The caller's devices must have been detached and closed, since they may hold buffers. A stalled
 * worker cannot be stopped, so the fast path then stays, for the next user or the end of the
 * process.
 */
void fastpath_release(struct fastpath *fastpath);
const struct nic_resources *fastpath_resources(const struct fastpath *fastpath);

/*
 * Sets a port's number aside for a device, or with SPN_PORT_NONE picks one for an access device.
 * Fails if the device `keeps_buffers` in its queues and the pool has none left for it.
 */
int fastpath_reserve(struct fastpath *fastpath, spn_port *port, bool keeps_buffers,
                     struct error *error);
/* Gives the number back, and zeroes its counters. */
void fastpath_unreserve(struct fastpath *fastpath, spn_port port);

/*
 * To be called at least every FASTPATH_WATCH_MS. Says which worker has stalled and why, until it
 * has run well for a second, and otherwise gives NULL. No call here waits for a stalled worker.
 */
const char *fastpath_watch(struct fastpath *fastpath);

/* A port stays closed until the next install. It may be SPN_PORT_LOCAL, which is `interface`. */
int fastpath_attach(struct fastpath *fastpath, spn_port port,
                    const struct fastpath_devices *devices, struct error *error);
/* Does nothing if the port is not attached. */
void fastpath_detach(struct fastpath *fastpath, spn_port port);
/* These close a detached port's devices: at once, or when a stuck worker has let go of them. */
void fastpath_close_device(struct fastpath *fastpath, uint16_t ethdev);
void fastpath_close_tap(struct fastpath *fastpath, struct tap *tap);
/* Fails with -EBUSY while some device has yet to be closed. */
int fastpath_check_closed(struct fastpath *fastpath, struct error *error);

/*
 * On success no worker forwards by an earlier plan any longer, or holds a frame for a port that
 * this one closes. Fails with -ETIMEDOUT if a worker has stalled in the middle of a round.
 */
int fastpath_install(struct fastpath *fastpath, const struct spn_plan *plan, struct error *error);

/* These two are for an attached port that has a doorbell. */

/* Takes the frame over and queues it to leave ahead of data. False if it had to be dropped. */
bool fastpath_send_control(struct fastpath *fastpath, spn_port port, struct rte_mbuf *frame);
/* Takes the frames that have come. Workers that lag first get a moment to catch up. */
uint32_t fastpath_receive_control(struct fastpath *fastpath, spn_port port,
                                  struct rte_mbuf *frames[NIC_CONTROL_RING]);

/*
 * Visits the counters of a port. SPN_PORT_LOCAL gives those of `interface` and of the pool.
 * `overflows` is what the kernel dropped at a full queue before DPDK could see it.
 */
void fastpath_counters(const struct fastpath *fastpath, spn_port port, uint64_t overflows,
                       dataplane_counter_fn *visit, void *context);
/* The `drop_receive_full` of those counters. */
uint64_t fastpath_overflows(const struct fastpath *fastpath, spn_port port, uint64_t overflows);
/* Whether the counter of that name counts frames that were dropped for want of room. */
bool fastpath_counts_congestion(const char *name);
/* Zeroes the counters of a detached port, before its number is given to another. */
void fastpath_reset_counters(struct fastpath *fastpath, spn_port port);
