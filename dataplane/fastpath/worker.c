/*
 * The worker loop. A *round* sends the waiting control frames and then takes one burst from each
 * input. A *cycle* is as many rounds as find work, up to a limit. Between cycles the worker picks
 * up changes to the ports and, if it found nothing to do, sleeps.
 *
 * A worker holds the FIB only within a round and keeps no frame beyond it, so the end of a round is
 * its quiescent state. While it sleeps it is offline, and a new FIB need not wait for it.
 */
#include "dataplane/fastpath/worker.h"

#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "dataplane/base/thread.h"
#include "dataplane/fastpath/burst.h"

enum {
    BURSTS_PER_RING = NIC_RX_RING / BURST,
    ROUNDS_PER_CYCLE = 8,
    SHED_LATE = BURSTS_PER_RING, /* the usual value of `shed_after` */
    SHED_SOON = 2,               /* its value just after shedding has helped */

    DESCRIPTOR_POLL_US = 200, /* between polls of the descriptors while busy */
    SPIN_US = 10,             /* of finding nothing, before the first sleep */
    LONGEST_SLEEP_US = 1000,
    TIMER_SLACK_NS = 5000,
};

/* Inputs */

static struct pollfd *watch(struct worker *worker, int fd)
{
    struct pollfd *descriptor = &worker->descriptors[worker->descriptor_count++];

    *descriptor = (struct pollfd){.fd = fd, .events = POLLIN, .revents = POLLIN};
    return descriptor;
}

static struct worker_input *add_input(struct worker *worker, enum input_kind kind, uint32_t slot,
                                      const struct nic *nic, uint16_t queue)
{
    struct worker_input *input = &worker->inputs[worker->input_count++];

    *input = (struct worker_input){.kind = kind,
                                   .slot = slot,
                                   .ethdev = nic->ethdev,
                                   .queue = queue,
                                   .descriptor = nic->tap < 0 ? NULL : watch(worker, nic->tap),
                                   .shed_after = SHED_LATE};
    worker->polls |= !input->descriptor;
    return input;
}

/* A queue's worker follows from its slot and number alone, so no change of ports moves it. */
static void add_inputs(struct worker *worker, uint32_t slot, const struct worker_port *port)
{
    const struct nic *wire = &port->wire.nic;
    const bool home = home_worker(worker->fastpath, slot) == worker->index;
    const enum input_kind kind = slot == SLOT_LOCAL ? INPUT_INTERFACE
                                 : port->relayed    ? INPUT_RELAYED_WIRE
                                 : port->access     ? INPUT_ACCESS
                                                    : INPUT_WIRE;

    worker->polls |= port->access;
    if (home && wire->control_queue)
        add_input(worker, kind, slot, wire, wire->rx_queues);
    if (home && port->relayed)
        add_input(worker, INPUT_RELAYED_TAP, slot, &port->tap.nic, 0);
    for (uint16_t queue = 0; queue < wire->rx_queues; queue++)
        if (home_worker(worker->fastpath, slot + queue) == worker->index)
            add_input(worker, kind, slot, wire, queue)->mixed =
                port->control_in && !wire->control_queue;
}

static void reload_ports(struct worker *worker)
{
    worker->input_count = worker->descriptor_count = 0;
    worker->polls = false;
    watch(worker, worker->doorbell);
    for (uint32_t slot = 0; slot < WORKER_SLOTS; slot++) {
        worker->ports[slot] = worker->fastpath->ports[slot];
        if (worker->ports[slot])
            add_inputs(worker, slot, worker->ports[slot]);
    }
}

/* Working */

/* Drops the data in a queue and keeps the control frames. Returns whether that emptied it. */
static bool drain(struct worker *worker, const struct worker_input *input,
                  enum frame_counter reason)
{
    struct rte_mbuf *frames[BURST];
    uint16_t count = BURST;

    for (uint32_t bursts = 0; count == BURST && bursts < 2 * BURSTS_PER_RING; bursts++) {
        count = rte_eth_rx_burst(input->ethdev, input->queue, frames, BURST);
        burst_shed(worker, input, reason, frames, count);
    }
    return count < BURST;
}

