/*
 * The search for a loop. A link counts if both its ends are open, even while it is cut or silent,
 * for it may come back at any moment. A new loop must pass through what was just opened, so the
 * search starts there.
 */
#include <inttypes.h>

#include "lib/base/id.h"
#include "lib/base/plan.h"
#include "lib/base/portset.h"
#include "lib/sim/internal.h"

/* One side of a search that spreads from both ends of a link. */
struct frontier {
    struct graph_arc *arrivals; /* the arcs by which routers were reached */
    uint32_t done, count;
    uint64_t mark;
};

static bool is_branch_end(const struct sim *sim, struct graph_arc arc)
{
    return spn_portset_has(&sim_sender(sim, arc)->installed.branches, sim_port(sim, arc));
}

/* Returns false on reaching a router that the search has reached before. */
static bool reach(const struct sim *sim, struct frontier *frontier, struct graph_arc arc)
{
    uint64_t *mark = &sim->scratch->marks[sim_sender(sim, graph_arc_reverse(arc))->index];

    if (*mark == frontier->mark)
        return false;
    *mark = frontier->mark;
    frontier->arrivals[frontier->count++] = arc;
    return true;
}

static bool expand(const struct sim *sim, struct frontier *frontier)
{
    const struct graph_arc back = graph_arc_reverse(frontier->arrivals[frontier->done++]);
    const struct sim_driver *driver = sim_sender(sim, back);

    PORTSET_EACH (port, &driver->installed.branches) {
        const struct graph_arc arc = sim_arc(sim, driver->index, port);

        if (arc.link != back.link && is_branch_end(sim, graph_arc_reverse(arc)) &&
            !reach(sim, frontier, arc))
            return false;
    }
    return true;
}

/* The two sides take turns, so the cost is that of the smaller. */
static bool closes_shared_loop(const struct sim *sim, struct graph_arc arc)
{
    const uint64_t mark = ++sim->scratch->last_mark;
    struct frontier near = {.arrivals = sim->scratch->queues[0], .mark = mark};
    struct frontier far = {.arrivals = sim->scratch->queues[1], .mark = mark};

    if (!is_branch_end(sim, graph_arc_reverse(arc)))
        return false;
    if (!reach(sim, &near, graph_arc_reverse(arc)) || !reach(sim, &far, arc))
        return true;
    while (near.done < near.count && far.done < far.count)
        if (!expand(sim, &near) || !expand(sim, &far))
            return true;
    return false;
}

/* A router accepts a source on one port, so there is a single way upstream. */
static bool closes_source_loop(const struct sim_driver *start, const struct spn_route *route)
{
    const struct sim *sim = start->sim;
    const struct sim_driver *driver = start;

    for (uint32_t hops = 0; hops < sim->graph->routers.count; hops++) {
        if (route->in >= SPN_MAX_PORTS)
            return false;

        const struct graph_arc arc = graph_arc_reverse(sim_arc(sim, driver->index, route->in));
        driver = sim_sender(sim, arc);
        route = spn_plan_route(&driver->installed, route->source);
        if (!route || !spn_portset_has(&route->out, sim_port(sim, arc)))
            return false;
        if (driver == start)
            break;
    }
    return true;
}

static void report(const struct sim_driver *driver, const char *tree)
{
    struct sim *sim = driver->sim;

    if (sim->loops++ == 0)
        error_format(&sim->first_loop, "at %" PRIu64 " us, router %s closed a loop in %s", sim->now,
                     sim->graph->routers.items[driver->index].name, tree);
}

void loops_check(struct sim_driver *driver, const struct spn_plan *before)
{
    const struct spn_plan *plan = &driver->installed;

    PORTSET_EACH (port, &plan->branches)
        if (!spn_portset_has(&before->branches, port) &&
            closes_shared_loop(driver->sim, sim_arc(driver->sim, driver->index, port)))
            return report(driver, "the shared tree");

    for (uint32_t i = 0; i < plan->route_count; i++) {
        const struct spn_route *route = &plan->routes[i];

        if (!portset_empty(&route->out) && plan_route_opens(before, route) &&
            closes_source_loop(driver, route)) {
            char tree[32];

            snprintf(tree, sizeof(tree), "the tree of %s", id_format(route->source).text);
            return report(driver, tree);
        }
    }
}

uint64_t sim_loops(const struct sim *sim, struct error *error)
{
    if (sim->loops && error)
        *error = sim->first_loop;
    return sim->loops;
}
