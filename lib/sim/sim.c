/* The virtual clock. At each instant all frames arrive first, and then each router makes a pass. */
#include "lib/sim/outside.h"

enum {
    PASSES_PER_PROGRESS = 1 << 15,
    MAX_SKEW = 100,
};

static struct sim_scratch *scratch_new(struct pool *pool, const struct graph *graph)
{
    struct sim_scratch *scratch = POOL_NEW(pool, struct sim_scratch, 1);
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

    const uint32_t ceiling = rng_percent(&sim->rng, 50) ? MAX_SKEW : MAX_SKEW / 20;
    return sim->options.delay * (1 + rng_below(&sim->rng, ceiling));
}

void sim_draw_delays(struct sim *sim, struct cable *cable)
{
    for (size_t end = 0; end < 2; end++)
        cable->delay[end] = draw_delay(sim);
}

static void lay_cable(struct sim *sim, uint32_t link)
{
    const struct graph_link *edge = &sim->graph->links.items[link];
    struct cable *cable = &sim->cables[link];

    cable->carrier = !edge->down;
    cable->drained[0] = cable->drained[1] = edge->drained;
    sim_draw_delays(sim, cable);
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
    sim->drivers = POOL_NEW(&sim->pool, struct sim_driver, graph->routers.count);

    for (uint32_t link = 0; link < graph->links.count; link++)
        lay_cable(sim, link);
    for (uint32_t router = 0; router < graph->routers.count; router++) {
        sim->drivers[router] =
            (struct sim_driver){.sim = sim, .index = router, .beacons = options->beacons};
        sim_driver_boot(&sim->drivers[router]);
    }
    return sim;
}

void sim_free(struct sim *sim)
{
    if (!sim)
        return;
    for (uint32_t router = 0; router < sim->graph->routers.count; router++)
        spn_router_free(sim->drivers[router].router);
    graph_free(sim->graph);
    pool_clear(&sim->pool);
    free(sim);
}

spn_time sim_now(const struct sim *sim)
{
    return sim->now;
}

void sim_notify_change(struct sim *sim)
{
    const struct sim_observer *observer = &sim->options.observer;

    sim->changes++;
    if (observer->change)
        observer->change(observer->context);
}

void sim_serve_woken(struct sim *sim)
{
    const struct sim_observer *observer = &sim->options.observer;

    for (uint32_t i = 0; i < sim->woken.count; i++) {
        sim_driver_make_pass(&sim->drivers[sim->woken.items[i]]);
        if (++sim->passes % PASSES_PER_PROGRESS == 0 && observer->progress)
            observer->progress(observer->context);
    }
    sim->woken.count = 0;
}

static void dispatch(struct sim *sim, struct sim_event event)
{
    struct sim_driver *driver = &sim->drivers[event.router];

    if (event.frame && event.frame->kind == SIM_FRAME_PATCHED) {
        data_arrive_by_patch(driver, event.frame);
        sim_frame_free(sim, event.frame);
    } else if (event.frame && event.frame->kind == SIM_FRAME_WIRE) {
        wire_deliver(sim, event.frame);
    } else if (event.frame) {
        cable_deliver(sim, event.frame);
    } else if (event.time == driver->timer_at) {
        driver->timer_at = SPN_NEVER;
        sim_driver_wake(driver);
    }
}

bool sim_step(struct sim *sim, spn_time end)
{
    if (!sim->woken.count) {
        if (event_queue_next_time(&sim->events) > end) {
            sim->now = end;
            return false;
        }
        sim->now = event_queue_next_time(&sim->events);
        while (event_queue_next_time(&sim->events) == sim->now)
            dispatch(sim, event_queue_pop(&sim->events));
    }
    if (sim->outside)
        segment_loops_check_age(sim);
    sim_serve_woken(sim);
    return true;
}

void sim_advance(struct sim *sim, spn_time duration)
{
    const spn_time end = sim->now + duration;

    while (sim_step(sim, end))
        continue;
}

static bool port_has_settled(const struct sim *sim, struct graph_arc arc)
{
    const struct spn_port_status port = sim_port_status(sim, arc);

    if (sim->graph->links.items[arc.link].down)
        return !port.neighbor;
    if (port.avoided_here & SPN_AVOID_FAULT && sim_driver_is_sound(sim_sender(sim, arc)))
        return false;
    if (!lossy_is_held_out(sim, arc.link))
        return port.neighbor && !port.held_out;

    /* News of a drain or a loss may still be on its way to the far end. */
    const struct spn_port_status far = sim_port_status(sim, graph_arc_reverse(arc));
    return port.neighbor ? far.neighbor && port.drained : !far.neighbor;
}

static bool has_settled(const struct sim *sim, const struct sim_driver *driver)
{
    if (!sim_driver_is_running(driver))
        return true;
    if (!spn_router_status(driver->router).converged)
        return false;
    VEC_EACH (arc, &sim->graph->routers.items[driver->index].ports)
        if (!port_has_settled(sim, *arc))
            return false;
    return true;
}

static bool all_have_settled(struct sim *sim)
{
    const uint32_t count = sim->graph->routers.count;

    for (uint32_t seen = 0; seen < count; seen++, sim->unsettled = (sim->unsettled + 1) % count)
        if (!has_settled(sim, &sim->drivers[sim->unsettled]))
            return false;
    return !lossy_parts_network(sim) && segments_have_settled(sim);
}

bool sim_settle(struct sim *sim, spn_time limit)
{
    const spn_time end = sim->now + MIN(limit, SPN_NEVER - 1 - sim->now);

    sim_serve_woken(sim);
    while (!all_have_settled(sim))
        if (!sim_step(sim, end))
            return false;
    return true;
}