/*
 * A queue that overflows loses control frames along with data. Receiving is much cheaper than
 * forwarding, so a mixed queue that has not been empty for a while is drained, and only its
 * control frames are kept. If even that cannot empty it, it is no help, and is tried ever more
 * rarely.
 */
static void shed(struct worker *worker, struct worker_input *input)
{
    const bool emptied = drain(worker, input, DROP_OVERLOAD);

    if (!emptied) /* then it may well be overflowing */
        worker->ports[input->slot]->control_lost = true;
    input->full_bursts = 0;
    input->shed_after = emptied ? SHED_SOON : MIN(input->shed_after, UINT32_MAX / 2) * 2;
}

/*
 * Frames that waited through a stall came along trees that may have changed since, so their copies
 * may have arrived by another way. A bridge likewise discards what it has held for a second.
 */
static void drop_backlog(struct worker *worker)
{
    worker->backlog_is_stale = false;
    for (uint32_t i = 0; i < worker->input_count; i++)
        drain(worker, &worker->inputs[i], DROP_STALE);
}

static void note_empty(struct worker_input *input)
{
    input->full_bursts = 0;
    input->shed_after = MIN(input->shed_after + 1, SHED_LATE);
    if (input->descriptor)
        input->descriptor->revents = 0;
}

/* Returns whether there was anything to do. */
static bool serve_input(struct worker *worker, struct worker_input *input)
{
    struct rte_mbuf *frames[BURST];

    if (input->descriptor && !(input->descriptor->revents & POLLIN))
        return false;

    const uint16_t count = rte_eth_rx_burst(input->ethdev, input->queue, frames, BURST);
    if (count)
        burst_forward(worker, input, frames, count);
    if (count < BURST)
        note_empty(input);
    else if (input->mixed && ++input->full_bursts >= input->shed_after)
        shed(worker, input);
    return count > 0;
}

/* Returns whether any frame left its queue. */
static bool send_control(struct worker *worker)
{
    bool sent = false;

    for (slotset due = atomic_exchange(&worker->control_due, 0); due; due &= due - 1) {
        const uint32_t slot = (uint32_t)__builtin_ctzll(due);
        struct worker_port *port = worker->ports[slot];

        if (!port || !port->control_out)
            continue;
        sent |= worker_port_send_control(port, worker->index, &worker->stats[slot]);
        if (port->announcements)
            sent |= burst_announce(worker, slot);
        if (!rte_ring_empty(port->control_out))
            worker->control_due |= slot_bit(slot);
    }
    return sent;
}

static bool do_round(struct worker *worker)
{
    const uint64_t rounds = atomic_load_explicit(&worker->rounds, memory_order_relaxed);

    atomic_store_explicit(&worker->rounds, rounds + 1, memory_order_relaxed);
    if (unlikely(worker->backlog_is_stale))
        drop_backlog(worker);

    bool worked = unlikely(worker->control_due) && send_control(worker);
    for (uint32_t i = 0; i < worker->input_count && likely(!worker->backlog_is_stale); i++)
        worked |= serve_input(worker, &worker->inputs[i]);
    rte_rcu_qsbr_quiescent(worker->fastpath->readers, worker->index);
    return worked;
}

struct worker_timing {
    spn_time began;  /* the last cycle */
    bool draining;   /* whether that was allowed to empty a whole ring */
    spn_time worked; /* the last cycle that found work */
    spn_time polled; /* the descriptors */
};

/* After a stall or a change of ports, the worker reads its whole backlog before it reports. */
static void do_cycle(struct worker *worker, struct worker_timing *timing)
{
    const uint64_t generation = worker->fastpath->generation;
    const spn_time now = fastpath_clock();
    const bool stalled = !timing->draining && now - timing->began > WORKER_STALL_MS * SPN_MS;

    worker_check_lapse(worker, now);
    timing->began = now;
    timing->draining = stalled || generation != worker->generation;
    if (generation != worker->generation)
        reload_ports(worker);
    for (uint32_t rounds = timing->draining ? BURSTS_PER_RING : ROUNDS_PER_CYCLE;
         rounds && do_round(worker); rounds--)
        timing->worked = now;
    atomic_store_explicit(&worker->generation, generation, memory_order_release);
    atomic_store_explicit(&worker->caught_up, worker->polls ? now : SPN_NEVER,
                          memory_order_release);
}

