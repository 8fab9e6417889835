/* Whether each segment has the right forwarder, judged from the wires and the kernels' state. */
#include "lib/base/union_find.h"
#include "lib/graph/components.h"
#include "lib/sim/outside.h"

struct judged_segment {
    bool noisy;
    const struct sim_access_port *forwarder; /* an open port whose daemon runs */
    const struct sim_access_port *best;      /* of the closed ones that could open */
    bool served;                             /* by a port that was opened by hand */
};

/* The members of segments are numbered: access ports, then switches, then routers. */
struct court {
    const struct sim *sim;
    struct pool pool;
    uint32_t *sets;
    struct judged_segment *segments; /* by the root of the set */
    struct components pieces;
    uint32_t *piece_sizes;
};

static uint32_t member_of(const struct outside *outside, struct sim_place place)
{
    return place.index + (place.kind == SIM_ACCESS ? 0 : outside->ports.count) +
           (place.kind == SIM_ROUTER ? outside->switches.count : 0);
}

static uint32_t root_of(struct court *court, struct sim_place place)
{
    return union_find_root(court->sets, member_of(court->sim->outside, place));
}

static void join(struct court *court, struct sim_place a, struct sim_place b)
{
    const uint32_t root = root_of(court, a);

    court->sets[root] = root_of(court, b);
}

static struct sim_place place_of(const struct court *court, const struct sim_access_port *port)
{
    return (struct sim_place){SIM_ACCESS, (uint32_t)(port - court->sim->outside->ports.items)};
}

static bool joins(const struct wire *wire)
{
    return wire->end[0].kind != SIM_HOST && wire->end[1].kind != SIM_HOST &&
           (cable_passes(&wire->cable, 0) || cable_passes(&wire->cable, 1));
}

/* A router with no daemon is a switch between its open ports. */
static void find_segments(struct court *court)
{
    const struct sim *sim = court->sim;
    const struct outside *outside = sim->outside;
    const uint32_t count =
        member_of(outside, (struct sim_place){SIM_ROUTER, sim->graph->routers.count});

    court->sets = union_find_new(&court->pool, count);
    court->segments = POOL_NEW(&court->pool, struct judged_segment, count);
    VEC_EACH (wire, &outside->wires)
        if (joins(wire))
            join(court, wire->end[0], wire->end[1]);
    VEC_EACH (port, &outside->ports)
        if (port->open && !sim_driver_is_running(&sim->drivers[port->router]))
            join(court, place_of(court, port), (struct sim_place){SIM_ROUTER, port->router});
    VEC_EACH (wire, &outside->wires)
        if (joins(wire) && MAX(wire->cable.sound_since[0], wire->cable.sound_since[1]) == SPN_NEVER)
            court->segments[root_of(court, wire->end[0])].noisy = true;
}

static void measure_pieces(struct court *court)
{
    const struct graph *graph = court->sim->graph;

    court->pieces = components_find(&court->pool, graph);
    court->piece_sizes = POOL_NEW(&court->pool, uint32_t, court->pieces.count);
    for (uint32_t router = 0; router < graph->routers.count; router++)
        court->piece_sizes[court->pieces.of_router[router]]++;
}

static uint32_t piece_size(const struct court *court, const struct sim_access_port *port)
{
    return court->piece_sizes[court->pieces.of_router[port->router]];
}

/* A forwarder that has failed is mistrusted until it opens a link, which a lone one cannot. */
static bool is_sound(const struct court *court, const struct sim_access_port *port)
{
    const struct sim_driver *driver = &court->sim->drivers[port->router];

    return sim_driver_is_sound(driver) &&
           (piece_size(court, port) > 1 || !spn_router_alarm(driver->router, SPN_ALARM_FORWARDER));
}

static bool outranks(const struct court *court, const struct sim_access_port *a,
                     const struct sim_access_port *b)
{
    const int orders[] = {
        COMPARE(is_sound(court, a), is_sound(court, b)),
        COMPARE(piece_size(court, a), piece_size(court, b)),
        COMPARE(!a->drained, !b->drained),
        COMPARE(a->kind == SIM_LISTED, b->kind == SIM_LISTED),
        a->drained ? 0 : COMPARE(a->priority, b->priority),
    };

    for (size_t i = 0; i < COUNT_OF(orders); i++)
        if (orders[i])
            return orders[i] > 0;
    return false;
}

