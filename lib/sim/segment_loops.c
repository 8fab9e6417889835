/*
 * The search for a loop through segments, and who is to blame for one.
 *
 * A loop is a way on which a frame comes round to a wire that it has crossed already. A cut or
 * silent cable is no way, since nothing could know of what lies beyond it. So a loop can be closed
 * by an operator, with a wire or a port by hand, and those are timed. Routers are to blame if:
 *
 *   - a port opens although what it sent has been coming back for all the time that it polled;
 *   - a port or a tree opens, and closes a loop that has no port by hand and no fresh wire in it;
 *   - a port stays in a loop for longer than its daemon needs to find that out.
 *
 * A cable is fresh for a dead time after it last could lose a frame.
 */
#include <inttypes.h>

#include "lib/sim/outside.h"

#define GUARD_TIME (2 * SPN_SECOND) /* in which a port that was added by hand finds a loop */

static void note(spn_time *since, bool holds, spn_time now)
{
    *since = holds ? MIN(*since, now) : SPN_NEVER;
}

static void note_cable(struct cable *cable, spn_time now)
{
    for (size_t end = 0; end < 2; end++) {
        const struct sim_noise *noise = &cable->noise[end];

        note(&cable->sound_since[end],
             cable->carrier && !noise->loss_percent && !noise->lose_every && !noise->jitter &&
                 !cable->data_loss[end],
             now);
    }
}

static void note_soundness(struct sim *sim)
{
    VEC_EACH (wire, &sim->outside->wires)
        note_cable(&wire->cable, sim->now);
    for (uint32_t link = 0; link < sim->graph->links.count; link++)
        note_cable(&sim->cables[link], sim->now);
    for (uint32_t router = 0; router < sim->graph->routers.count; router++) {
        struct sim_driver *driver = &sim->drivers[router];
        const struct data_path *data = &driver->data;

        note(&driver->sound_since,
             !data->interface_down && !data->drops && !data->congestion_percent && !data->fault,
             sim->now);
        note(&driver->able_since, sim_driver_is_running(driver) && !driver->stuck, sim->now);
    }
}

static spn_time longer_delay(const struct cable *cable)
{
    return MAX(cable->delay[0], cable->delay[1]);
}

/* No frame takes longer than this to come round. */
static spn_time longest_way(const struct sim *sim)
{
    spn_time wires = 0, links = 0, longest_link = 0;

    VEC_EACH (wire, &sim->outside->wires)
        wires += longer_delay(&wire->cable);
    for (uint32_t link = 0; link < sim->graph->links.count; link++) {
        links += longer_delay(&sim->cables[link]);
        longest_link = MAX(longest_link, longer_delay(&sim->cables[link]));
    }
    return wires + MIN(links, longest_link * sim->graph->routers.count);
}

static bool comes_round(const struct sim *sim, struct graph_arc arc, struct flood_limits limits)
{
    if (arc.link == NO_WIRE || wire_head(sim, arc).kind == SIM_HOST)
        return false;
    flood_from_wire(sim, arc, limits);
    return flood_crossings(sim, arc) > 1;
}

static bool is_in_loop(const struct sim *sim, const struct sim_access_port *port,
                       struct flood_limits limits)
{
    return port->open && !(port->by_hand && limits.no_ports_by_hand) &&
           comes_round(sim, port->arc, limits);
}

static struct flood_limits sound_now(const struct sim *sim)
{
    return (struct flood_limits){.wires_before = sim->now + 1, .trees_before = sim->now + 1};
}

static void blame(struct sim *sim, uint32_t router, const char *deed,
                  const struct sim_access_port *port)
{
    const struct graph_router *routers = sim->graph->routers.items;

    if (sim->loops++ == 0)
        error_format(&sim->first_loop, "at %" PRIu64 " us, router %s %s through %s of router %s",
                     sim->now, routers[router].name, deed, port->name, routers[port->router].name);
}

static spn_time deadline_of(const struct sim *sim, const struct sim_access_port *port)
{
    if (port->looping_since == SPN_NEVER)
        return SPN_NEVER;
    return port->looping_since + longest_way(sim) +
           (port->kind == SIM_LISTED ? 2 * sim->drivers[port->router].hello : GUARD_TIME);
}

void segment_loops_check_age(struct sim *sim)
{
    struct outside *outside = sim->outside;

    if (sim->now <= outside->loop_deadline)
        return;
    outside->loop_deadline = SPN_NEVER;
    VEC_EACH (port, &outside->ports) {
        if (sim->now > deadline_of(sim, port))
            blame(sim, port->router, "did not end a loop", port);
        else
            outside->loop_deadline = MIN(outside->loop_deadline, deadline_of(sim, port));
    }
}

