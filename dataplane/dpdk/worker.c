/*
 * The worker loop. A *round* sends the waiting control frames and then takes one burst from each
 * input. A *pass* is as many rounds as find work, up to a limit. Between passes the worker picks up
 * changes to the wiring and, if it found nothing to do, rests.
 *
 * A worker holds the table only within a round and keeps no frame beyond it, so the end of a round
 * is its quiescent state. While it rests it is offline, and a new table need not wait for it.
 */
#include "dataplane/dpdk/worker.h"

#include <sys/eventfd.h>
#include <sys/prctl.h>
#include <unistd.h>

#include "dataplane/dpdk/burst.h"
#include "dataplane/dpdk/clock.h"
#include "dataplane/dpdk/thread.h"

enum {
    BURSTS_PER_RING = ENGINE_RX_RING / BURST,
    ROUNDS_PER_PASS = 8,
    FULL_PATIENCE = BURSTS_PER_RING,
    SHORT_PATIENCE = 2,

    GLANCE_US = 200, /* between looks at the descriptors while polling */
    SPIN_US = 10,    /* of finding nothing, before the first sleep */
    LONGEST_SLEEP_US = 1000,
    TIMER_SLACK_NS = 5000,
};

/* Wiring */

static struct pollfd *watch(struct worker *worker, int fd)
{
    struct pollfd *descriptor = &worker->descriptors[worker->descriptor_count++];

    *descriptor = (struct pollfd){.fd = fd, .events = POLLIN, .revents = POLLIN};
    return descriptor;
}

static struct input *add_input(struct worker *worker, enum input_kind kind, uint32_t slot,
                               const struct nic *nic, uint16_t queue)
{
    struct input *input = &worker->inputs[worker->input_count++];

    *input = (struct input){.kind = kind,
                            .slot = slot,
                            .ethdev = nic->ethdev,
                            .queue = queue,
                            .descriptor = nic->tap < 0 ? NULL : watch(worker, nic->tap),
                            .patience = FULL_PATIENCE};
    worker->polls |= !input->descriptor;
    return input;
}

/* A queue's worker follows from its slot and number alone, so rewiring never moves a queue. */
static void add_inputs(struct worker *worker, uint32_t slot, const struct jack *jack)
{
    const struct nic *wire = &jack->wire.nic;
    const bool home = home_worker(worker->shared, slot) == worker->index;
    const enum input_kind kind = slot == SLOT_INTERFACE ? INPUT_INTERFACE
                                 : jack->relayed        ? INPUT_RELAYED_WIRE
                                                        : INPUT_WIRE;

    if (home && wire->control_queue)
        add_input(worker, kind, slot, wire, wire->rx_queues);
    if (home && jack->relayed)
        add_input(worker, INPUT_RELAYED_TAP, slot, &jack->tap.nic, 0);
    for (uint16_t queue = 0; queue < wire->rx_queues; queue++)
        if (home_worker(worker->shared, slot + queue) == worker->index)
            add_input(worker, kind, slot, wire, queue)->mixed =
                jack->control_in && !wire->control_queue;
}

static void rewire(struct worker *worker)
{
    worker->input_count = worker->descriptor_count = 0;
    worker->polls = false;
    watch(worker, worker->doorbell);
    for (uint32_t slot = 0; slot < SLOT_COUNT; slot++) {
        worker->jacks[slot] = worker->shared->jacks[slot];
        if (worker->jacks[slot])
            add_inputs(worker, slot, worker->jacks[slot]);
    }
}

/* Working */

/*
 * A queue that overflows loses control frames along with data. Receiving is much cheaper than
 * forwarding, so a mixed queue whose bottom has not been seen for a while is emptied, and only its
 * control frames are kept. If even that cannot reach the bottom it is no help, and is tried ever
 * more rarely.
 */
static void shed(struct worker *worker, struct input *input)
{
    struct rte_mbuf *frames[BURST];
    uint16_t count = BURST;

    for (uint32_t bursts = 0; count == BURST && bursts < 2 * BURSTS_PER_RING; bursts++) {
        count = rte_eth_rx_burst(input->ethdev, input->queue, frames, BURST);
        burst_shed(worker, input, frames, count);
    }
    input->streak = 0;
    input->patience = count < BURST ? SHORT_PATIENCE : MIN(input->patience, UINT32_MAX / 2) * 2;
}

static void note_bottom(struct input *input)
{
    input->streak = 0;
    input->patience = MIN(input->patience + 1, FULL_PATIENCE);
    if (input->descriptor)
        input->descriptor->revents = 0;
}

/* Returns whether there was anything to do. */
static bool serve(struct worker *worker, struct input *input)
{
    struct rte_mbuf *frames[BURST];

    if (input->descriptor && !(input->descriptor->revents & POLLIN))
        return false;

    const uint16_t count = rte_eth_rx_burst(input->ethdev, input->queue, frames, BURST);
    if (count)
        burst_forward(worker, input, frames, count);
    if (count < BURST)
        note_bottom(input);
    else if (input->mixed && ++input->streak >= input->patience)
        shed(worker, input);
    return count > 0;
}

