/*
 * One thread sends, at real-time priority where that is allowed, so that busy daemons do not stall
 * it just when there is something to see. Another empties the sockets now and then. It need not be
 * prompt, as the kernel has stamped each frame, and it is never woken for one.
 */
#include "ctrl/lab/probe/probe.h"

#include <pthread.h>
#include <stdatomic.h>
#include <sys/prctl.h>

#include "ctrl/common/clock.h"
#include "ctrl/lab/config/router_config.h"
#include "ctrl/lab/emulator/cables.h"
#include "ctrl/lab/emulator/daemons.h"
#include "ctrl/lab/measure/stamp.h"
#include "ctrl/lab/os/system.h"
#include "ctrl/lab/probe/packet_socket.h"

#define COLLECT_EVERY (5 * SPN_MS)
#define LATE_FRAME_WAIT (500 * SPN_MS)
#define LOOP_PAUSE (50 * SPN_MS)

enum {
    /* Microseconds to allow for each copy of a broadcast, about four times what it takes. */
    KERNEL_COPY = 12,
    USER_COPY = 60,
    TRACED_AT_ONCE = 200, /* copies; so many fit the smallest socket buffer */
};

struct probe {
    const struct graph *graph;
    pthread_t sender, collector;
    atomic_bool sending, collecting;

    pthread_mutex_t lock; /* over reading the sockets, and the four fields below */
    uint32_t sessions;
    struct meter *meter;
    uint32_t meter_session;
    struct trace_batch *batch;

    uint32_t socket_count;
    struct packet_socket sockets[]; /* by node; a switch's is closed */
};

struct trace_batch {
    const struct graph *graph;
    struct pool *pool;
    struct trace *traces;
    uint32_t count, session;
    uint32_t reached, drops;
};

struct probe_receiver {
    struct probe *probe;
    uint32_t router;
};

static int open_socket(const struct lan *lan, uint32_t node, struct packet_socket *sock,
                       struct error *error)
{
    struct config config;

    sock->fd = -1;
    if (lan_is_switch(lan, node))
        return 0;
    if (lan_is_host(lan, node))
        return packet_socket_open(sock, node, router_port_name(0).text, error);
    if (daemon_read_config(node, &config, error))
        return -EINVAL;
    return packet_socket_open(sock, node, config.interface, error);
}

struct probe *probe_open(const struct lan *lan, struct error *error)
{
    const struct graph *graph = lan->whole;
    struct probe *probe =
        calloc(1, sizeof(*probe) + graph->routers.count * sizeof(*probe->sockets));

    if (!probe)
        abort();
    probe->graph = graph;
    probe->sessions = (uint32_t)clock_now(); /* another probe may be at work in the same lab */
    pthread_mutex_init(&probe->lock, NULL);
    for (uint32_t node = 0; node < graph->routers.count; node++) {
        if (open_socket(lan, node, &probe->sockets[probe->socket_count++], error)) {
            probe_close(probe);
            return NULL;
        }
    }
    return probe;
}

void probe_close(struct probe *probe)
{
    if (!probe)
        return;
    probe_stop(probe);
    packet_sockets_close(probe->sockets, probe->socket_count);
    pthread_mutex_destroy(&probe->lock);
    free(probe);
}

static bool all_forward_in_kernel(uint32_t routers)
{
    struct config config;
    struct error ignored;

    for (uint32_t router = 0; router < routers; router++)
        if (daemon_read_config(router, &config, &ignored) || config.forwarder == FORWARDER_DPDK)
            return false;
    return true;
}

spn_time probe_interval(uint32_t sources, const struct lan *lan)
{
    const uint32_t routers = lan->network->routers.count;
    const spn_time copy = all_forward_in_kernel(routers) ? KERNEL_COPY : USER_COPY;
    const spn_time copies =
        copy * routers + (spn_time)KERNEL_COPY * (lan->whole->routers.count - routers);

    return ROUND_UP(MAX(sources * copies, 1), SPN_MS);
}

/* A fifth of a cable is left to the claims and the traces. */
spn_time probe_finest_interval(uint32_t sources, const struct lan *lan)
{
    return lan_switch_count(lan) ? sources * SPN_SECOND / (CABLE_RATE * 4 / 5) : 0;
}

static void send_stamp(const struct probe *probe, uint32_t router, struct stamp stamp)
{
    uint8_t frame[ETH_ZLEN];

    stamp_write(frame, router, stamp);
    packet_socket_send(&probe->sockets[router], frame, sizeof(frame));
}

static struct trace *trace_of(const struct trace_batch *batch, struct stamp stamp)
{
    const bool ours = batch && stamp.kind == STAMP_TRACE && stamp.session == batch->session;

    return ours && stamp.source < batch->count ? &batch->traces[stamp.source] : NULL;
}

static void take_arrival(void *context, const struct packet *frame)
{
    const struct probe_receiver *at = context;
    struct probe *probe = at->probe;
    const struct stamp stamp = stamp_read(frame->bytes, frame->size);
    struct trace *trace = trace_of(probe->batch, stamp);

    if (probe->meter && stamp.kind == STAMP_NUMBERED && stamp.session == probe->meter_session)
        meter_arrived(probe->meter, stamp.source, stamp.number, at->router, frame->time);
    if (!trace)
        return;

    /* The source had the frame before any copy came back to it. */
    const uint32_t had = ++trace->copies[at->router] + (at->router == trace->source);
    probe->batch->reached += had == 1;
    if (had == 3 && !trace->looped && probe->meter) {
        trace->looped = true;
        meter_looped(probe->meter, frame->time);
    }
}

