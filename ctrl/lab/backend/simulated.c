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
#include "lib/sim/segments.h"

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
    uint64_t loops, outside_loops;
    uint32_t *access; /* by wire: the simulator's number for an uplink's port */
};

static struct simulated_backend *simulated(struct backend *backend)
{
    return CONTAINER_OF(backend, struct simulated_backend, backend);
}

static spn_time now(struct backend *backend)
{
    return sim_now(simulated(backend)->sim);
}

static struct sim_place place_of(const struct lan *lan, uint32_t node)
{
    if (lan_is_router(lan, node))
        return (struct sim_place){SIM_ROUTER, node};
    if (lan_is_host(lan, node))
        return (struct sim_place){SIM_HOST, node - lan->first_host};
    return (struct sim_place){SIM_SWITCH, node - lan->network->routers.count};
}

/* The simulator numbers the cables apart from the links, as wires. */
static struct graph_arc wire_of(const struct lan *lan, struct graph_arc arc)
{
    return (struct graph_arc){arc.link - lan->network->links.count, arc.from};
}

/* Puts each arc after one that brought the frame to its tail. */
static void order_arcs(const struct graph *graph, struct trace *trace)
{
    struct pool pool = {0};
    bool *reached = POOL_NEW(&pool, bool, graph->routers.count);
    struct graph_arc *arcs = trace->arcs.items;

    reached[trace->source] = true;
    for (uint32_t placed = 0, before = GRAPH_NONE; placed != before;) {
        before = placed;
        for (uint32_t i = placed; i < trace->arcs.count; i++) {
            const struct graph_arc arc = arcs[i];

            if (!reached[graph_arc_tail(graph, arc)])
                continue;
            reached[graph_arc_head(graph, arc)] = true;
            arcs[i] = arcs[placed];
            arcs[placed++] = arc;
        }
    }
    pool_clear(&pool);
}

static void trace_flood(const struct simulated_backend *self, struct pool *pool,
                        struct trace *trace)
{
    const struct lan *lan = &self->backend.state.lan;
    const struct sim_flood flood = sim_flood(self->sim, place_of(lan, trace->source));

    memcpy(trace->copies, flood.routers, lan->network->routers.count * sizeof(uint32_t));
    for (uint32_t host = 0; host < lan_host_count(lan); host++)
        trace->copies[lan->first_host + host] = flood.hosts[host];
    for (uint32_t i = 0; i < flood.link_count; i++)
        VEC_PUSH(pool, &trace->arcs, flood.links[i]);
    for (uint32_t i = 0; i < flood.wire_count; i++)
        VEC_PUSH(pool, &trace->arcs,
                 (struct graph_arc){flood.wires[i].link + lan->network->links.count,
                                    flood.wires[i].from});
    order_arcs(lan->whole, trace);
}

static void trace_routers(const struct simulated_backend *self, struct pool *pool,
                          struct trace *trace)
{
    const struct sim_reach reach = sim_broadcast(self->sim, trace->source);

    memcpy(trace->copies, reach.copies,
           self->backend.state.graph->routers.count * sizeof(uint32_t));
    for (uint32_t i = 0; i < reach.arc_count; i++)
        VEC_PUSH(pool, &trace->arcs, reach.arcs[i]);
}

static int trace_all(struct backend *backend, struct pool *pool, struct trace *traces,
                     uint32_t count, struct error *error)
{
    (void)error;
    for (struct trace *trace = traces; trace < traces + count; trace++) {
        trace->arcs.count = 0;
        if (lan_cable_count(&backend->state.lan))
            trace_flood(simulated(backend), pool, trace);
        else
            trace_routers(simulated(backend), pool, trace);
        trace->copies[trace->source] -= trace->copies[trace->source] > 0;
    }
    return 0;
}

/* Arcs come in the order in which the broadcast crossed them. */
static void deliver(struct simulated_backend *self, uint32_t source, bool *reached)
{
    const struct trace *path = &self->paths[source];
    const struct graph *graph = self->backend.state.whole;
    const spn_time time = sim_now(self->sim);
    const uint32_t number = meter_sent(self->meter, source, time);

    memset(reached, false, graph->routers.count * sizeof(*reached));
    reached[path->source] = true;
    VEC_EACH (arc, &path->arcs) {
        const uint32_t loss = self->loss[graph_arc_index(*arc)];

        if (reached[graph_arc_tail(graph, *arc)] && !(loss && rng_percent(&self->rng, loss))) {
            reached[graph_arc_head(graph, *arc)] = true;
            if (!lan_is_switch(&self->backend.state.lan, graph_arc_head(graph, *arc)))
                meter_arrived(self->meter, source, number, graph_arc_head(graph, *arc), time);
        }
    }
}

