/*
 * A drill in the simulator. The numbered broadcasts cross the network in no time, by the plans that
 * are installed at the instant of sending, and feed the same meter as real ones do.
 */
#include "ctrl/common/print.h"
#include "ctrl/lab/backend/backend.h"
#include "ctrl/lab/config/router_config.h"
#include "ctrl/lab/os/system.h"
#include "ctrl/lab/probe/capture.h"
#include "lib/base/rng.h"
#include "lib/sim/sim.h"

#define CABLE_DELAY ((spn_time)100)

enum {
    FINE_UP_TO = 100, /* routers, for a broadcast in every cable delay */
};

struct simulated_stage {
    struct stage stage;
    struct pool pool;
    const struct world *world;
    struct sim *sim;
    struct capture *capture;
    FILE *log;

    struct meter *meter;
    spn_time next_broadcast;
    struct sighting *paths; /* of the meter's sources, unless `changed` */
    bool changed;
    uint32_t *loss; /* percent, by graph_arc_index */
    struct rng rng;
    uint64_t loops;
};

static struct simulated_stage *simulated(struct stage *stage)
{
    return CONTAINER_OF(stage, struct simulated_stage, stage);
}

static spn_time now(struct stage *stage)
{
    return sim_now(simulated(stage)->sim);
}

static int trace(struct stage *stage, struct pool *pool, struct sighting *sightings, uint32_t count,
                 struct error *error)
{
    const struct simulated_stage *self = simulated(stage);

    (void)error;
    for (struct sighting *sighting = sightings; sighting < sightings + count; sighting++) {
        const struct sim_reach reach = sim_broadcast(self->sim, sighting->trace.source);

        memcpy(sighting->copies, reach.copies,
               self->world->graph->routers.count * sizeof(uint32_t));
        sighting->copies[sighting->trace.source] -= sighting->copies[sighting->trace.source] > 0;
        sighting->trace.arcs.count = 0;
        for (uint32_t i = 0; i < reach.arc_count; i++)
            VEC_PUSH(pool, &sighting->trace.arcs, reach.arcs[i]);
    }
    return 0;
}