/* Sleeping */

/* Finds out which descriptors are ready, waiting for one at most `limit`, or for ever if NULL. */
static void poll_descriptors(struct worker *worker, const struct timespec *limit)
{
    eventfd_t rings;

    rte_rcu_qsbr_thread_offline(worker->fastpath->readers, worker->index);
    worker->asleep = true;
    ppoll(worker->descriptors, worker->descriptor_count, limit, NULL);
    worker->asleep = false;
    rte_rcu_qsbr_thread_online(worker->fastpath->readers, worker->index);

    if (worker->descriptors[0].revents)
        eventfd_read(worker->doorbell, &rings);
    /* The descriptor of a deleted TAP is always ready, and never has a frame. */
    for (uint32_t i = 1; i < worker->descriptor_count; i++)
        if (worker->descriptors[i].revents & (POLLERR | POLLNVAL))
            worker->descriptors[i].fd = -1;
}

/*
 * Where every input has a descriptor, the worker sleeps until a frame comes. Otherwise it sleeps
 * for as long as it has been idle, so that a pause in the traffic at most doubles.
 */
static void wait_for_work(struct worker *worker, struct worker_timing *timing)
{
    const spn_time now = timing->began, idle = now - timing->worked;
    const bool has_taps = worker->descriptor_count > 1;

    if (!worker->polls && !worker->fastpath->busy_poll) {
        poll_descriptors(worker, NULL);
    } else if (idle > SPIN_US && !worker->fastpath->busy_poll) {
        poll_descriptors(worker,
                         &(struct timespec){.tv_nsec = (long)MIN(idle, LONGEST_SLEEP_US) * 1000});
    } else if (has_taps && (now - timing->polled >= DESCRIPTOR_POLL_US || !worker->polls)) {
        poll_descriptors(worker, &(struct timespec){0});
        timing->polled = now;
    }
}

static void *worker_main(void *argument)
{
    struct worker *worker = argument;
    struct fastpath *fastpath = worker->fastpath;
    struct worker_timing timing = {0};

    worker->thread_id = gettid();
    prctl(PR_SET_TIMERSLACK, TIMER_SLACK_NS);
    rte_thread_register(); /* for a cache of buffers, which it can also do without */
    rte_rcu_qsbr_thread_online(fastpath->readers, worker->index);
    while (!fastpath->stopping) {
        do_cycle(worker, &timing);
        wait_for_work(worker, &timing);
    }
    rte_rcu_qsbr_thread_offline(fastpath->readers, worker->index);
    rte_thread_unregister();
    return NULL;
}

int worker_start(struct worker *worker, const struct dataplane_settings *settings,
                 struct error *error)
{
    char name[sizeof("spn-worker65535")];
    cpu_set_t cores = {0};

    snprintf(name, sizeof(name), WORKER_NAME, worker->index);
    if (settings->core_count)
        CPU_SET(settings->cores[worker->index], &cores);
    worker->doorbell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (worker->doorbell < 0)
        return FAIL(error, EMFILE, "cannot start a worker: %s", strerror(errno));
    reload_ports(worker);
    rte_rcu_qsbr_thread_register(worker->fastpath->readers, worker->index);

    const int result = thread_start(&worker->thread, name, &cores, worker_main, worker, error);
    if (result < 0)
        close(worker->doorbell);
    return result;
}

void worker_wake(const struct worker *worker)
{
    eventfd_write(worker->doorbell, 1);
}

void worker_call(const struct fastpath *fastpath, uint32_t slot)
{
    struct worker *home = &fastpath->workers[home_worker(fastpath, slot)];

    home->control_due |= slot_bit(slot);
    worker_wake(home);
}

void worker_join(struct worker *worker)
{
    worker_wake(worker);
    pthread_join(worker->thread, NULL);
    close(worker->doorbell);
}
