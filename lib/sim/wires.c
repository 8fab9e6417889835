/* Hosts, switches and wires, and the frames on them. */
#include "lib/sim/outside.h"

enum {
    MAX_CROSSINGS = 3, /* of one wire by one frame, after which a real frame would go on */
};

struct outside *outside_of(struct sim *sim)
{
    if (!sim->outside) {
        sim->outside = POOL_NEW(&sim->pool, struct outside, 1);
        sim->outside->flood = flood_new(sim);
        sim->outside->loop_deadline = SPN_NEVER;
    }
    return sim->outside;
}

struct sim_place sim_add_host(struct sim *sim, const char *name)
{
    struct outside *outside = outside_of(sim);

    VEC_PUSH(&sim->pool, &outside->hosts, (struct station){.name = pool_string(&sim->pool, name)});
    return (struct sim_place){SIM_HOST, outside->hosts.count - 1};
}

struct sim_place sim_add_switch(struct sim *sim, const char *name)
{
    struct outside *outside = outside_of(sim);

    VEC_PUSH(&sim->pool, &outside->switches,
             (struct station){.name = pool_string(&sim->pool, name)});
    return (struct sim_place){SIM_SWITCH, outside->switches.count - 1};
}

static void plug(struct sim *sim, struct sim_place place, struct graph_arc arc)
{
    struct outside *outside = sim->outside;

    if (place.kind == SIM_SWITCH)
        VEC_PUSH(&sim->pool, &outside->switches.items[place.index].arcs, arc);
    else if (place.kind == SIM_HOST && !outside->hosts.items[place.index].arcs.count)
        VEC_PUSH(&sim->pool, &outside->hosts.items[place.index].arcs, arc);
    else if (place.kind == SIM_ACCESS && outside->ports.items[place.index].arc.link == NO_WIRE)
        outside->ports.items[place.index].arc = arc;
    else
        abort();
}

uint32_t sim_add_wire(struct sim *sim, struct sim_place first, struct sim_place second,
                      bool carrier)
{
    struct outside *outside = outside_of(sim);
    const uint32_t index = outside->wires.count;
    struct wire wire = {.end = {first, second}, .cable.sound_since = {SPN_NEVER, SPN_NEVER}};

    sim_draw_delays(sim, &wire.cable);
    VEC_PUSH(&sim->pool, &outside->wires, wire);
    plug(sim, first, (struct graph_arc){index, 0});
    plug(sim, second, (struct graph_arc){index, 1});
    sim_set_wire_carrier(sim, index, carrier);
    return index;
}

void sim_set_wire_carrier(struct sim *sim, uint32_t wire, bool carrier)
{
    struct cable *cable = &sim->outside->wires.items[wire].cable;
    const struct sim_place *ends = sim->outside->wires.items[wire].end;

    if (cable->carrier == carrier)
        return;
    cable->carrier = carrier;
    cable->carrier_changes++;
    for (size_t end = 0; end < 2; end++)
        if (ends[end].kind == SIM_ACCESS)
            access_notice_carrier(sim, &sim->outside->ports.items[ends[end].index]);
    segment_loops_check(sim);
    sim_notify_change(sim);
}

void sim_set_wire_noise(struct sim *sim, struct graph_arc arc, struct sim_noise noise)
{
    wire_cable(sim, arc)->noise[arc.from] = noise;
    segment_loops_check(sim);
    sim_notify_change(sim);
}

void sim_set_wire_delay(struct sim *sim, uint32_t wire, spn_time delay)
{
    struct cable *cable = &sim->outside->wires.items[wire].cable;

    cable->delay[0] = cable->delay[1] = delay;
}

struct journey *journey_new(struct sim *sim)
{
    if (!sim->outside)
        return NULL;

    struct journey *journey = POOL_NEW(&sim->pool, struct journey, 1);
    journey->holders = 1;
    return journey;
}

void journey_release(struct sim *sim, struct journey *journey)
{
    if (--journey->holders)
        return;
    VEC_RELEASE(&sim->pool, &journey->crossings);
    pool_release(&sim->pool, journey);
}

/* A frame has no journey if it set out before there was anything outside. */
static bool may_cross(struct sim *sim, struct journey *journey, struct graph_arc arc)
{
    const uint32_t index = wire_arc_index(arc);

    if (!journey)
        return false;
    VEC_EXTEND(&sim->pool, &journey->crossings, index + 1);
    if (journey->crossings.items[index] == MAX_CROSSINGS)
        return false;
    journey->crossings.items[index]++;
    return true;
}

void wire_send(struct sim *sim, struct graph_arc arc, const struct passage *passage)
{
    if (arc.link == NO_WIRE || !may_cross(sim, passage->journey, arc))
        return;

    struct cable *cable = wire_cable(sim, arc);
    for (uint32_t copies = cable_copies(sim, cable, arc.from); copies; copies--)
        cable_carry(sim, cable, arc, data_frame(sim, SIM_FRAME_WIRE, passage));
}

void wire_originate(struct sim *sim, struct graph_arc arc, const uint8_t *bytes, size_t size)
{
    const struct passage passage = {.bytes = bytes, .size = size, .journey = journey_new(sim)};

    wire_send(sim, arc, &passage);
    journey_release(sim, passage.journey);
}

void sim_host_send(struct sim *sim, uint32_t host, const uint8_t *bytes, size_t size)
{
    VEC_EACH (arc, &sim->outside->hosts.items[host].arcs)
        wire_originate(sim, *arc, bytes, size);
}

static void arrive(struct sim *sim, const struct sim_frame *frame)
{
    const struct sim_observer *observer = &sim->options.observer;
    const struct sim_place place = wire_head(sim, frame->arc);
    const struct passage passage = data_passage(frame, 0);

    if (place.kind == SIM_ACCESS) {
        access_arrive_from_wire(sim, &sim->outside->ports.items[place.index], frame);
    } else if (place.kind == SIM_SWITCH) {
        VEC_EACH (arc, &sim->outside->switches.items[place.index].arcs)
            if (wire_arc_index(*arc) != wire_arc_index(graph_arc_reverse(frame->arc)))
                wire_send(sim, *arc, &passage);
    } else if (observer->host) {
        observer->host(observer->context, place.index, frame->bytes, frame->size);
    }
}

void wire_deliver(struct sim *sim, struct sim_frame *frame)
{
    if (frame->carrier_changes == wire_cable(sim, frame->arc)->carrier_changes)
        arrive(sim, frame);
    sim_frame_free(sim, frame);
}
