/* The virtual clock. At each instant all frames arrive first, and then their routers run. */
#include "lib/sim/world.h"

enum {
    PULSE_STEPS = 1 << 15,
    MOST_SKEW = 100,
};

static struct scratch *scratch_new(struct pool *pool, const struct graph *graph)
{
    struct scratch *scratch = POOL_NEW(pool, struct scratch, 1);
    const uint32_t routers = graph->routers.count;

    scratch->copies = POOL_NEW(pool, uint32_t, routers);
    scratch->marks = POOL_NEW(pool, uint64_t, routers);
    scratch->arcs = POOL_NEW(pool, struct graph_arc, 2 * (size_t)graph->links.count);
    for (size_t side = 0; side < COUNT_OF(scratch->queues); side++)
        scratch->queues[side] = POOL_NEW(pool, struct graph_arc, routers);
    return scratch;
}

/* Short and long delays are about equally common. */
static spn_time draw_delay(struct sim *sim)
{
    if (!sim->options.skewed)
        return sim->options.delay;

    const uint32_t ceiling = rng_percent(&sim->rng, 50) ? MOST_SKEW : MOST_SKEW / 20;
    return sim->options.delay * (1 + rng_below(&sim->rng, ceiling));
}

static void lay_cable(struct sim *sim, uint32_t link)
{
    const struct graph_link *plan = &sim->graph->links.items[link];
    struct cable *cable = &sim->cables[link];

    cable->carrier = !plan->down;
    for (size_t end = 0; end < 2; end++) {
        cable->drained[end] = plan->drained;
        cable->delay[end] = draw_delay(sim);
    }
}

struct sim *sim_new(const struct graph *graph, const struct sim_options *options)
{
    struct sim *sim = calloc(1, sizeof(*sim));

    if (!sim)
        abort();
    sim->options = *options;
    sim->rng.state = options->seed;
    sim->graph = graph_copy(graph);
    sim->scratch = scratch_new(&sim->pool, graph);
    sim->cables = POOL_NEW(&sim->pool, struct cable, graph->links.count);
    sim->machines = POOL_NEW(&sim->pool, struct machine, graph->routers.count);

    for (uint32_t link = 0; link < graph->links.count; link++)
        lay_cable(sim, link);
    for (uint32_t router = 0; router < graph->routers.count; router++) {
        sim->machines[router] = (struct machine){.sim = sim, .index = router};
        machine_boot(&sim->machines[router]);
    }
    for (uint32_t link = 0; link < graph->links.count; link++)
        cable_update_graph(sim, link);
    return sim;
}

void sim_free(struct sim *sim)
{
    if (!sim)
        return;
    for (uint32_t router = 0; router < sim->graph->routers.count; router++)
        spn_router_free(sim->machines[router].router);
    graph_free(sim->graph);
    pool_clear(&sim->pool);
    free(sim);
}

spn_time sim_now(const struct sim *sim)
{
    return sim->now;
}

void sim_announce_change(const struct sim *sim)
{
    const struct sim_observer *observer = &sim->options.observer;

    if (observer->change)
        observer->change(observer->context);
}

void sim_run_poked(struct sim *sim)
{
    const struct sim_observer *observer = &sim->options.observer;

    for (uint32_t i = 0; i < sim->poked.count; i++) {
        machine_run(&sim->machines[sim->poked.items[i]]);
        if (++sim->steps % PULSE_STEPS == 0 && observer->pulse)
            observer->pulse(observer->context);
    }
    sim->poked.count = 0;
}

static void keep(struct sim *sim, struct appointment appointment)
{
    struct machine *machine = &sim->machines[appointment.router];

    if (appointment.parcel) {
        cable_deliver(sim, appointment.parcel);
    } else if (appointment.time == machine->timer_at) {
        machine->timer_at = SPN_NEVER;
        machine_poke(machine);
    }
}

bool sim_step(struct sim *sim, spn_time end)
{
    if (!sim->poked.count) {
        if (agenda_next_time(&sim->agenda) > end) {
            sim->now = end;
            return false;
        }
        sim->now = agenda_next_time(&sim->agenda);
        while (agenda_next_time(&sim->agenda) == sim->now)
            keep(sim, agenda_take(&sim->agenda));
    }
    sim_run_poked(sim);
    return true;
}

void sim_advance(struct sim *sim, spn_time duration)
{
    const spn_time end = sim->now + duration;

    while (sim_step(sim, end))
        continue;
}

static bool has_settled(const struct sim *sim, const struct machine *machine)
{
    if (!machine_runs(machine))
        return true;
    if (!spn_router_status(machine->router).converged)
        return false;
    VEC_EACH (arc, &sim->graph->routers.items[machine->index].ports) {
        const bool adjacent = spn_router_port_status(machine->router, sim_port(sim, *arc)).neighbor;

        if (adjacent == sim->graph->links.items[arc->link].down)
            return false;
    }
    return true;
}

static bool all_have_settled(struct sim *sim)
{
    const uint32_t count = sim->graph->routers.count;

    for (uint32_t seen = 0; seen < count; seen++, sim->laggard = (sim->laggard + 1) % count)
        if (!has_settled(sim, &sim->machines[sim->laggard]))
            return false;
    return true;
}

bool sim_settle(struct sim *sim, spn_time limit)
{
    const spn_time end = sim->now + MIN(limit, SPN_NEVER - 1 - sim->now);

    sim_run_poked(sim);
    while (!all_have_settled(sim))
        if (!sim_step(sim, end))
            return false;
    return true;
}
