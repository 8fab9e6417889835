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
#include "ctrl/lab/emulator/cables.h"
#include "ctrl/lab/emulator/daemons.h"
#include "ctrl/lab/os/system.h"
#include "ctrl/lab/probe/packet_socket.h"
#include "ctrl/lab/probe/stamp.h"

#define COLLECT_EVERY (5 * SPN_MS)
#define STRAGGLERS (500 * SPN_MS)
#define LOOP_PAUSE (50 * SPN_MS)

enum {
    /* Microseconds to allow for each copy of a broadcast, about four times what it takes. */
    KERNEL_COPY = 12,
    USER_COPY = 60,
    TRACED_AT_ONCE = 200, /* copies; so many fit the smallest socket buffer */
};

struct probe {
    const struct graph *graph;
    struct tap *taps; /* by router */
    pthread_t sender, collector;
    atomic_bool sending, collecting;

    pthread_mutex_t lock; /* over reading the taps, and all below */
    uint32_t runs;
    struct meter *meter;
    uint32_t stream_run;
    struct tracing *tracing;
};

struct tracing {
    const struct graph *graph;
    struct pool *pool;
    struct sighting *sightings;
    uint32_t count, run;
    uint32_t reached, drops;
};

struct receiver {
    struct probe *probe;
    uint32_t router;
};

struct probe *probe_new(const struct graph *graph)
{
    struct probe *probe = calloc(1, sizeof(*probe));
    struct tap *taps = calloc(graph->routers.count, sizeof(*taps));

    if (!probe || !taps)
        abort();
    for (uint32_t router = 0; router < graph->routers.count; router++)
        taps[router].fd = -1;
    probe->graph = graph;
    probe->taps = taps;
    probe->runs = (uint32_t)clock_now(); /* another probe may be at work in the same lab */
    pthread_mutex_init(&probe->lock, NULL);
    return probe;
}

int probe_attach_daemons(struct probe *probe, struct error *error)
{
    struct config config;

    for (uint32_t router = 0; router < probe->graph->routers.count; router++)
        if (daemon_read_config(router, &config, error) ||
            tap_open(&probe->taps[router], router, config.interface, error))
            return -EIO;
    return 0;
}

void probe_free(struct probe *probe)
{
    if (!probe)
        return;
    probe_stop(probe);
    taps_close(probe->taps, probe->graph->routers.count);
    pthread_mutex_destroy(&probe->lock);
    free(probe->taps);
    free(probe);
}

spn_time probe_interval(uint32_t sources, uint32_t routers, bool in_kernel)
{
    const spn_time needed = (spn_time)sources * routers * (in_kernel ? KERNEL_COPY : USER_COPY);

    return ROUND_UP(MAX(needed, 1), SPN_MS);
}

static void send_stamp(const struct probe *probe, uint32_t router, struct stamp stamp)
{
    uint8_t frame[ETH_ZLEN];

    stamp_write(frame, router, stamp);
    tap_send(&probe->taps[router], frame, sizeof(frame));
}

static struct sighting *sighting_of(const struct tracing *tracing, struct stamp stamp)
{
    const bool ours = tracing && stamp.kind == STAMP_TRACE && stamp.run == tracing->run;

    return ours && stamp.source < tracing->count ? &tracing->sightings[stamp.source] : NULL;
}

static void take_arrival(void *context, const struct tap_frame *frame)
{
    const struct receiver *at = context;
    struct probe *probe = at->probe;
    const struct stamp stamp = stamp_read(frame->bytes, frame->size);
    struct sighting *sighting = sighting_of(probe->tracing, stamp);

    if (probe->meter && stamp.kind == STAMP_STREAM && stamp.run == probe->stream_run)
        meter_arrived(probe->meter, stamp.source, stamp.number, at->router, frame->time);
    if (!sighting)
        return;

    /* The source had the frame before any copy came back to it. */
    const uint32_t had = ++sighting->copies[at->router] + (at->router == sighting->trace.source);
    probe->tracing->reached += had == 1;
    if (had == 3 && !sighting->looped && probe->meter) {
        sighting->looped = true;
        meter_looped(probe->meter, frame->time);
    }
}

static void collect(struct probe *probe)
{
    pthread_mutex_lock(&probe->lock);
    for (uint32_t router = 0; router < probe->graph->routers.count; router++) {
        struct tap *tap = &probe->taps[router];
        const uint32_t drops = tap_drain(tap, take_arrival, &(struct receiver){probe, router});

        if (drops && probe->meter)
            meter_dropped(probe->meter, router, drops);
        if (probe->tracing)
            probe->tracing->drops += drops;
        tap_rebind(tap);
    }
    pthread_mutex_unlock(&probe->lock);
}

