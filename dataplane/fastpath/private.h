/* The state of the fast path. The thread of the event loop writes it, and every worker reads it. */
#pragma once

#include <stdatomic.h>

#include <rte_cycles.h>

#include "dataplane/fastpath/fastpath.h"
#include "dataplane/fastpath/fib.h"

struct fastpath {
    struct fib *_Atomic fib;      /* the newest, at the head of those not yet freed */
    struct rte_rcu_qsbr *readers; /* of `fib` */

    struct worker_port *_Atomic ports[SLOT_COUNT];
    _Atomic uint64_t generation; /* rises after each change to `ports` */
    atomic_bool stopping;

    /* Fixed at the start */
    struct delivery *delivery; /* NULL if the fast path only relays */
    spn_id router_id;
    uint32_t longest_frame;
    uint16_t ethertype;
    bool busy_poll;
    struct nic_resources resources;

    /* For the event loop alone */
    struct worker *workers;
    uint16_t running; /* how many of them */
    uint32_t users;
    spn_time waited;  /* when it last waited for workers to catch up */
    spn_time checked; /* when it last looked for stalls */

    /* Detached while a worker was stuck, and kept until it has let go */
    struct worker_port *retired_ports;
    bool retired_devices[RTE_MAX_ETHPORTS];
};

/* Says whether every worker still runs and no port is retired, so that the fast path can stop. */
bool fastpath_can_stop(struct fastpath *fastpath);

/* A clock that is cheap enough for the worker loop. Its times mean nothing outside this folder. */
static inline spn_time fastpath_clock(void)
{
    return rte_get_timer_cycles() / (rte_get_timer_hz() / SPN_SECOND);
}
