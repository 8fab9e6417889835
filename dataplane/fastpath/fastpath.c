/*
 * The event loop's side of the fast path. It changes what workers read, and then waits until they
 * have seen the change: for a FIB through RCU, and for the ports through each worker's generation.
 */
#include "dataplane/fastpath/fastpath.h"

#include <stdlib.h>
#include <unistd.h>

#include "dataplane/base/blocking.h"
#include "dataplane/ethdev/eal.h"
#include "dataplane/fastpath/delivery.h"
#include "dataplane/fastpath/worker.h"

enum {
    SPIN_US = 20, /* a running worker ends its round sooner than a sleep would */
    SLEEP_US = 20,
    CATCH_UP_MS = 10,
};

/* A wait for the workers ends at the latest when one is found to have stalled. */
static void sleep_for_workers(struct fastpath *fastpath)
{
    blocking_begin("a worker");
    usleep(SLEEP_US);
    blocking_end();
    stall_check(fastpath);
}

/* The FIB */

/* Not rte_rcu_qsbr_synchronize: that spins for ever, perhaps on the core that the worker needs. */
int fastpath_await_readers(struct fastpath *fastpath, struct error *error)
{
    const uint64_t token = rte_rcu_qsbr_start(fastpath->readers);
    const spn_time began = fastpath_clock();

    while (!rte_rcu_qsbr_check(fastpath->readers, token, false)) {
        const struct worker *stuck = stall_find_stuck(fastpath);

        if (stuck)
            return FAIL(error, ETIMEDOUT, "%s", stuck->watch.cause.message);
        if (fastpath_clock() - began > SPIN_US)
            sleep_for_workers(fastpath);
    }
    return 0;
}

/* A plan that is tried again and again during a stall must not pile up FIBs. */
static int swap_fib(struct fastpath *fastpath, struct fib *fib, struct error *error)
{
    if (!fib)
        return FAIL(error, ENOMEM, "cannot make a forwarding table: out of memory");
    if (fib_equal(fib, fastpath->fib)) {
        fib_free(fib);
        fib = fastpath->fib;
    } else {
        fib->older = fastpath->fib;
        fastpath->fib = fib;
    }
    const int result = fastpath_await_readers(fastpath, error);
    if (result < 0)
        return result;
    fib_free(fib->older);
    fib->older = NULL;
    return 0;
}

int fastpath_install(struct fastpath *fastpath, const struct spn_plan *plan, struct error *error)
{
    return swap_fib(fastpath, fib_new(plan), error);
}

/* Ports */

void fastpath_await_workers(struct fastpath *fastpath)
{
    const uint64_t generation = ++fastpath->generation;

    for (uint16_t i = 0; i < fastpath->running; i++)
        worker_wake(&fastpath->workers[i]);
    for (uint16_t i = 0; i < fastpath->running; i++)
        while (fastpath->workers[i].generation != generation &&
               !worker_is_stalled(&fastpath->workers[i]))
            sleep_for_workers(fastpath);
}

/* Frees what was detached, and says so, unless a worker may still be using it. */
static bool free_retired(struct fastpath *fastpath)
{
    for (uint16_t i = 0; i < fastpath->running; i++)
        if (fastpath->workers[i].generation != fastpath->generation && !fastpath->workers[i].asleep)
            return false;

    if (fastpath->retired_ports && fastpath->delivery && !fastpath->ports[SLOT_LOCAL])
        delivery_set_device(fastpath->delivery, NULL);
    for (struct worker_port *port; (port = fastpath->retired_ports);) {
        fastpath->retired_ports = port->next_retired;
        worker_port_free(port);
    }
    for (uint16_t ethdev = 0; ethdev < RTE_MAX_ETHPORTS; ethdev++) {
        if (fastpath->retired_devices[ethdev])
            eal_detach(ethdev);
        fastpath->retired_devices[ethdev] = false;
    }
    return true;
}

