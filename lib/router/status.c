/* What a router shows of itself: events, alarms and status. */
#include <stdarg.h>
#include <stdio.h>

#include "lib/router/router.h"

void status_emit(struct spn_router *router, struct spn_event event)
{
    const struct spn_driver *driver = &router->host.driver;

    event.time = router->host.now;
    event.epoch = router->epoch.id.number;
    if (driver->event)
        driver->event(driver->context, &event);
    report_note_change(router);
}

static void emit_alarm(struct spn_router *router, enum spn_event_kind kind, enum spn_alarm alarm)
{
    status_emit(router, (struct spn_event){.kind = kind, .port = SPN_PORT_NONE, .alarm = alarm});
}

void alarm_raise(struct spn_router *router, enum spn_alarm alarm, spn_time duration,
                 const char *format, ...)
{
    struct alarm *state = &router->alarms[alarm];
    const bool was_on = state->until;
    const int used = snprintf(state->text, sizeof(state->text), "%s: ", spn_alarm_name(alarm));
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(state->text + used, sizeof(state->text) - used, format, arguments);
    va_end(arguments);
    state->until = duration == SPN_NEVER ? SPN_NEVER : router->host.now + duration;
    if (was_on)
        return;
    state->since = report_date(router);
    emit_alarm(router, SPN_EVENT_ALARM, alarm);
}

void alarm_clear(struct spn_router *router, enum spn_alarm alarm)
{
    if (!router->alarms[alarm].until)
        return;
    router->alarms[alarm].until = 0;
    emit_alarm(router, SPN_EVENT_ALARM_CLEARED, alarm);
}

spn_time alarm_expire(struct spn_router *router)
{
    spn_time next = SPN_NEVER;

    for (enum spn_alarm alarm = 0; alarm < SPN_ALARM_COUNT; alarm++) {
        if (router->host.now >= router->alarms[alarm].until)
            alarm_clear(router, alarm);
        else
            next = MIN(next, router->alarms[alarm].until);
    }
    return next;
}

const char *spn_router_alarm(const struct spn_router *router, enum spn_alarm alarm)
{
    return alarm < SPN_ALARM_COUNT && router->alarms[alarm].until ? router->alarms[alarm].text
                                                                  : NULL;
}

static bool is_converged(const struct spn_router *router)
{
    const struct link_host *host = &router->host;

    ROUTER_PORT_EACH (port, router)
        if (port->link.held_until)
            return false;
    return router->lifecycle == LIFECYCLE_RUNNING && epoch_is_quiet(router) &&
           router->forwarding.confirmed &&
           host->now >= host->started + host->settings.dead_ms * SPN_MS;
}

struct spn_status spn_router_status(const struct spn_router *router)
{
    return (struct spn_status){
        .epoch = router->epoch.id.number,
        .converged = is_converged(router),
        .routers = MAX(router->topology.site_count, 1),
        .leader = router->leader,
        .capabilities = router->epoch.capabilities,
        .step = router->epoch.step,
        .step_began = router->epoch.step_began,
        .awaited = steps_awaited(router),
    };
}

static enum spn_reason why_closed(const struct spn_router *router, const struct router_port *port)
{
    if (!link_has_neighbor(&port->link))
        return link_down_reason(&port->link);
    if (!port->grafted || router->forwarding.broken)
        return SPN_REASON_CONVERGING;
    if (port->held_out)
        return port->held_out;
    return port->snapshot.drained ? SPN_REASON_DRAINED : SPN_REASON_NOT_IN_TREE;
}

struct spn_port_status spn_router_port_status(const struct spn_router *router, spn_port port)
{
    const struct router_port *state = router_find_port(router, port);

    if (!state)
        return (struct spn_port_status){.reason = SPN_REASON_MISSING};

    const struct link *link = &state->link;
    const bool adjacent = link_has_neighbor(link);
    const bool forwarding = spn_plan_uses(&router->forwarding.plan, port);
    struct spn_port_status status = {
        .neighbor = adjacent ? spn_node_id(link->peer.node) : 0,
        .forwarding = forwarding,
        .reason = forwarding ? SPN_REASON_NONE : why_closed(router, state),
        .drained = link->settings.drained || (adjacent && state->snapshot.drained),
        .restarting = link->held_until != 0,
        .tag = adjacent ? link_tag(link) : 0,
        .round_trip = link->stream.round_trip,
        .counters = link->counters,
        .held_out = damping_reason(&link->damping),
        .held_out_for = damping_time_left(&link->damping, router->host.now),
        .loss_percent = loss_worst(&link->loss),
        .capabilities = adjacent || link_is_working(link) ? link->peer.capabilities : 0,
    };

    ports_describe_ends(router, state, &status);
    return status;
}

struct spn_counters spn_router_counters(const struct spn_router *router)
{
    return router->counters;
}

const struct spn_plan *spn_router_plan(const struct spn_router *router)
{
    return &router->forwarding.plan;
}

const struct spn_topology *spn_router_topology(const struct spn_router *router)
{
    return &router->topology;
}

const struct epoch_stats *router_epoch_stats(const struct spn_router *router)
{
    return &router->epoch.stats;
}

size_t router_peak_memory(const struct spn_router *router)
{
    return sizeof(*router) + router->port_count * sizeof(struct router_port) + router->budget.peak;
}
