/*
 * The simulated back end. The numbered broadcasts cross the network in no time, by the plans that
 * are installed at the instant of sending, and feed the same meter as real ones do.
 */
#include "ctrl/common/print.h"
#include "ctrl/lab/backend/backend.h"
#include "ctrl/lab/config/delays.h"
#include "ctrl/lab/config/router_config.h"
#include "ctrl/lab/os/system.h"
#include "ctrl/lab/probe/capture.h"
#include "lib/base/rng.h"
#include "lib/sim/sim.h"

enum {
    FINE_UP_TO = 100, /* up to so many routers, broadcasts are DEFAULT_DELAY apart */
};

struct simulated_backend {
    struct backend backend;
    struct pool *pool;
    struct sim *sim;
    struct capture *capture;
    FILE *log;

    struct meter *meter;
    spn_time next_broadcast;
    struct trace *paths; /* of the meter's sources, unless `changed` */
    bool changed;
    uint32_t *loss; /* percent, by graph_arc_index */
    struct rng rng;
    uint64_t loops;
};

static struct simulated_backend *simulated(struct backend *backend)
{
    return CONTAINER_OF(backend, struct simulated_backend, backend);
}

static spn_time now(struct backend *backend)
{
    return sim_now(simulated(backend)->sim);
}

static int trace_all(struct backend *backend, struct pool *pool, struct trace *traces,
                     uint32_t count, struct error *error)
{
    const struct simulated_backend *self = simulated(backend);

    (void)error;
    for (struct trace *trace = traces; trace < traces + count; trace++) {
        const struct sim_reach reach = sim_broadcast(self->sim, trace->source);

        memcpy(trace->copies, reach.copies,
               self->backend.state.graph->routers.count * sizeof(uint32_t));
        trace->copies[trace->source] -= trace->copies[trace->source] > 0;
        trace->arcs.count = 0;
        for (uint32_t i = 0; i < reach.arc_count; i++)
            VEC_PUSH(pool, &trace->arcs, reach.arcs[i]);
    }
    return 0;
}

/* Arcs come in the order in which the broadcast crossed them. */
static void deliver(struct simulated_backend *self, uint32_t source, bool *reached)
{
    const struct trace *path = &self->paths[source];
    const struct graph *graph = self->backend.state.graph;
    const spn_time time = sim_now(self->sim);
    const uint32_t number = meter_sent(self->meter, source, time);

    memset(reached, false, graph->routers.count * sizeof(*reached));
    reached[path->source] = true;
    VEC_EACH (arc, &path->arcs) {
        const uint32_t loss = self->loss[graph_arc_index(*arc)];

        if (reached[graph_arc_tail(graph, *arc)] && !(loss && rng_percent(&self->rng, loss))) {
            reached[graph_arc_head(graph, *arc)] = true;
            meter_arrived(self->meter, source, number, graph_arc_head(graph, *arc), time);
        }
    }
}

static void send_round(struct simulated_backend *self)
{
    const struct meter_settings *settings = meter_settings(self->meter);
    bool *reached = POOL_NEW(self->pool, bool, settings->router_count);

    if (self->changed)
        trace_all(&self->backend, self->pool, self->paths, settings->source_count, NULL);
    self->changed = false;
    for (uint32_t source = 0; source < settings->source_count; source++)
        deliver(self, source, reached);
    self->next_broadcast = sim_now(self->sim) + settings->interval;
    pool_release(self->pool, reached);
}

static void advance(struct backend *backend, spn_time until)
{
    struct simulated_backend *self = simulated(backend);
    struct error description;

    while (sim_now(self->sim) < until) {
        if (self->meter && sim_now(self->sim) >= self->next_broadcast)
            send_round(self);
        sim_advance(self->sim,
                    (self->meter ? MIN(until, self->next_broadcast) : until) - sim_now(self->sim));
    }
    for (; self->meter && self->loops < sim_loops(self->sim, &description); self->loops++)
        meter_looped(self->meter, sim_now(self->sim));
}

static void apply_to_link(struct simulated_backend *self, const struct action *action)
{
    if (action->kind == ACTION_CARRIER) {
        sim_set_carrier(self->sim, action->arc.link, action->value);
    } else if (action->kind == ACTION_LOSS) {
        self->loss[graph_arc_index(action->arc)] = action->value;
        sim_set_noise(self->sim, action->arc, (struct sim_noise){.loss_percent = action->value});
    } else if (action->kind == ACTION_COST) {
        sim_set_cost(self->sim, action->arc, action->value);
    } else if (action->kind == ACTION_DRAIN) {
        sim_set_drained(self->sim, action->arc, action->value);
    } else if (action->kind == ACTION_REPLUG) {
        sim_replug(self->sim, action->arc, action->other);
    }
}

static int apply(struct backend *backend, const struct action *action, bool last,
                 struct error *error)
{
    static const enum sim_halt halts[] = {
        [ACTION_KILL] = SIM_KILL, [ACTION_STOP] = SIM_STOP, [ACTION_GRACEFUL_STOP] = SIM_GRACEFUL};
    struct simulated_backend *self = simulated(backend);

    (void)last, (void)error;
    self->changed = true;
    if (action->kind < ACTION_KILL)
        apply_to_link(self, action);
    else if (action->kind == ACTION_START)
        sim_start(self->sim, action->router);
    else if (!sim_router(self->sim, action->router))
        return 0;
    else if (action->kind == ACTION_FREEZE || action->kind == ACTION_THAW)
        sim_set_frozen(self->sim, action->router, action->kind == ACTION_FREEZE);
    else
        sim_halt(self->sim, action->router, halts[action->kind]);
    return 0;
}