int fastpath_attach(struct fastpath *fastpath, spn_port port,
                    const struct fastpath_devices *devices, struct error *error)
{
    /* The port may lead to another neighbour now, for whom the plan was not made. */
    const int result = port >= DATAPLANE_MAX_PORTS
                           ? fastpath_await_readers(fastpath, error)
                           : swap_fib(fastpath, fib_without(fastpath->fib, port), error);
    if (result < 0)
        return result;

    struct worker_port *attached = worker_port_new(devices, fastpath->running);
    if (!attached)
        return FAIL(error, errno, "%s", errno == ENOMEM ? "out of memory" : strerror(errno));
    if (port == SPN_PORT_LOCAL)
        delivery_set_device(fastpath->delivery, &devices->wire);
    fastpath->ports[worker_slot(port)] = attached;
    fastpath_await_workers(fastpath);
    return 0;
}

void fastpath_detach(struct fastpath *fastpath, spn_port port)
{
    struct worker_port *detached = atomic_exchange(&fastpath->ports[worker_slot(port)], NULL);

    if (!detached)
        return;
    fastpath->open_access &= ~slot_bit(worker_slot(port));
    fastpath_await_workers(fastpath);
    detached->next_retired = fastpath->retired_ports;
    fastpath->retired_ports = detached;
    free_retired(fastpath);
}

void fastpath_close_device(struct fastpath *fastpath, uint16_t ethdev)
{
    fastpath->retired_devices[ethdev] = true;
    free_retired(fastpath);
}

void fastpath_close_tap(struct fastpath *fastpath, struct tap *tap)
{
    const struct tap closing = *tap;

    *tap = (struct tap){0};
    if (closing.netdev.index)
        fastpath_close_device(fastpath, closing.ethdev);
}

int fastpath_check_closed(struct fastpath *fastpath, struct error *error)
{
    return free_retired(fastpath) ? 0
                                  : FAIL(error, EBUSY, "a stalled worker holds a former device");
}

/* Stalls */

const char *fastpath_watch(struct fastpath *fastpath)
{
    stall_check(fastpath);
    free_retired(fastpath);
    for (uint16_t i = 0; i < fastpath->running; i++)
        if (fastpath->workers[i].watch.suspect)
            return fastpath->workers[i].watch.cause.message;
    return NULL;
}

bool fastpath_can_stop(struct fastpath *fastpath)
{
    fastpath_await_workers(fastpath);
    for (uint16_t i = 0; i < fastpath->running; i++)
        if (fastpath->workers[i].generation != fastpath->generation)
            return false;
    return free_retired(fastpath);
}

/* Control frames */

bool fastpath_send_control(struct fastpath *fastpath, spn_port port, struct rte_mbuf *frame)
{
    /* A device may keep a sent buffer for long, and only this pool allows for that. */
    struct rte_mbuf *copy = rte_pktmbuf_copy(frame, fastpath->resources.pool, 0, UINT32_MAX);
    const bool queued = copy && rte_ring_enqueue(fastpath->ports[port]->control_out, copy) == 0;

    if (queued) {
        worker_call(fastpath, port);
    } else {
        fastpath->ports[port]->control_lost = true;
        rte_pktmbuf_free(copy);
    }
    rte_pktmbuf_free(frame);
    return queued;
}

/* After a stall of the whole process, this thread may well be the first to run again. */
static bool workers_lag(const struct fastpath *fastpath)
{
    const spn_time overdue = fastpath_clock() - WORKER_STALL_MS * SPN_MS;

    for (uint16_t i = 0; i < fastpath->running; i++)
        if (fastpath->workers[i].caught_up < overdue && !worker_is_stalled(&fastpath->workers[i]))
            return true;
    return false;
}

/* Waits briefly, and not twice in a row: this thread has hellos of its own to send. */
static void let_workers_catch_up(struct fastpath *fastpath)
{
    const spn_time began = fastpath_clock(), limit = CATCH_UP_MS * SPN_MS;

    if (began - fastpath->waited < limit)
        return;
    while (workers_lag(fastpath) && fastpath->waited < began + limit) {
        sleep_for_workers(fastpath);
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
