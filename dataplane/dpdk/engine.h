/*
 * The workers and all that they share, as seen from the thread of the event loop.
 *
 * The engine moves frames between DPDK devices that its caller has started. It serves the `dpdk`
 * forwarder, and with the kernel forwarders it relays between each `device` port and its TAP.
 */
#pragma once

#include "dataplane/dataplane.h"
#include "dataplane/dpdk/nic.h"

struct engine;

enum {
    /* The descriptors to a queue that the pool of buffers allows for */
    ENGINE_RX_RING = 1024,
    ENGINE_TX_RING = 512,
    ENGINE_CONTROL_RING = 128,
};

/* A port as the engine sees it. */
struct engine_port {
    struct nic wire;
    /* An eventfd to ring when control frames have come, or -1 if the wire does not carry them */
    int doorbell;
    bool relayed; /* data goes to and from `tap` untouched, and the plan is not consulted */
    struct nic tap;
};

/* What the devices of an engine may ask of it. */
struct engine_resources {
    struct rte_mempool *pool; /* where they must take their buffers from */
    uint16_t workers;
    uint16_t rx_queues; /* at most, on each device */
    uint16_t devices;   /* how many the pool can keep supplied; TAPs of our own do not count */
};

/* How much of DPDK's memory an engine with these settings may need. */
uint32_t engine_megabytes(const struct dataplane_settings *settings);

/*
 * There is one engine in a process, as there is one EAL. The first user starts it, with
 * every port closed, and the last one stops it. The EAL must be running.
 */
int engine_acquire(struct engine **engine, const struct dataplane_settings *settings,
                   struct error *error);
/* The caller's devices must have been detached and closed, since they may hold buffers. */
void engine_release(struct engine *engine);
const struct engine_resources *engine_resources(const struct engine *engine);

/* A port stays closed until the next install. It may be SPN_PORT_LOCAL, which is `interface`. */
int engine_attach(struct engine *engine, spn_port port, const struct engine_port *devices,
                  struct error *error);
/* On return no thread uses the port's devices. Does nothing if the port is not attached. */
void engine_detach(struct engine *engine, spn_port port);

/*
 * On success no worker forwards by an earlier plan any longer, or holds a frame for a port that
 * this one closes. Fails with -ETIMEDOUT if a worker is stuck inside a driver.
 */
int engine_install(struct engine *engine, const struct spn_plan *plan, struct error *error);

/* These two are for an attached port that has a doorbell. */

/* Takes the frame over and queues it to leave ahead of data. False if it had to be dropped. */
bool engine_send_control(struct engine *engine, spn_port port, struct rte_mbuf *frame);
/* Takes the frames that have come. Workers that were held up first get a moment to catch up. */
uint32_t engine_receive_control(struct engine *engine, spn_port port,
                                struct rte_mbuf *frames[ENGINE_CONTROL_RING]);

/*
 * Visits the counters of a port. SPN_PORT_LOCAL gives those of `interface` and of the pool.
 * `overflows` is what the kernel dropped at a full queue before DPDK could see it.
 */
void engine_counters(const struct engine *engine, spn_port port, uint64_t overflows,
                     dataplane_counter_fn *visit, void *context);
/* Zeroes the counters of a detached port, before its number is given to another. */
void engine_forget(struct engine *engine, spn_port port);