static const char *router_name(const struct court *court, const struct sim_access_port *port)
{
    return court->sim->graph->routers.items[port->router].name;
}

static int enrol(struct court *court, const struct sim_access_port *port, struct error *error)
{
    const struct sim *sim = court->sim;
    const struct sim_driver *driver = &sim->drivers[port->router];
    struct judged_segment *segment = &court->segments[root_of(court, place_of(court, port))];

    if (!access_has_carrier(sim, port) || segment->noisy)
        return 0;
    if (!sim_driver_is_running(driver) || driver->stuck) {
        segment->served |= port->by_hand && driver->router;
    } else if (port->looping_since != SPN_NEVER) {
        return FAIL(error, EDOM, "%s of router %s is in a loop", port->name,
                    router_name(court, port));
    } else if (port->by_hand) {
        segment->served = true;
    } else if (port->open && segment->forwarder) {
        return FAIL(error, EDOM, "%s of router %s and %s of router %s forward for one segment",
                    segment->forwarder->name, router_name(court, segment->forwarder), port->name,
                    router_name(court, port));
    } else if (port->open) {
        segment->forwarder = port;
    } else if (!driver->cannot_open && (!segment->best || outranks(court, port, segment->best))) {
        segment->best = port;
    }
    return 0;
}

/* A port whose claims come back must stay closed, and those below it defer to it. */
static bool is_reached_another_way(struct court *court, uint32_t root)
{
    VEC_EACH (port, &court->sim->outside->ports)
        if (!port->open && root_of(court, place_of(court, port)) == root &&
            flood_returns(court->sim, port, (struct flood_limits){0}))
            return true;
    return false;
}

static bool makes_claims(const struct sim *sim, const struct sim_access_port *port)
{
    const struct sim_driver *driver = &sim->drivers[port->router];

    return port->open && port->kind != SIM_UNGUARDED &&
           (sim_driver_is_running(driver) || driver->keeps_alive);
}

/* One that cannot close, or whose claims leak in through a port by hand or a loop. */
static bool hears_another_open_port(const struct sim *sim, const struct judged_segment *segment)
{
    VEC_EACH (port, &sim->outside->ports) {
        if (port == segment->forwarder || !makes_claims(sim, port))
            continue;
        flood_from_wire(sim, port->arc, (struct flood_limits){0});
        if (flood_crossings(sim, graph_arc_reverse(segment->best->arc)))
            return true;
    }
    return false;
}

static int judge_segment(struct court *court, uint32_t root, struct error *error)
{
    const struct judged_segment *segment = &court->segments[root];
    const struct sim_access_port *best = segment->best, *forwarder = segment->forwarder;

    if (!best || (forwarder && !outranks(court, best, forwarder)) ||
        hears_another_open_port(court->sim, segment))
        return 0;
    if (forwarder)
        return FAIL(error, EDOM, "%s of router %s forwards, though %s of router %s outranks it",
                    forwarder->name, router_name(court, forwarder), best->name,
                    router_name(court, best));
    if (!segment->served && !is_reached_another_way(court, root))
        return FAIL(error, EDOM, "no port forwards for the segment of %s of router %s", best->name,
                    router_name(court, best));
    return 0;
}

int segments_judge(const struct sim *sim, struct error *error)
{
    const struct outside *outside = sim->outside;
    struct court court = {.sim = sim};
    int status = 0;

    if (!outside)
        return 0;
    find_segments(&court);
    measure_pieces(&court);
    for (uint32_t i = 0; i < outside->ports.count && !status; i++)
        status = enrol(&court, &outside->ports.items[i], error);

    const uint32_t members =
        member_of(outside, (struct sim_place){SIM_ROUTER, sim->graph->routers.count});
    for (uint32_t root = 0; root < members && !status; root++)
        status = judge_segment(&court, root, error);
    pool_clear(&court.pool);
    return status;
}

bool segments_have_settled(const struct sim *sim)
{
    struct error error;

    for (uint32_t i = 0; sim->outside && i < sim->outside->ports.count; i++) {
        const struct sim_access_state state = sim_access(sim, i);

        if (sim_driver_is_running(&sim->drivers[state.router]) && state.status.settling)
            return false;
    }
    return segments_judge(sim, &error) == 0;
}