static void collect(struct probe *probe)
{
    pthread_mutex_lock(&probe->lock);
    for (uint32_t router = 0; router < probe->graph->routers.count; router++) {
        struct packet_socket *sock = &probe->sockets[router];

        if (sock->fd < 0)
            continue;
        const uint32_t drops =
            packet_socket_receive(sock, take_arrival, &(struct probe_receiver){probe, router});
        if (drops && probe->meter)
            meter_dropped(probe->meter, router, drops);
        if (probe->batch)
            probe->batch->drops += drops;
        packet_socket_rebind(sock);
    }
    pthread_mutex_unlock(&probe->lock);
}

static void *run_collector(void *context)
{
    struct probe *probe = context;

    while (probe->collecting) {
        sleep_until(clock_now() + MAX(COLLECT_EVERY, 2 * meter_settings(probe->meter)->interval));
        collect(probe);
    }
    return NULL;
}

static void *run_sender(void *context)
{
    struct probe *probe = context;
    const struct meter_settings *settings = meter_settings(probe->meter);

    pthread_setschedparam(pthread_self(), SCHED_FIFO, &(struct sched_param){.sched_priority = 1});
    prctl(PR_SET_TIMERSLACK, 1);
    for (spn_time due = clock_now(); probe->sending; sleep_until(due)) {
        const bool looping = meter_last_loop(probe->meter) + LOOP_PAUSE > clock_now();

        for (uint32_t i = 0; i < settings->source_count && !looping; i++) {
            const uint32_t number = meter_sent(probe->meter, i, clock_now());
            send_stamp(probe, settings->sources[i],
                       (struct stamp){STAMP_NUMBERED, probe->meter_session, i, number});
        }
        /* A late sender still sleeps, so that it neither sends a burst nor hogs the core. */
        due = MAX(due + settings->interval, clock_now() + settings->interval / 4);
    }
    return NULL;
}

int probe_start(struct probe *probe, struct meter *meter, struct error *error)
{
    collect(probe);
    probe->meter = meter;
    probe->meter_session = ++probe->sessions;
    probe->sending = probe->collecting = true;
    if (pthread_create(&probe->collector, NULL, run_collector, probe))
        probe->sending = probe->collecting = false;
    else if (pthread_create(&probe->sender, NULL, run_sender, probe))
        probe->sending = false;
    return probe->sending ? 0 : FAIL(error, EAGAIN, "cannot start the probe's threads");
}

void probe_stop(struct probe *probe)
{
    if (atomic_exchange(&probe->sending, false))
        pthread_join(probe->sender, NULL);
    if (!atomic_exchange(&probe->collecting, false))
        return;
    pthread_join(probe->collector, NULL);

    const spn_time deadline = clock_now() + LATE_FRAME_WAIT;
    for (collect(probe); !meter_flowing(probe->meter, SPN_NEVER) && clock_now() < deadline;
         collect(probe))
        sleep_until(clock_now() + SPN_MS);
    probe->meter = NULL;
}

static void take_crossing(void *context, const struct packet *frame)
{
    struct trace_batch *batch = context;
    struct trace *trace = trace_of(batch, stamp_read(frame->bytes, frame->size));
    struct graph_arc arc;

    if (trace && trace->arcs.count < 2 * batch->graph->links.count &&
        cable_arc_of_plug(batch->graph, frame->ifindex, &arc))
        VEC_PUSH(batch->pool, &trace->arcs, graph_arc_reverse(arc));
}

static void set_batch(struct probe *probe, struct trace_batch *batch)
{
    pthread_mutex_lock(&probe->lock);
    probe->batch = batch;
    pthread_mutex_unlock(&probe->lock);
}

/* Receives for a millisecond, and says whether `due` copies have arrived by then. */
static bool copies_arrived(struct probe *probe, const struct packet_socket *cables, uint32_t due)
{
    sleep_until(clock_now() + SPN_MS);
    collect(probe);
    pthread_mutex_lock(&probe->lock);
    probe->batch->drops += packet_socket_receive(cables, take_crossing, probe->batch);
    const bool arrived = probe->batch->reached >= due;
    pthread_mutex_unlock(&probe->lock);
    return arrived;
}

static void send_traces(struct probe *probe, const struct packet_socket *cables,
                        const struct trace_batch *batch)
{
    uint32_t due = 0, awaited = 0;
    bool in_time = true;

    for (uint32_t i = 0; i < batch->count; i++) {
        const spn_time deadline = clock_now() + LATE_FRAME_WAIT;

        send_stamp(probe, batch->traces[i].source,
                   (struct stamp){STAMP_TRACE, batch->session, i, 0});
        due += batch->traces[i].due;
        if (due - awaited < TRACED_AT_ONCE && i + 1 < batch->count)
            continue;
        while (!copies_arrived(probe, cables, due) && in_time)
            in_time = clock_now() < deadline;
        awaited = due;
    }
    copies_arrived(probe, cables, due); /* duplicates may arrive after the last copy that was due */
}

int probe_trace(struct probe *probe, struct pool *pool, struct trace *traces, uint32_t count,
                struct error *error)
{
    struct trace_batch batch = {probe->graph, pool, traces, count, .session = ++probe->sessions};
    struct packet_socket cables;
    const int result = packet_socket_open_cables(&cables, FILTER_TRACES, error);

    if (!result) {
        collect(probe);
        set_batch(probe, &batch);
        send_traces(probe, &cables, &batch);
        set_batch(probe, NULL);
    }
    packet_sockets_close(&cables, 1);
    if (!result && batch.drops)
        return FAIL(error, EAGAIN, "the probe had no room for %u frames", batch.drops);
    return result;
}