/* Returns whether any frame left its queue. */
static bool send_control(struct worker *worker)
{
    bool sent = false;

    for (slotset due = atomic_exchange(&worker->control_due, 0); due; due &= due - 1) {
        const uint32_t slot = (uint32_t)__builtin_ctzll(due);
        struct jack *jack = worker->jacks[slot];

        if (!jack || !jack->control_out)
            continue;
        sent |= jack_send_control(jack, worker->index, &worker->tallies[slot]);
        if (!rte_ring_empty(jack->control_out))
            worker->control_due |= slot_bit(slot);
    }
    return sent;
}

static bool run_round(struct worker *worker)
{
    bool worked = unlikely(worker->control_due) && send_control(worker);

    for (uint32_t i = 0; i < worker->input_count; i++)
        worked |= serve(worker, &worker->inputs[i]);
    rte_rcu_qsbr_quiescent(worker->shared->readers, worker->index);
    return worked;
}

struct pace {
    spn_time began;  /* the last pass */
    bool thorough;   /* whether that was allowed to empty a whole ring */
    spn_time worked; /* the last pass that found work */
    spn_time glanced;
};

/* After a stall, or when asked, it reads all that has piled up before it says that it is done. */
static void run_pass(struct worker *worker, struct pace *pace)
{
    const uint64_t wiring = worker->shared->wiring;
    const spn_time now = engine_clock();
    const bool stalled = !pace->thorough && now - pace->began > WORKER_HELD_UP_MS * SPN_MS;

    pace->began = now;
    pace->thorough = stalled || wiring != worker->wiring;
    if (wiring != worker->wiring)
        rewire(worker);
    for (uint32_t rounds = pace->thorough ? BURSTS_PER_RING : ROUNDS_PER_PASS;
         rounds && run_round(worker); rounds--)
        pace->worked = now;
    atomic_store_explicit(&worker->wiring, wiring, memory_order_release);
    atomic_store_explicit(&worker->caught_up, worker->polls ? now : SPN_NEVER,
                          memory_order_release);
}

/* Resting */

/* Finds out which descriptors are ready, waiting for one at most `limit`, or for ever if NULL. */
static void await(struct worker *worker, const struct timespec *limit)
{
    eventfd_t rings;

    rte_rcu_qsbr_thread_offline(worker->shared->readers, worker->index);
    ppoll(worker->descriptors, worker->descriptor_count, limit, NULL);
    rte_rcu_qsbr_thread_online(worker->shared->readers, worker->index);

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
static void rest(struct worker *worker, struct pace *pace)
{
    const spn_time now = pace->began, idle = now - pace->worked;
    const bool has_taps = worker->descriptor_count > 1;

    if (!worker->polls && !worker->shared->busy_poll) {
        await(worker, NULL);
    } else if (idle > SPIN_US && !worker->shared->busy_poll) {
        await(worker, &(struct timespec){.tv_nsec = (long)MIN(idle, LONGEST_SLEEP_US) * 1000});
    } else if (has_taps && (now - pace->glanced >= GLANCE_US || !worker->polls)) {
        await(worker, &(struct timespec){0});
        pace->glanced = now;
    }
}

static void *run(void *argument)
{
    struct worker *worker = argument;
    struct shared *shared = worker->shared;
    struct pace pace = {0};

    prctl(PR_SET_TIMERSLACK, TIMER_SLACK_NS);
    rte_thread_register(); /* for a cache of buffers, which it can also do without */
    rte_rcu_qsbr_thread_online(shared->readers, worker->index);
    while (!shared->stopping) {
        run_pass(worker, &pace);
        rest(worker, &pace);
    }
    rte_rcu_qsbr_thread_offline(shared->readers, worker->index);
    rte_thread_unregister();
    return NULL;
}

int worker_start(struct worker *worker, const struct dataplane_settings *settings,
                 struct error *error)
{
    const struct thread_settings thread = thread_for_worker(settings, worker->index);

    worker->doorbell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (worker->doorbell < 0)
        return FAIL(error, EMFILE, "cannot start a worker: %s", strerror(errno));
    rewire(worker);
    rte_rcu_qsbr_thread_register(worker->shared->readers, worker->index);

    const int status = thread_start(&worker->thread, &thread, run, worker, error);
    if (status < 0)
        close(worker->doorbell);
    return status;
}

void worker_wake(const struct worker *worker)
{
    eventfd_write(worker->doorbell, 1);
}

void worker_join(struct worker *worker)
{
    worker_wake(worker);
    pthread_join(worker->thread, NULL);
    close(worker->doorbell);
}