static bool switches_loop(const struct sim *sim)
{
    VEC_EACH (station, &sim->outside->switches)
        VEC_EACH (arc, &station->arcs)
            if (wire_head(sim, *arc).kind == SIM_SWITCH &&
                comes_round(sim, *arc, (struct flood_limits){.no_ports_by_hand = true}))
                return true;
    return false;
}

static void time_loop(struct sim *sim, enum sim_loop_cause cause, bool looping)
{
    struct outside *outside = sim->outside;

    if (looping == outside->loops[cause].looping)
        return;
    outside->loops[cause] = sim_segment_loops(sim, cause);
    outside->loops[cause].looping = looping;
    outside->loops[cause].count += looping;
    outside->loop_began[cause] = sim->now;
}

static void survey(struct sim *sim)
{
    struct outside *outside = sim->outside;
    bool joined = switches_loop(sim), by_hand = false;

    outside->loop_deadline = SPN_NEVER;
    VEC_EACH (port, &outside->ports) {
        const bool able =
            access_is_electable(port) && sim->drivers[port->router].able_since != SPN_NEVER;

        port->looping = is_in_loop(sim, port, (struct flood_limits){0});
        if (port->looping && is_in_loop(sim, port, (struct flood_limits){.no_ports_by_hand = true}))
            joined = true;
        else if (port->looping)
            by_hand = true;
        note(&port->looping_since, able && port->looping && is_in_loop(sim, port, sound_now(sim)),
             sim->now);
        note(&port->returning_since,
             able && !port->open && flood_returns(sim, port, sound_now(sim)), sim->now);
        outside->loop_deadline = MIN(outside->loop_deadline, deadline_of(sim, port));
    }
    time_loop(sim, SIM_LOOP_JOINED, joined);
    time_loop(sim, SIM_LOOP_BY_HAND, by_hand);
}

void segment_loops_check(struct sim *sim)
{
    if (!sim->outside)
        return;
    note_soundness(sim);
    survey(sim);
}

/* What has been sound since before this time is not fresh. */
static spn_time freshness(const struct sim *sim)
{
    spn_time dead = 0;

    VEC_EACH (port, &sim->outside->ports)
        dead = MAX(dead, sim->drivers[port->router].dead);
    return sim->now - MIN(sim->now, dead + longest_way(sim)) + 1;
}

/* Such a port makes no claims, so only the trees can tell the others of it. */
static bool some_open_port_lacked_its_daemon(const struct sim *sim, spn_time before)
{
    VEC_EACH (port, &sim->outside->ports)
        if (port->open && sim->drivers[port->router].able_since >= before)
            return true;
    return false;
}

static void blame_new_loop(struct sim *sim, uint32_t router, bool opened_port)
{
    struct flood_limits limits = {.no_ports_by_hand = true, .both_ways = true};

    VEC_EACH (port, &sim->outside->ports) {
        if (port->looping || !is_in_loop(sim, port, limits))
            continue;

        struct flood_limits stale = limits;
        stale.wires_before = freshness(sim);
        if (opened_port && some_open_port_lacked_its_daemon(sim, stale.wires_before))
            stale.trees_before = stale.wires_before;
        if (is_in_loop(sim, port, stale))
            return blame(sim, router, "closed a loop", port);
    }
}

void segment_loops_check_install(struct sim_driver *driver)
{
    if (!driver->sim->outside)
        return;
    blame_new_loop(driver->sim, driver->index, false);
    survey(driver->sim);
}

static bool polls_came_back(const struct sim *sim, const struct sim_access_port *port)
{
    const spn_time polling = sim->drivers[port->router].dead / 2 + longest_way(sim);

    return port->returning_since != SPN_NEVER && sim->now - port->returning_since > polling &&
           flood_returns(sim, port, (struct flood_limits){.wires_before = sim->now - polling});
}

void segment_loops_check_opening(struct sim *sim, const struct sim_access_port *port)
{
    if (polls_came_back(sim, port))
        blame(sim, port->router, "closed a loop", port);
    else
        blame_new_loop(sim, port->router, true);
    survey(sim);
}

struct sim_loop_times sim_segment_loops(const struct sim *sim, enum sim_loop_cause cause)
{
    if (!sim->outside)
        return (struct sim_loop_times){0};

    struct sim_loop_times times = sim->outside->loops[cause];
    if (times.looping) {
        const spn_time age = sim->now - sim->outside->loop_began[cause];

        times.total += age;
        times.longest = MAX(times.longest, age);
    }
    return times;
}