/* The simulator counts those loops apart that no election could have prevented. */
static bool loops_outside(struct simulated_backend *self)
{
    const uint64_t before = self->outside_loops;
    bool looping = false;

    self->outside_loops = 0;
    for (enum sim_loop_cause cause = 0; cause < SIM_LOOP_CAUSES; cause++) {
        const struct sim_loop_times times = sim_segment_loops(self->sim, cause);

        self->outside_loops += times.count;
        looping |= times.looping;
    }
    return looping || self->outside_loops > before;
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
    if (loops_outside(self) && meter_last_loop(self->meter) != sim_now(self->sim))
        meter_looped(self->meter, sim_now(self->sim));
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

static void apply_to_cable(struct simulated_backend *self, const struct action *action)
{
    const struct lan *lan = &self->backend.state.lan;
    const struct graph_arc wire = wire_of(lan, action->arc);

    if (action->kind == ACTION_CARRIER) {
        sim_set_wire_carrier(self->sim, wire.link, action->value);
    } else if (action->kind == ACTION_LOSS) {
        self->loss[graph_arc_index(action->arc)] = action->value;
        sim_set_wire_noise(self->sim, wire, (struct sim_noise){.loss_percent = action->value});
    } else if (action->kind == ACTION_DRAIN && wire.from == 0) {
        sim_set_access_drained(self->sim, self->access[wire.link], action->value);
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
    if (action->kind && action->kind < ACTION_KILL &&
        lan_cable(&backend->state.lan, action->arc.link))
        apply_to_cable(self, action);
    else if (action->kind < ACTION_KILL)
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
    const struct simulated_backend *self = simulated(backend);
    const struct lan *lan = &self->backend.state.lan;
    const struct graph_router *node = &lan->whole->routers.items[router];
    const struct sim *sim = self->sim;
    const struct spn_router *asked = sim_router(sim, router);
    const struct spn_status status = spn_router_status(asked);

    (void)error;
    out->converged = status.converged;
    out->epoch = status.epoch;
    for (uint32_t i = 0; i < sim_graph(sim)->routers.items[router].ports.count; i++) {
        const struct spn_port_status port = spn_router_port_status(asked, (spn_port)i);

        out->ports[i] = (struct port_report){port.neighbor, port.restarting, port.reason,
                                             .held_out = port.held_out};
    }
    for (uint32_t i = lan->network->routers.items[router].ports.count; i < node->ports.count; i++) {
        const struct sim_access_state port =
            sim_access(sim, self->access[wire_of(lan, node->ports.items[i]).link]);

        out->ports[i] =
            (struct port_report){.forwarding = port.open, .settling = port.status.settling};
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
    const struct graph_router *node = &self->backend.state.graph->routers.items[router];

    if (self->backend.listener)
        self->backend.listener(self->backend.context, router, event);
    if (!self->log)
        return;
    fprintf(self->log, "%.6f ", (double)event->time / SPN_SECOND);
    print_text(self->log, node->name);
    fprintf(self->log, " epoch %ju: %s", (uintmax_t)event->epoch, spn_event_name(event->kind));
    if (event->port != SPN_PORT_NONE)
        fprintf(self->log, " %s", router_port_name(event->port).text);
    if (event->kind == SPN_EVENT_ACCESS_OPEN || event->kind == SPN_EVENT_ACCESS_CLOSED)
        fprintf(self->log, " %s",
                router_port_name((spn_port)(node->ports.count + event->access)).text);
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

static struct sim_place add_access(struct simulated_backend *self, uint32_t link,
                                   const struct config *config)
{
    static const enum sim_access_kind by_hand[] = {[LOOP_GUARD_CLOSE] = SIM_GUARDED,
                                                   [LOOP_GUARD_ALARM] = SIM_ALARM_ONLY,
                                                   [LOOP_GUARD_OFF] = SIM_UNGUARDED};
    const struct lan *lan = &self->backend.state.lan;
    const struct lan_cable *cable = lan_cable(lan, link);
    const struct graph_arc arc = {link, 0};
    const struct port_name name = arc_port_name(lan->whole, arc);
    const struct sim_place port =
        sim_add_access(self->sim, graph_arc_tail(lan->whole, arc),
                       &(struct sim_access_options){
                           name.text, cable->by_hand ? by_hand[config->access.guard] : SIM_LISTED,
                           cable->priority});

    self->access[wire_of(lan, arc).link] = port.index;
    return port;
}

static int create_outside(struct simulated_backend *self, const struct lab_config *lab,
                          struct error *error)
{
    const struct lan *lan = &lab->lan;
    struct config config;

    self->access = POOL_NEW(self->pool, uint32_t, lan_cable_count(lan));
    for (uint32_t node = lan->network->routers.count; node < lan->whole->routers.count; node++)
        (lan_is_host(lan, node) ? sim_add_host
                                : sim_add_switch)(self->sim, lan->whole->routers.items[node].name);
    for (uint32_t link = lan->network->links.count; link < lan->whole->links.count; link++) {
        const uint32_t *end = lan->whole->links.items[link].end;
        const bool uplink = lan_is_uplink(lan, link);

        if (uplink && lab_config_settings(lab, end[0], &config, error))
            return -EINVAL;
        sim_add_wire(self->sim, uplink ? add_access(self, link, &config) : place_of(lan, end[0]),
                     place_of(lan, end[1]), !lan_cable(lan, link)->unplugged);
    }
    return 0;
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
    return create_outside(self, options->config, error);
}

struct backend *backend_open_simulated(const struct backend_options *options, struct error *error)
{
    static const struct backend_ops ops = {now,       advance, apply, broadcast,    report,
                                           trace_all, stats,   halt,  close_backend};
    const uint32_t routers = options->graph->routers.count;
    const struct lan *lan = &options->config->lan;
    struct simulated_backend *self = POOL_NEW(options->pool, struct simulated_backend, 1);

    self->backend = (struct backend){&ops, netstate_of_lan(lan, ROUTER_STOPPED),
                                     .interval = routers <= FINE_UP_TO ? DEFAULT_DELAY : SPN_MS};
    self->pool = options->pool;
    self->rng.state = options->seed;
    self->loss = POOL_NEW(self->pool, uint32_t, 2 * (size_t)lan->whole->links.count);
    self->paths = POOL_NEW(self->pool, struct trace, options->source_count);
    for (uint32_t i = 0; i < options->source_count; i++)
        self->paths[i].copies = POOL_NEW(self->pool, uint32_t, lan->whole->routers.count);
    if ((!options->keep || open_outputs(self, options->keep, error) == 0) &&
        create_routers(self, options, error) == 0)
        return &self->backend;
    close_backend(&self->backend, &(struct error){0});
    return NULL;
}
