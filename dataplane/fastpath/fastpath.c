/*
 * The event loop's side of the fast path. It changes what workers read, and then waits until they
 * have seen the change: for a FIB through RCU, and for the ports through each worker's generation.
 */
#include "dataplane/fastpath/fastpath.h"

#include <stdlib.h>
#include <unistd.h>

#include "dataplane/base/blocking.h"
#include "dataplane/fastpath/delivery.h"
#include "dataplane/fastpath/worker.h"

enum {
    SPIN_US = 20, /* a running worker ends its round sooner than a sleep would */
    SLEEP_US = 20,
    STUCK_MS = 1000,
    CATCH_UP_MS = 10,
};

/* A worker that is inside a driver can keep us waiting for any length of time. */
static void sleep_for_workers(void)
{
    blocking_begin("a worker");
    usleep(SLEEP_US);
    blocking_end();
}

/* The FIB */

/* Not rte_rcu_qsbr_synchronize: that spins for ever, perhaps on the core that the worker needs. */
static bool await_readers(struct rte_rcu_qsbr *readers)
{
    const uint64_t token = rte_rcu_qsbr_start(readers);
    const spn_time began = fastpath_clock();

    while (!rte_rcu_qsbr_check(readers, token, false)) {
        const spn_time waited = fastpath_clock() - began;

        if (waited > STUCK_MS * SPN_MS)
            return false;
        if (waited > SPIN_US)
            sleep_for_workers();
    }
    return true;
}

static int swap_fib(struct fastpath *fastpath, struct fib *fib, struct error *error)
{
    if (!fib)
        return FAIL(error, ENOMEM, "cannot make a forwarding table: out of memory");
    fib->older = fastpath->fib;
    fastpath->fib = fib;
    if (!await_readers(fastpath->readers))
        return FAIL(error, ETIMEDOUT, "a worker has not taken up the new table in %d ms", STUCK_MS);
    fib_free(fib->older);
    fib->older = NULL;
    return 0;
}

int fastpath_install(struct fastpath *fastpath, const struct spn_plan *plan, struct error *error)
{
    return swap_fib(fastpath, fib_new(plan), error);
}

/* Ports */

/* Returns when every worker has made a whole cycle with the ports as they are now. */
static void await_workers(struct fastpath *fastpath)
{
    const uint64_t generation = ++fastpath->generation;

    for (uint16_t i = 0; i < fastpath->running; i++)
        worker_wake(&fastpath->workers[i]);
    for (uint16_t i = 0; i < fastpath->running; i++)
        while (fastpath->workers[i].generation != generation)
            sleep_for_workers();
}

int fastpath_attach(struct fastpath *fastpath, spn_port port,
                    const struct fastpath_devices *devices, struct error *error)
{
    /* The port may lead to another neighbour now, for whom the plan was not made. */
    const int result =
        port == SPN_PORT_LOCAL ? 0 : swap_fib(fastpath, fib_without(fastpath->fib, port), error);
    if (result < 0)
        return result;

    struct worker_port *attached = worker_port_new(devices, fastpath->running);
    if (!attached)
        return FAIL(error, ENOMEM, "out of memory");
    if (port == SPN_PORT_LOCAL)
        delivery_set_device(fastpath->delivery, &devices->wire);
    fastpath->ports[slot_of(port)] = attached;
    await_workers(fastpath);
    return 0;
}

void fastpath_detach(struct fastpath *fastpath, spn_port port)
{
    struct worker_port *detached = atomic_exchange(&fastpath->ports[slot_of(port)], NULL);

    if (!detached)
        return;
    await_workers(fastpath);
    if (port == SPN_PORT_LOCAL)
        delivery_set_device(fastpath->delivery, NULL);
    worker_port_free(detached);
}

/* Control frames */

bool fastpath_send_control(struct fastpath *fastpath, spn_port port, struct rte_mbuf *frame)
{
    struct worker *home = &fastpath->workers[home_worker(fastpath, port)];
    /* A device may keep a sent buffer for long, and only this pool allows for that. */
    struct rte_mbuf *copy = rte_pktmbuf_copy(frame, fastpath->resources.pool, 0, UINT32_MAX);
    const bool queued = copy && rte_ring_enqueue(fastpath->ports[port]->control_out, copy) == 0;

    if (queued) {
        home->control_due |= slot_bit(port);
        worker_wake(home);
    } else {
        rte_pktmbuf_free(copy);
    }
    rte_pktmbuf_free(frame);
    return queued;
}

/* After a stall of the whole process, this thread may well be the first to run again. */
static bool workers_stalled(const struct fastpath *fastpath)
{
    const spn_time overdue = fastpath_clock() - WORKER_STALL_MS * SPN_MS;

    for (uint16_t i = 0; i < fastpath->running; i++)
        if (fastpath->workers[i].caught_up < overdue)
            return true;
    return false;
}

/* Waits briefly, and not twice in a row: this thread has hellos of its own to send. */
static void let_workers_catch_up(struct fastpath *fastpath)
{
    const spn_time began = fastpath_clock(), limit = CATCH_UP_MS * SPN_MS;

    if (began - fastpath->waited < limit)
        return;
    while (workers_stalled(fastpath) && fastpath->waited < began + limit) {
        sleep_for_workers();
        fastpath->waited = fastpath_clock();
    }
}

uint32_t fastpath_receive_control(struct fastpath *fastpath, spn_port port,
                                  struct rte_mbuf *frames[NIC_CONTROL_RING])
{
    let_workers_catch_up(fastpath);
    return rte_ring_dequeue_burst(fastpath->ports[port]->control_in, (void **)frames,
                                  NIC_CONTROL_RING, NULL);
}
