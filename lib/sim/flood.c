/*
 * Where a frame would go at this instant, over wires, switches, bridges and trees. Each arc of a
 * wire passes it on twice at most, which shows a duplicate wherever one arrives, and ends a loop.
 */
#include "lib/base/portset.h"
#include "lib/sim/outside.h"

enum {
    MANY = 2,
};

struct flood {
    struct pool *pool;
    struct flood_limits limits;
    VEC(uint32_t) crossings; /* by wire_arc_index */
    VEC(uint32_t) hosts;
    uint32_t *routers;
    VEC(struct graph_arc) queue;        /* arcs of wires, once for each crossing */
    VEC(struct graph_arc) wires, links; /* as in struct sim_flood */
    bool *link_crossed;                 /* by wire_arc_index, which serves for links too */

    /* For one pass along the trees */
    VEC(struct graph_arc) arrivals;
    uint64_t *marks, mark;
};

struct flood *flood_new(struct sim *sim)
{
    struct flood *flood = POOL_NEW(&sim->pool, struct flood, 1);

    flood->pool = &sim->pool;
    flood->routers = POOL_NEW(&sim->pool, uint32_t, sim->graph->routers.count);
    flood->marks = POOL_NEW(&sim->pool, uint64_t, sim->graph->routers.count);
    flood->link_crossed = POOL_NEW(&sim->pool, bool, 2 * (size_t)sim->graph->links.count);
    return flood;
}

static struct flood *begin(const struct sim *sim, struct flood_limits limits)
{
    struct flood *flood = sim->outside->flood;

    VEC_EACH (arc, &flood->queue)
        flood->crossings.items[wire_arc_index(*arc)] = 0;
    VEC_EACH (arc, &flood->links)
        flood->link_crossed[wire_arc_index(*arc)] = false;
    memset(flood->routers, 0, sim->graph->routers.count * sizeof(*flood->routers));
    flood->hosts.count = flood->queue.count = flood->wires.count = flood->links.count = 0;
    VEC_EXTEND(flood->pool, &flood->hosts, sim->outside->hosts.count);
    VEC_EXTEND(flood->pool, &flood->crossings, 2 * sim->outside->wires.count);
    flood->limits = limits;
    return flood;
}

static void count_copy(uint32_t *copies)
{
    *copies += *copies < MANY;
}

static bool meets(spn_time sound_since, spn_time before)
{
    return !before || sound_since < before;
}

static bool wire_passes(const struct flood *flood, const struct cable *cable, size_t end)
{
    return cable_passes(cable, end) && meets(cable->sound_since[end], flood->limits.wires_before);
}

static void cross_wire(const struct sim *sim, struct graph_arc arc)
{
    struct flood *flood = sim->outside->flood;

    if (arc.link == NO_WIRE || flood_crossings(sim, arc) == MANY ||
        !wire_passes(flood, wire_cable(sim, arc), arc.from) ||
        (flood->limits.both_ways && !wire_passes(flood, wire_cable(sim, arc), !arc.from)))
        return;
    flood->crossings.items[wire_arc_index(arc)]++;
    VEC_PUSH(flood->pool, &flood->queue, arc);
}

static bool port_passes(const struct flood *flood, const struct sim_access_port *port)
{
    return port->open && !(port->by_hand && flood->limits.no_ports_by_hand);
}

static void cross_bridge(const struct sim_driver *driver, spn_access in)
{
    struct flood *flood = driver->sim->outside->flood;

    count_copy(&flood->routers[driver->index]);
    for (spn_access number = 0; number < access_count(driver); number++)
        if (number != in && port_passes(flood, access_port_of(driver, number)))
            cross_wire(driver->sim, access_port_of(driver, number)->arc);
}

static void leave_by_trees(const struct sim_driver *driver, spn_id source, spn_port in)
{
    const struct sim *sim = driver->sim;
    struct flood *flood = sim->outside->flood;
    const struct spn_portset *ports = data_egress_ports(driver, source, in);

    if (!ports || flood->marks[driver->index] == flood->mark ||
        !meets(driver->sound_since, flood->limits.trees_before))
        return;
    flood->marks[driver->index] = flood->mark;
    PORTSET_EACH (port, ports) {
        const struct graph_arc arc = sim_arc(sim, driver->index, port);
        const struct cable *cable = &sim->cables[arc.link];

        if (port != in && cable_passes(cable, arc.from) &&
            meets(cable->sound_since[arc.from], flood->limits.trees_before))
            VEC_PUSH(flood->pool, &flood->arrivals, arc);
    }
}