static void *run_collector(void *context)
{
    struct probe *probe = context;

    while (probe->collecting) {
        sleep_until(clock_now() + MAX(COLLECT_EVERY, 2 * meter_plan(probe->meter)->interval));
        collect(probe);
    }
    return NULL;
}

static void *run_sender(void *context)
{
    struct probe *probe = context;
    const struct meter_plan *plan = meter_plan(probe->meter);

    pthread_setschedparam(pthread_self(), SCHED_FIFO, &(struct sched_param){.sched_priority = 1});
    prctl(PR_SET_TIMERSLACK, 1);
    for (spn_time due = clock_now(); probe->sending; sleep_until(due)) {
        const bool looping = meter_last_loop(probe->meter) + LOOP_PAUSE > clock_now();

        for (uint32_t i = 0; i < plan->source_count && !looping; i++) {
            const uint32_t number = meter_sent(probe->meter, i, clock_now());
            send_stamp(probe, plan->sources[i],
                       (struct stamp){STAMP_STREAM, probe->stream_run, i, number});
        }
        /* If it is behind, it neither sends a burst nor keeps the core. */
        due = MAX(due + plan->interval, clock_now() + plan->interval / 4);
    }
    return NULL;
}

int probe_start(struct probe *probe, struct meter *meter, struct error *error)
{
    collect(probe);
    probe->meter = meter;
    probe->stream_run = ++probe->runs;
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

    const spn_time deadline = clock_now() + STRAGGLERS;
    for (collect(probe); !meter_flowing(probe->meter, SPN_NEVER) && clock_now() < deadline;
         collect(probe))
        sleep_until(clock_now() + SPN_MS);
    probe->meter = NULL;
}

static void take_crossing(void *context, const struct tap_frame *frame)
{
    struct tracing *tracing = context;
    struct sighting *sighting = sighting_of(tracing, stamp_read(frame->bytes, frame->size));
    struct graph_arc arc;

    if (sighting && sighting->trace.arcs.count < 2 * tracing->graph->links.count &&
        cable_arc_of_plug(tracing->graph, frame->ifindex, &arc))
        VEC_PUSH(tracing->pool, &sighting->trace.arcs, graph_arc_reverse(arc));
}

static void set_tracing(struct probe *probe, struct tracing *tracing)
{
    pthread_mutex_lock(&probe->lock);
    probe->tracing = tracing;
    pthread_mutex_unlock(&probe->lock);
}

/* Listens for a moment, and says whether `due` copies have arrived by then. */
static bool has_heard(struct probe *probe, const struct tap *cables, uint32_t due)
{
    sleep_until(clock_now() + SPN_MS);
    collect(probe);
    pthread_mutex_lock(&probe->lock);
    probe->tracing->drops += tap_drain(cables, take_crossing, probe->tracing);
    const bool heard = probe->tracing->reached >= due;
    pthread_mutex_unlock(&probe->lock);
    return heard;
}

static void follow_all(struct probe *probe, const struct tap *cables, const struct tracing *tracing)
{
    uint32_t due = 0, awaited = 0;
    bool patient = true;

    for (uint32_t i = 0; i < tracing->count; i++) {
        const spn_time deadline = clock_now() + STRAGGLERS;

        send_stamp(probe, tracing->sightings[i].trace.source,
                   (struct stamp){STAMP_TRACE, tracing->run, i, 0});
        due += tracing->sightings[i].due;
        if (due - awaited < TRACED_AT_ONCE && i + 1 < tracing->count)
            continue;
        while (!has_heard(probe, cables, due) && patient)
            patient = clock_now() < deadline;
        awaited = due;
    }
    has_heard(probe, cables, due); /* copies too many may come last */
}

int probe_trace(struct probe *probe, struct pool *pool, struct sighting *sightings, uint32_t count,
                struct error *error)
{
    struct tracing tracing = {probe->graph, pool, sightings, count, .run = ++probe->runs};
    struct tap cables;
    const int result = tap_open_cables(&cables, TAP_TRACES_PASSED, error);

    if (!result) {
        collect(probe);
        set_tracing(probe, &tracing);
        follow_all(probe, &cables, &tracing);
        set_tracing(probe, NULL);
    }
    taps_close(&cables, 1);
    if (!result && tracing.drops)
        return FAIL(error, EAGAIN, "the probe had no room for %u frames", tracing.drops);
    return result;
}
