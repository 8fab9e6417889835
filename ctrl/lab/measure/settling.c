#include "ctrl/lab/measure/settling.h"

#include "ctrl/lab/config/router_config.h"
#include "ctrl/lab/measure/segments.h"

/* The longest hold is a minute, and begins once the routers have seen that the fault has ended. */
#define MOST_ALLOWANCE (90 * SPN_SECOND)

/* What a link's far end holds out shows only as the reason. */
static enum spn_reason hold_of(const struct port_report *port)
{
    const bool refused = port->reason == SPN_REASON_DAMPED || port->reason == SPN_REASON_LOSSY ||
                         port->reason == SPN_REASON_STALLED;

    return port->held_out ? port->held_out : refused ? port->reason : SPN_REASON_NONE;
}

static bool is_sound(const struct netstate *state, uint32_t link)
{
    return !state->graph->links.items[link].down && !netstate_is_lossy(state, link);
}

/* Fails with -EINPROGRESS for a sound link that is held out. */
static int check_port(const struct netstate *state, struct graph_arc arc,
                      const struct port_report *port, struct error *error)
{
    const bool sound = is_sound(state, arc.link);

    if (netstate_is_broken(state, arc.link) && port->adjacent)
        return FAIL(error, EAGAIN, "%s still has a neighbour",
                    arc_port_name(state->graph, arc).text);
    if (sound && hold_of(port))
        return FAIL(error, EINPROGRESS, "%s is held out (%s)",
                    arc_port_name(state->graph, arc).text, spn_reason_name(hold_of(port)));
    if (sound && (!port->adjacent || port->reason == SPN_REASON_CONVERGING))
        return FAIL(error, EAGAIN, "%s is not in use (%s)", arc_port_name(state->graph, arc).text,
                    port->reason ? spn_reason_name(port->reason) : "no neighbour");
    if (port->restarting)
        return FAIL(error, EAGAIN, "the neighbour on %s is still restarting",
                    arc_port_name(state->graph, arc).text);
    return 0;
}

/* Notes which of the router's uplinks forward. */
static int check_uplinks(const struct netstate *state, uint32_t router,
                         const struct router_report *report, bool *forwards, struct error *error)
{
    const struct graph_router *self = &state->whole->routers.items[router];

    for (uint32_t i = state->graph->routers.items[router].ports.count; i < self->ports.count; i++) {
        const uint32_t link = self->ports.items[i].link;

        forwards[link] = report->ports[i].forwarding;
        if (report->ports[i].settling && !state->whole->links.items[link].down)
            return FAIL(error, EAGAIN, "%s is still in an election",
                        router_port_name((spn_port)i).text);
    }
    return 0;
}

/* `epochs` holds the epoch plus one of each router that has been asked, and 0 for the others. */
static int check_router(const struct settling *settling, uint32_t router, uint64_t *epochs,
                        bool *forwards, struct error *error)
{
    const struct netstate *state = settling->state;
    const struct graph_router *self = &state->graph->routers.items[router];
    struct router_report report;
    int result = settling->report(settling->context, router, &report, error);

    for (uint32_t i = 0; !result && i < self->ports.count; i++) {
        const struct graph_arc arc = self->ports.items[i];

        result = check_port(state, arc, &report.ports[i], error);
        if (settling->held_out && hold_of(&report.ports[i]))
            settling->held_out[arc.link] = hold_of(&report.ports[i]);
    }
    if (result)
        return result;
    if (!report.converged)
        return FAIL(error, EAGAIN, "it has not converged");
    epochs[router] = report.epoch + 1;
    VEC_EACH (arc, &self->ports) {
        const uint64_t theirs = epochs[graph_arc_head(state->graph, *arc)];

        if (is_sound(state, arc->link) && theirs && theirs != epochs[router])
            return FAIL(error, EAGAIN, "it is in another epoch than a neighbour");
    }
    return check_uplinks(state, router, &report, forwards, error);
}

int settling_check(struct settling *settling, spn_time now, struct error *error)
{
    const struct graph *graph = settling->state->graph;
    struct pool pool = {0};
    uint64_t *epochs = POOL_NEW(&pool, uint64_t, graph->routers.count);
    bool *forwards = POOL_NEW(&pool, bool, settling->state->whole->links.count);
    const uint32_t first = settling->unsettled;
    int result = 0;

    for (uint32_t link = 0; settling->held_out && link < graph->links.count; link++)
        settling->held_out[link] = SPN_REASON_NONE;
    /* The router that was last unsettled probably still is, so asking it first saves requests. */
    for (uint32_t i = 0; i < graph->routers.count && !result; i++) {
        settling->unsettled = (first + i) % graph->routers.count;
        if (netstate_runs(settling->state, settling->unsettled))
            result = check_router(settling, settling->unsettled, epochs, forwards, error);
    }
    if (result)
        error_prefix(error, "%.64s: ", graph->routers.items[settling->unsettled].name);
    else
        result = segments_check(settling->state, forwards, error);
    pool_clear(&pool);

    if (result != -EINPROGRESS)
        return result;
    settling->allowance = MIN(now - settling->began, MOST_ALLOWANCE);
    return -EAGAIN;
}

spn_time settling_deadline(const struct settling *settling)
{
    return settling->began + settling->allowance + settling->timeout;
}
