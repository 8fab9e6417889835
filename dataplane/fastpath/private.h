/* The state of the fast path. Every worker reads it, and nearly all writes are the event loop's. */
#pragma once

#include <stdatomic.h>

#include <rte_cycles.h>

#include "dataplane/fastpath/fastpath.h"
#include "dataplane/fastpath/fib.h"

/* After the slots of base/slot.h, the workers have one for each access device. */
enum {
    SLOT_ACCESS = SLOT_NONE + 1, /* among the ways of a frame, it stands for all the open ones */
    FIRST_ACCESS_SLOT,
    WORKER_SLOTS = 64, /* all that a slotset holds: a reload opens devices before it closes any */
};

struct fastpath {
    struct fib *_Atomic fib;      /* the newest, at the head of those not yet freed */
    struct rte_rcu_qsbr *readers; /* of `fib` and `open_access` */
    _Atomic slotset open_access;
    _Atomic spn_time patience; /* this and `lapses` are explained in access.h; 0 for no limit */
    _Atomic uint32_t lapses;

    struct worker_port *_Atomic ports[WORKER_SLOTS];
    _Atomic uint64_t generation; /* rises after each change to `ports` */
    atomic_bool stopping;

    /* Fixed at the start */
    struct delivery *delivery; /* NULL if the fast path only relays */
    struct host_table *hosts;  /* NULL unless it forwards, and there may be access ports */
    spn_id router_id;
    uint32_t longest_frame;
    uint16_t ethertype;
    bool busy_poll;
    struct nic_resources resources;

    /* For the event loop alone */
    struct worker *workers;
    uint16_t running; /* how many of them */
    uint32_t users;
    slotset reserved, buffered; /* by devices, and by those of them that keep buffers */
    spn_time waited;            /* when it last waited for workers to catch up */
    spn_time checked;           /* when it last looked for stalls */

    /* Detached while a worker was stuck, and kept until it has let go */
    struct worker_port *retired_ports;
    bool retired_devices[RTE_MAX_ETHPORTS];
};

/* The port number of an access device is its slot. */
static inline uint32_t worker_slot(spn_port port)
{
    return port == SPN_PORT_LOCAL ? SLOT_LOCAL : port;
}

/* Returns when each worker has ended the round that it was in. Fails as fastpath_install does. */
int fastpath_await_readers(struct fastpath *fastpath, struct error *error);
/* Returns when every worker has made a whole cycle with the ports as they are now, or stalled. */
void fastpath_await_workers(struct fastpath *fastpath);
/* Says whether every worker still runs and no port is retired, so that the fast path can stop. */
bool fastpath_can_stop(struct fastpath *fastpath);

/* A clock that is cheap enough for the worker loop. Its times mean nothing outside this folder. */
static inline spn_time fastpath_clock(void)
{
    return rte_get_timer_cycles() / (rte_get_timer_hz() / SPN_SECOND);
}