static int broadcast(struct backend *backend, struct meter *meter, struct error *error)
{
    struct simulated_backend *self = simulated(backend);

    (void)error;
    self->meter = meter;
    self->changed = true;
    self->next_broadcast = sim_now(self->sim);
    for (uint32_t i = 0; meter && i < meter_settings(meter)->source_count; i++)
        self->paths[i].source = meter_settings(meter)->sources[i];
    return 0;
}

static int report(void *backend, uint32_t router, struct router_report *out, struct error *error)
{
    const struct sim *sim = simulated(backend)->sim;
    const struct spn_router *asked = sim_router(sim, router);
    const struct spn_status status = spn_router_status(asked);

    (void)error;
    out->converged = status.converged;
    out->epoch = status.epoch;
    for (uint32_t i = 0; i < sim_graph(sim)->routers.items[router].ports.count; i++) {
        const struct spn_port_status port = spn_router_port_status(asked, (spn_port)i);

        out->ports[i] =
            (struct port_report){port.neighbor, port.restarting, port.reason, port.held_out};
    }
    return 0;
}

static struct backend_stats stats(struct backend *backend)
{
    const struct sim_stats stats = sim_stats(simulated(backend)->sim);

    return (struct backend_stats){stats.bytes, stats.peak_memory, NULL};
}

static void halt(struct backend *backend)
{
    (void)backend; /* a loop costs nothing while the virtual clock stands still */
}

static int close_backend(struct backend *backend, struct error *error)
{
    struct simulated_backend *self = simulated(backend);
    int result = capture_close(self->capture, error);

    if (self->log && (ferror(self->log) | fclose(self->log)))
        result = FAIL_ERRNO(error, "cannot write the log of events");
    if (self->sim)
        sim_free(self->sim);
    netstate_free(&backend->state);
    return result;
}

static void on_event(void *context, uint32_t router, const struct spn_event *event)
{
    const struct simulated_backend *self = context;

    if (self->backend.listener)
        self->backend.listener(self->backend.context, router, event);
    if (!self->log)
        return;
    fprintf(self->log, "%.6f ", (double)event->time / SPN_SECOND);
    print_text(self->log, self->backend.state.graph->routers.items[router].name);
    fprintf(self->log, " epoch %ju: %s", (uintmax_t)event->epoch, spn_event_name(event->kind));
    if (event->port != SPN_PORT_NONE)
        fprintf(self->log, " %s", router_port_name(event->port).text);
    if (event->reason != SPN_REASON_NONE)
        fprintf(self->log, " (%s)", spn_reason_name(event->reason));
    fputc('\n', self->log);
}

static void on_frame(void *context, struct graph_arc arc, const uint8_t *frame, size_t size)
{
    const struct simulated_backend *self = context;

    if (self->capture && self->sim)
        capture_add(self->capture, arc, sim_now(self->sim), frame, size, size);
}

static void on_change(void *context)
{
    ((struct simulated_backend *)context)->changed = true;
}

static int open_outputs(struct simulated_backend *self, const char *folder, struct error *error)
{
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "%s/events.log", folder);
    if (!(self->log = fopen(path, "we")))
        return FAIL_ERRNO(error, "cannot write %s", path);
    self->capture = capture_open(folder, self->backend.state.graph, error);
    return self->capture ? 0 : -EIO;
}

/* Leaves every router powered off, with its own settings for when it starts. */
static int create_routers(struct simulated_backend *self, const struct backend_options *options,
                          struct error *error)
{
    const struct sim_options sim_options = {
        .seed = options->seed,
        .settings = options->config->shared.router,
        .delay = DEFAULT_DELAY,
        .observer = {.context = self, .event = on_event, .frame = on_frame, .change = on_change},
    };
    struct config config;

    self->sim = sim_new(options->graph, &sim_options);
    for (uint32_t link = 0; link < options->graph->links.count; link++)
        sim_set_delay(self->sim, link, options->delays[link]);
    for (uint32_t router = 0; router < options->graph->routers.count; router++) {
        if (lab_config_settings(options->config, router, &config, error))
            return -EINVAL;
        if (!config.id_given)
            config.router.id = graph_router_id(router);
        sim_halt(self->sim, router, SIM_POWER_OFF);
        sim_set_settings(self->sim, router, &config.router);
    }
    return 0;
}

struct backend *backend_open_simulated(const struct backend_options *options, struct error *error)
{
    static const struct backend_ops ops = {now,       advance, apply, broadcast,    report,
                                           trace_all, stats,   halt,  close_backend};
    const uint32_t routers = options->graph->routers.count;
    struct simulated_backend *self = POOL_NEW(options->pool, struct simulated_backend, 1);

    self->backend = (struct backend){&ops, netstate_new(options->graph, ROUTER_STOPPED),
                                     .interval = routers <= FINE_UP_TO ? DEFAULT_DELAY : SPN_MS};
    self->pool = options->pool;
    self->rng.state = options->seed;
    self->loss = POOL_NEW(self->pool, uint32_t, 2 * (size_t)options->graph->links.count);
    self->paths = POOL_NEW(self->pool, struct trace, options->source_count);
    for (uint32_t i = 0; i < options->source_count; i++)
        self->paths[i].copies = POOL_NEW(self->pool, uint32_t, routers);
    if ((!options->keep || open_outputs(self, options->keep, error) == 0) &&
        create_routers(self, options, error) == 0)
        return &self->backend;
    close_backend(&self->backend, &(struct error){0});
    return NULL;
}
