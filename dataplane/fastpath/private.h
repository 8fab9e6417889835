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
    spn_time waited; /* when it last waited for stalled workers */
};

/* A clock that is cheap enough for the worker loop. Its times mean nothing outside this folder. */
static inline spn_time fastpath_clock(void)
{
    return rte_get_timer_cycles() / (rte_get_timer_hz() / SPN_SECOND);
}