static void cross_trees(const struct sim_driver *first)
{
    const struct sim *sim = first->sim;
    struct flood *flood = sim->outside->flood;

    flood->mark++;
    flood->arrivals.count = 0;
    leave_by_trees(first, first->id, SPN_PORT_LOCAL);
    for (uint32_t i = 0; i < flood->arrivals.count; i++) {
        const struct graph_arc arc = flood->arrivals.items[i], back = graph_arc_reverse(arc);
        const struct sim_driver *driver = sim_sender(sim, back);

        if (!data_egress_ports(driver, first->id, sim_port(sim, back)) ||
            !meets(driver->sound_since, flood->limits.trees_before))
            continue;
        if (!flood->link_crossed[wire_arc_index(arc)])
            VEC_PUSH(flood->pool, &flood->links, arc);
        flood->link_crossed[wire_arc_index(arc)] = true;
        cross_bridge(driver, SPN_ACCESS_INSIDE);
        leave_by_trees(driver, first->id, sim_port(sim, back));
    }
}

/* Returns whether what is at the end of the arc accepts the frame. */
static bool arrive(const struct sim *sim, struct graph_arc arc)
{
    const struct outside *outside = sim->outside;
    const struct sim_place place = wire_head(sim, arc);

    if (place.kind == SIM_HOST) {
        count_copy(&outside->flood->hosts.items[place.index]);
    } else if (place.kind == SIM_SWITCH) {
        VEC_EACH (next, &outside->switches.items[place.index].arcs)
            if (wire_arc_index(*next) != wire_arc_index(graph_arc_reverse(arc)))
                cross_wire(sim, *next);
    } else {
        const struct sim_access_port *port = &outside->ports.items[place.index];

        if (!port_passes(outside->flood, port))
            return false;
        cross_bridge(&sim->drivers[port->router], port->number);
        cross_trees(&sim->drivers[port->router]);
    }
    return true;
}

static bool crossed_before(const struct flood *flood, uint32_t position)
{
    const uint32_t index = wire_arc_index(flood->queue.items[position]);

    if (flood->crossings.items[index] < MANY)
        return false;
    for (uint32_t i = 0; i < position; i++)
        if (wire_arc_index(flood->queue.items[i]) == index)
            return true;
    return false;
}

static void spread(const struct sim *sim)
{
    struct flood *flood = sim->outside->flood;

    for (uint32_t i = 0; i < flood->queue.count; i++)
        if (arrive(sim, flood->queue.items[i]) && !crossed_before(flood, i))
            VEC_PUSH(flood->pool, &flood->wires, flood->queue.items[i]);
}

void flood_from_wire(const struct sim *sim, struct graph_arc arc, struct flood_limits limits)
{
    begin(sim, limits);
    cross_wire(sim, arc);
    spread(sim);
}

uint32_t flood_crossings(const struct sim *sim, struct graph_arc arc)
{
    return sim->outside->flood->crossings.items[wire_arc_index(arc)];
}

bool flood_returns(const struct sim *sim, const struct sim_access_port *port,
                   struct flood_limits limits)
{
    if (port->arc.link == NO_WIRE || wire_head(sim, port->arc).kind == SIM_HOST)
        return false;
    flood_from_wire(sim, port->arc, limits);
    return sim->outside->flood->routers[port->router] ||
           flood_crossings(sim, graph_arc_reverse(port->arc));
}

struct sim_flood sim_flood(const struct sim *sim, struct sim_place source)
{
    if (!sim->outside) {
        const struct sim_reach reach = sim_broadcast(sim, source.index);

        return (struct sim_flood){
            .routers = reach.copies, .links = reach.arcs, .link_count = reach.arc_count};
    }

    struct flood *flood = begin(sim, (struct flood_limits){0});
    if (source.kind == SIM_ROUTER) {
        cross_bridge(&sim->drivers[source.index], SPN_ACCESS_INSIDE);
        cross_trees(&sim->drivers[source.index]);
    } else {
        count_copy(&flood->hosts.items[source.index]);
        VEC_EACH (arc, &sim->outside->hosts.items[source.index].arcs)
            cross_wire(sim, *arc);
    }
    spread(sim);
    return (struct sim_flood){flood->routers,     flood->hosts.items, flood->links.items,
                              flood->wires.items, flood->links.count, flood->wires.count};
}
