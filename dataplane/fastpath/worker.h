/* A worker thread, with the receive queues that it serves. */
#pragma once

#include <poll.h>
#include <pthread.h>

#include <rte_rcu_qsbr.h>

#include "dataplane/fastpath/private.h"
#include "dataplane/fastpath/stall.h"
#include "dataplane/fastpath/worker_port.h"

#define WORKER_NAME "spn-worker%u" /* of its thread, by its index */

enum input_kind {
    INPUT_WIRE,
    INPUT_INTERFACE, /* frames from local hosts, still to be wrapped */
    INPUT_ACCESS,    /* the same from an access device */
    INPUT_RELAYED_WIRE,
    INPUT_RELAYED_TAP,
};

/* One receive queue. No two workers share one. */
struct worker_input {
    enum input_kind kind;
    uint32_t slot;
    uint16_t ethdev, queue;
    struct pollfd *descriptor; /* NULL for a queue that must be polled */
    bool mixed;                /* control frames or claims wait in line with data */
    uint32_t full_bursts;      /* in a row */
    uint32_t shed_after;       /* how many of those it takes before data is shed */
};

enum {
    /* Well over a polling worker's longest sleep, and over two cycles at the pace of a TAP */
    WORKER_STALL_MS = 5,
    /* Each slot may give a worker all its data queues, a control queue and a TAP. */
    WORKER_MAX_INPUTS = WORKER_SLOTS * (NIC_MAX_QUEUES + 2),
    WORKER_MAX_DESCRIPTORS = 1 + WORKER_SLOTS * 2,
};

struct worker {
    struct fastpath *fastpath;
    uint16_t index;
    int doorbell; /* an eventfd that ends the worker's sleep */
    pthread_t thread;

    /* The worker's own copy of the ports, and its inputs from them */
    struct worker_port *ports[WORKER_SLOTS];
    struct worker_input inputs[WORKER_MAX_INPUTS];
    uint32_t input_count;
    struct pollfd descriptors[WORKER_MAX_DESCRIPTORS]; /* the doorbell first */
    uint32_t descriptor_count;
    bool polls; /* some input has no descriptor, or access devices rely on its `caught_up` */

    _Atomic slotset control_due;  /* ports of this worker with frames of ours to send */
    atomic_bool backlog_is_stale; /* it has stalled, and must drop the data that waited for it */

    /* For other threads to read */
    _Atomic uint64_t generation; /* the one under which it last finished a cycle */
    _Atomic spn_time caught_up;  /* when that cycle began; SPN_NEVER if it polls nothing */
    _Atomic uint64_t rounds;     /* that it has begun */
    /* It holds no FIB, and will read the ports again before it uses any. */
    atomic_bool asleep;
    _Atomic pid_t thread_id;
    struct frame_stats stats[WORKER_SLOTS];

    struct stall_watch watch; /* for the event loop alone */
} __rte_cache_aligned;

/* The worker that has a port's first queue, its TAP and its control frames. */
static inline uint16_t home_worker(const struct fastpath *fastpath, uint32_t slot)
{
    return (uint16_t)(slot % fastpath->resources.workers);
}

/* Starts the thread of a worker whose `fastpath` and `index` are set. */
int worker_start(struct worker *worker, const struct dataplane_settings *settings,
                 struct error *error);
void worker_wake(const struct worker *worker);
/* Tells a port's home worker that its rings have something to send. Any thread. */
void worker_call(const struct fastpath *fastpath, uint32_t slot);
/* Closes every access device if the worker has been away for too long. Any thread. */
void worker_check_lapse(const struct worker *worker, spn_time now);
/* Call it once `stopping` is set. */
void worker_join(struct worker *worker);
