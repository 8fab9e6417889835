/* The inside of the engine: what the workers share, and what each keeps to itself. */
#pragma once

#include <poll.h>
#include <pthread.h>

#include <rte_rcu_qsbr.h>

#include "dataplane/dpdk/jack.h"
#include "dataplane/dpdk/table.h"
#include "dataplane/dpdk/tally.h"

/* Written by the thread of the event loop, and read by every worker. */
struct shared {
    const struct table *_Atomic table;
    struct rte_rcu_qsbr *readers; /* of `table` */

    struct jack *_Atomic jacks[SLOT_COUNT];
    _Atomic uint64_t wiring; /* rises after each change to `jacks` */
    atomic_bool stopping;

    /* Fixed at the start */
    struct delivery *delivery; /* NULL where the engine only relays */
    spn_id router_id;
    uint32_t longest_frame;
    uint16_t ethertype;
    uint16_t worker_count;
    bool busy_poll;
};

enum input_kind {
    INPUT_WIRE,
    INPUT_INTERFACE, /* frames from local hosts, still to be wrapped */
    INPUT_RELAYED_WIRE,
    INPUT_RELAYED_TAP,
};

/* One receive queue. No two workers share one. */
struct input {
    enum input_kind kind;
    uint32_t slot;
    uint16_t ethdev, queue;
    struct pollfd *descriptor; /* NULL for a queue that must be polled */
    bool mixed;                /* control frames wait in line with data */
    uint32_t streak;           /* full bursts in a row */
    uint32_t patience;         /* the streak at which data is shed */
};

enum {
    /* Well over a polling worker's longest sleep, and over two passes at the pace of a TAP */
    WORKER_HELD_UP_MS = 5,
    /* Each slot may give a worker all its data queues, a control queue and a TAP. */
    WORKER_MAX_INPUTS = SLOT_COUNT * (NIC_MAX_QUEUES + 2),
    WORKER_MAX_DESCRIPTORS = 1 + SLOT_COUNT * 2,
};

struct worker {
    struct shared *shared;
    uint16_t index;
    int doorbell; /* an eventfd that ends the worker's sleep */
    pthread_t thread;

    /* The worker's own copy of the wiring */
    struct jack *jacks[SLOT_COUNT];
    struct input inputs[WORKER_MAX_INPUTS];
    uint32_t input_count;
    struct pollfd descriptors[WORKER_MAX_DESCRIPTORS]; /* the doorbell first */
    uint32_t descriptor_count;
    bool polls; /* some input has no descriptor */

    _Atomic slotset control_due; /* ports of this worker with control frames to send */

    /* For other threads to read */
    _Atomic uint64_t wiring;    /* the one under which it last finished a pass */
    _Atomic spn_time caught_up; /* when that pass began; SPN_NEVER if it polls nothing */
    struct tally tallies[SLOT_COUNT];
} __rte_cache_aligned;

/* The worker that has a port's first queue, its TAP and its control frames. */
static inline uint16_t home_worker(const struct shared *shared, uint32_t slot)
{
    return (uint16_t)(slot % shared->worker_count);
}

/* Starts the thread of a worker whose `shared` and `index` are set. */
int worker_start(struct worker *worker, const struct dataplane_settings *settings,
                 struct error *error);
void worker_wake(const struct worker *worker);
/* Call it once `stopping` is set. */
void worker_join(struct worker *worker);