/* Arcs come in the order in which the broadcast crossed them. */
static void deliver(struct simulated_stage *self, uint32_t source, bool *reached)
{
    const struct trace *path = &self->paths[source].trace;
    const struct graph *graph = self->world->graph;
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

static void send_round(struct simulated_stage *self)
{
    const struct meter_plan *plan = meter_plan(self->meter);
    bool *reached = POOL_NEW(&self->pool, bool, plan->router_count);

    if (self->changed)
        trace(&self->stage, &self->pool, self->paths, plan->source_count, NULL);
    self->changed = false;
    for (uint32_t source = 0; source < plan->source_count; source++)
        deliver(self, source, reached);
    self->next_broadcast = sim_now(self->sim) + plan->interval;
    pool_release(&self->pool, reached);
}

static void pass(struct stage *stage, spn_time until)
{
    struct simulated_stage *self = simulated(stage);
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

static void act_on_link(struct simulated_stage *self, const struct act *act)
{
    if (act->kind == ACT_CARRIER) {
        sim_set_carrier(self->sim, act->arc.link, act->value);
    } else if (act->kind == ACT_LOSS) {
        self->loss[graph_arc_index(act->arc)] = act->value;
        sim_set_noise(self->sim, act->arc, (struct sim_noise){.loss_percent = act->value});
    } else if (act->kind == ACT_COST) {
        sim_set_cost(self->sim, act->arc, act->value);
    } else if (act->kind == ACT_DRAIN) {
        sim_set_drained(self->sim, act->arc, act->value);
    } else if (act->kind == ACT_REPLUG) {
        sim_replug(self->sim, act->arc, act->other);
    }
}

static int act(struct stage *stage, const struct act *act, bool last, struct error *error)
{
    static const enum sim_halt halts[] = {
        [ACT_KILL] = SIM_KILL, [ACT_STOP] = SIM_STOP, [ACT_HAND_OVER] = SIM_GRACEFUL};
    struct simulated_stage *self = simulated(stage);

    (void)last, (void)error;
    self->changed = true;
    if (act->kind < ACT_KILL)
        act_on_link(self, act);
    else if (act->kind == ACT_START)
        sim_start(self->sim, act->router);
    else if (!sim_router(self->sim, act->router))
        return 0;
    else if (act->kind == ACT_FREEZE || act->kind == ACT_THAW)
        sim_set_frozen(self->sim, act->router, act->kind == ACT_FREEZE);
    else
        sim_halt(self->sim, act->router, halts[act->kind]);
    return 0;
}

static int broadcast(struct stage *stage, struct meter *meter, struct error *error)
{
    struct simulated_stage *self = simulated(stage);

    (void)error;
    self->meter = meter;
    self->changed = true;
    self->next_broadcast = sim_now(self->sim);
    for (uint32_t i = 0; meter && i < meter_plan(meter)->source_count; i++)
        self->paths[i].trace.source = meter_plan(meter)->sources[i];
    return 0;
}

static int settled(struct stage *stage, struct error *error)
{
    return sim_settle(simulated(stage)->sim, 0) ? 0 : FAIL(error, EAGAIN, "it has not converged");
}

static struct vitals vitals(struct stage *stage)
{
    const struct sim_cost cost = sim_cost(simulated(stage)->sim);

    return (struct vitals){cost.bytes, cost.peak_memory, NULL};
}

static void halt(struct stage *stage)
{
    (void)stage; /* nothing runs unless time is let pass */
}

static int close_stage(struct stage *stage, struct error *error)
{
    struct simulated_stage *self = simulated(stage);
    int result = capture_close(self->capture, error);

    if (self->log && (ferror(self->log) | fclose(self->log)))
        result = FAIL_ERRNO(error, "cannot write the log of events");
    if (self->sim)
        sim_free(self->sim);
    pool_clear(&self->pool);
    free(self);
    return result;
}

static void on_event(void *context, uint32_t router, const struct spn_event *event)
{
    const struct simulated_stage *self = context;

    if (self->stage.listener)
        self->stage.listener(self->stage.context, event);
    if (!self->log)
        return;
    fprintf(self->log, "%.6f ", (double)event->time / SPN_SECOND);
    print_text(self->log, self->world->graph->routers.items[router].name);
    fprintf(self->log, " epoch %ju: %s", (uintmax_t)event->epoch, spn_event_name(event->kind));
    if (event->port != SPN_PORT_NONE)
        fprintf(self->log, " %s", router_port_name(event->port).text);
    if (event->reason != SPN_REASON_NONE)
        fprintf(self->log, " (%s)", spn_reason_name(event->reason));
    fputc('\n', self->log);
}

static void on_frame(void *context, struct graph_arc arc, const uint8_t *frame, size_t size)
{
    const struct simulated_stage *self = context;

    if (self->capture && self->sim)
        capture_add(self->capture, arc, sim_now(self->sim), frame, size, size);
}

static void on_change(void *context)
{
    ((struct simulated_stage *)context)->changed = true;
}

static int keep_all(struct simulated_stage *self, const char *folder, struct error *error)
{
    char path[PATH_MAX];

    snprintf(path, sizeof(path), "%s/events.log", folder);
    if (!(self->log = fopen(path, "we")))
        return FAIL_ERRNO(error, "cannot write %s", path);
    self->capture = capture_open(folder, self->world->graph, error);
    return self->capture ? 0 : -EIO;
}

/* Leaves every router powered off, with its own settings for when it starts. */
static int populate(struct simulated_stage *self, const struct drill *drill, struct error *error)
{
    const struct sim_options options = {
        .seed = drill->seed,
        .settings = drill->setup.shared.router,
        .delay = CABLE_DELAY,
        .observer = {self, on_event, on_frame, on_change, NULL},
    };
    struct config config;

    self->sim = sim_new(drill->graph, &options);
    for (uint32_t router = 0; router < drill->graph->routers.count; router++) {
        if (setup_settings(&drill->setup, router, &config, error))
            return -EINVAL;
        if (!config.id_given)
            config.router.id = graph_router_id(router);
        sim_halt(self->sim, router, SIM_POWER_OFF);
        sim_set_settings(self->sim, router, &config.router);
    }
    return 0;
}

struct stage *stage_open_simulated(const struct drill *drill, const struct world *world,
                                   const char *keep, struct error *error)
{
    static const struct stage_type type = {now,   pass,   act,  broadcast,  settled,
                                           trace, vitals, halt, close_stage};
    const uint32_t routers = drill->graph->routers.count;
    struct simulated_stage *self = calloc(1, sizeof(*self));

    if (!self)
        abort();
    self->stage.type = &type;
    self->stage.interval = routers <= FINE_UP_TO ? CABLE_DELAY : SPN_MS;
    self->world = world;
    self->rng.state = drill->seed;
    self->loss = POOL_NEW(&self->pool, uint32_t, 2 * (size_t)drill->graph->links.count);
    self->paths = POOL_NEW(&self->pool, struct sighting, drill->traffic.count);
    for (uint32_t i = 0; i < drill->traffic.count; i++)
        self->paths[i].copies = POOL_NEW(&self->pool, uint32_t, routers);
    if ((!keep || keep_all(self, keep, error) == 0) && populate(self, drill, error) == 0)
        return &self->stage;
    close_stage(&self->stage, &(struct error){0});
    return NULL;
}
