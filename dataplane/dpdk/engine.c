/*
 * The event loop's side of the engine. It changes what workers share and then waits until they have
 * seen the change: for a table through RCU, and for the wiring through each worker's own word.
 */
#include "dataplane/dpdk/engine.h"

#include <stdlib.h>
#include <unistd.h>

#include "dataplane/dpdk/clock.h"
#include "dataplane/dpdk/delivery.h"
#include "dataplane/dpdk/state.h"

enum {
    SPIN_US = 20, /* a running worker ends its round sooner than a sleep would */
    NAP_US = 20,
    STUCK_MS = 1000,
    CATCH_UP_MS = 10,
};

/* Tables */

/* Not rte_rcu_qsbr_synchronize: that spins for ever, perhaps on the core that the worker needs. */
static bool await_readers(struct rte_rcu_qsbr *readers)
{
    const uint64_t token = rte_rcu_qsbr_start(readers);
    const spn_time began = engine_clock();

    while (!rte_rcu_qsbr_check(readers, token, false)) {
        const spn_time waited = engine_clock() - began;

        if (waited > STUCK_MS * SPN_MS)
            return false;
        if (waited > SPIN_US)
            usleep(NAP_US);
    }
    return true;
}

static int swap_table(struct engine *engine, struct table *table, struct error *error)
{
    if (!table)
        return FAIL(error, ENOMEM, "cannot make a forwarding table: out of memory");
    table->older = engine->table;
    engine->shared.table = engine->table = table;
    if (!await_readers(engine->shared.readers))
        return FAIL(error, ETIMEDOUT, "a worker has not taken up the new table in %d ms", STUCK_MS);
    table_free(table->older);
    table->older = NULL;
    return 0;
}

int engine_install(struct engine *engine, const struct spn_plan *plan, struct error *error)
{
    return swap_table(engine, table_new(plan), error);
}

/* Wiring */

/* Returns when every worker has made a whole pass with the jacks as they are now. */
static void await_workers(struct engine *engine)
{
    const uint64_t wiring = ++engine->shared.wiring;

    for (uint16_t i = 0; i < engine->running; i++)
        worker_wake(&engine->workers[i]);
    for (uint16_t i = 0; i < engine->running; i++)
        while (engine->workers[i].wiring != wiring)
            usleep(NAP_US);
}

int engine_attach(struct engine *engine, spn_port port, const struct engine_port *devices,
                  struct error *error)
{
    /* Whoever is at the far end now, the plan was not made for them. */
    const int status =
        port == SPN_PORT_LOCAL ? 0 : swap_table(engine, table_without(engine->table, port), error);
    if (status < 0)
        return status;

    struct jack *jack = jack_new(devices, engine->running);
    if (!jack)
        return FAIL(error, ENOMEM, "out of memory");
    if (port == SPN_PORT_LOCAL)
        delivery_direct(engine->shared.delivery, &devices->wire);
    engine->shared.jacks[table_slot(port)] = jack;
    await_workers(engine);
    return 0;
}

void engine_detach(struct engine *engine, spn_port port)
{
    struct jack *jack = atomic_exchange(&engine->shared.jacks[table_slot(port)], NULL);

    if (!jack)
        return;
    await_workers(engine);
    if (port == SPN_PORT_LOCAL)
        delivery_direct(engine->shared.delivery, NULL);
    jack_free(jack);
}

/* Control frames */

bool engine_send_control(struct engine *engine, spn_port port, struct rte_mbuf *frame)
{
    struct worker *home = &engine->workers[home_worker(&engine->shared, port)];
    /* A device may keep a sent buffer for long, and only this pool allows for that. */
    struct rte_mbuf *copy = rte_pktmbuf_copy(frame, engine->resources.pool, 0, UINT32_MAX);
    const bool queued =
        copy && rte_ring_enqueue(engine->shared.jacks[port]->control_out, copy) == 0;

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
static bool workers_held_up(const struct engine *engine)
{
    const spn_time overdue = engine_clock() - WORKER_HELD_UP_MS * SPN_MS;

    for (uint16_t i = 0; i < engine->running; i++)
        if (engine->workers[i].caught_up < overdue)
            return true;
    return false;
}

/* Waits briefly, and not twice in a row: this thread has hellos of its own to send. */
static void let_workers_catch_up(struct engine *engine)
{
    const spn_time began = engine_clock(), limit = CATCH_UP_MS * SPN_MS;

    if (began - engine->waited < limit)
        return;
    while (workers_held_up(engine) && engine->waited < began + limit) {
        usleep(NAP_US);
        engine->waited = engine_clock();
    }
}

uint32_t engine_receive_control(struct engine *engine, spn_port port,
                                struct rte_mbuf *frames[ENGINE_CONTROL_RING])
{
    let_workers_catch_up(engine);
    return rte_ring_dequeue_burst(engine->shared.jacks[port]->control_in, (void **)frames,
                                  ENGINE_CONTROL_RING, NULL);
}
