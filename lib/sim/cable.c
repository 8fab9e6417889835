/* Frames in flight, and what can go wrong with a link. */
#include "lib/sim/outside.h"

struct sim_frame *sim_frame_new(struct sim *sim, enum sim_frame_kind kind, const uint8_t *bytes,
                                size_t size)
{
    struct sim_frame *frame = pool_resize(&sim->pool, NULL, 1, sizeof(*frame) + size);

    *frame = (struct sim_frame){.kind = kind, .size = (uint32_t)size};
    memcpy(frame->bytes, bytes, size);
    return frame;
}

void sim_frame_free(struct sim *sim, struct sim_frame *frame)
{
    if (frame->journey)
        journey_release(sim, frame->journey);
    pool_release(&sim->pool, frame);
}

void cable_carry(struct sim *sim, const struct cable *cable, struct graph_arc arc,
                 struct sim_frame *frame)
{
    const spn_time jitter = cable->noise[arc.from].jitter;
    spn_time arrival = sim->now + cable->delay[arc.from];

    frame->arc = arc;
    frame->carrier_changes = cable->carrier_changes;
    if (jitter)
        arrival += rng_next(&sim->rng) % (jitter + 1);
    event_queue_push(&sim->events, &sim->pool, (struct sim_event){.time = arrival, .frame = frame});
}

void sim_inject(struct sim *sim, struct graph_arc arc, const uint8_t *bytes, size_t size)
{
    cable_carry(sim, &sim->cables[arc.link], arc,
                sim_frame_new(sim, SIM_FRAME_CONTROL, bytes, size));
}

static bool loses_frame(struct sim *sim, struct cable *cable, size_t end)
{
    const struct sim_noise *noise = &cable->noise[end];

    return !cable->carrier || (noise->lose_every && ++cable->sent[end] % noise->lose_every == 0) ||
           rng_percent(&sim->rng, noise->loss_percent);
}

uint32_t cable_copies(struct sim *sim, struct cable *cable, size_t end)
{
    if (loses_frame(sim, cable, end))
        return 0;
    return 1 + rng_percent(&sim->rng, cable->noise[end].duplicate_percent);
}

void cable_send(struct sim *sim, struct graph_arc arc, const uint8_t *bytes, size_t size)
{
    const struct sim_observer *observer = &sim->options.observer;

    sim->frames++;
    sim->bytes += size;
    if (observer->frame)
        observer->frame(observer->context, arc, bytes, size);
    for (uint32_t copies = cable_copies(sim, &sim->cables[arc.link], arc.from); copies; copies--)
        sim_inject(sim, arc, bytes, size);
}

void cable_deliver(struct sim *sim, struct sim_frame *frame)
{
    const struct graph_arc back = graph_arc_reverse(frame->arc);
    const bool arrives = frame->carrier_changes == sim->cables[back.link].carrier_changes;

    if (arrives && frame->kind == SIM_FRAME_CONTROL)
        return sim_driver_receive(sim_sender(sim, back), frame);
    if (arrives)
        data_arrive(sim_sender(sim, back), sim_port(sim, back), frame);
    sim_frame_free(sim, frame);
}

void cable_update_graph(struct sim *sim, uint32_t link)
{
    struct graph_link *edge = &sim->graph->links.items[link];
    const struct cable *cable = &sim->cables[link];

    edge->drained = cable->drained[0] || cable->drained[1];
    edge->down = !cable->carrier || edge->end[0] == edge->end[1];
    for (size_t end = 0; end < 2; end++)
        if (cable_is_silent(cable, end) || !sim_driver_is_running(&sim->drivers[edge->end[end]]))
            edge->down = true;
}

static void update(struct sim *sim, uint32_t link)
{
    for (uint8_t end = 0; end < 2; end++) {
        const struct graph_arc arc = {link, end};

        sim_driver_update_port(sim_sender(sim, arc), sim_port(sim, arc));
    }
    cable_update_graph(sim, link);
    segment_loops_check(sim);
    sim_notify_change(sim);
}

void sim_set_carrier(struct sim *sim, uint32_t link, bool carrier)
{
    sim->cables[link].carrier_changes += sim->cables[link].carrier != carrier;
    sim->cables[link].carrier = carrier;
    update(sim, link);
}

void sim_set_noise(struct sim *sim, struct graph_arc arc, struct sim_noise noise)
{
    sim->cables[arc.link].noise[arc.from] = noise;
    update(sim, arc.link);
}

void sim_set_delay(struct sim *sim, uint32_t link, spn_time delay)
{
    sim->cables[link].delay[0] = sim->cables[link].delay[1] = delay;
}

void sim_set_cost(struct sim *sim, struct graph_arc arc, uint32_t cost)
{
    sim->graph->links.items[arc.link].cost[arc.from] = cost;
    update(sim, arc.link);
}

void sim_set_drained(struct sim *sim, struct graph_arc arc, bool drained)
{
    sim->cables[arc.link].drained[arc.from] = drained;
    update(sim, arc.link);
}

/* What belongs to the router's port, and so moves with it to another cable. */
struct cable_end {
    uint32_t router, cost;
    spn_port port;
    bool drained;
};

static struct cable_end cable_end_at(const struct sim *sim, struct graph_arc arc)
{
    return (struct cable_end){sim_sender(sim, arc)->index, graph_arc_cost(sim->graph, arc),
                              sim_port(sim, arc), sim->cables[arc.link].drained[arc.from]};
}

static void plug(struct sim *sim, struct graph_arc arc, struct cable_end end)
{
    struct graph_link *link = &sim->graph->links.items[arc.link];

    link->end[arc.from] = end.router;
    link->cost[arc.from] = end.cost;
    link->port[arc.from] = end.port;
    sim->cables[arc.link].drained[arc.from] = end.drained;
    sim->graph->routers.items[end.router].ports.items[end.port] = arc;
}

void sim_replug(struct sim *sim, struct graph_arc first, struct graph_arc second)
{
    struct cable *cables[] = {&sim->cables[first.link], &sim->cables[second.link]};
    const bool had_carrier[] = {cables[0]->carrier, cables[1]->carrier};
    const struct cable_end ends[] = {cable_end_at(sim, first), cable_end_at(sim, second)};

    sim_set_carrier(sim, first.link, false);
    sim_set_carrier(sim, second.link, false);
    sim_serve_woken(sim);

    plug(sim, first, ends[1]);
    plug(sim, second, ends[0]);
    /* A count that none of the four ports has seen */
    cables[0]->carrier_changes = cables[1]->carrier_changes =
        MAX(cables[0]->carrier_changes, cables[1]->carrier_changes) + 1;
    sim_set_carrier(sim, first.link, had_carrier[0]);
    sim_set_carrier(sim, second.link, had_carrier[1]);
    loops_check(sim_sender(sim, first), &(struct spn_plan){0});
    loops_check(sim_sender(sim, second), &(struct spn_plan){0});
}
