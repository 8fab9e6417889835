/*
 * Moving the trees off a port or a router, knowing when that is done, and keeping it so.
 *
 * A drain is refused if it would undo an earlier one (forecast.c). It begins only between epochs.
 * Any drain that the forecast has not seen then takes effect in the same epoch as this one or
 * later, and each is judged by trees that know of both. So two operators are never both told to
 * pull. What cannot be refused, such as a failure, is a warning where the broken drain is held.
 */
#include "ctrl/common/print.h"
#include "ctrl/daemon/daemon.h"
#include "lib/base/id.h"

static struct drain *drain_of(struct daemon *daemon, spn_port port)
{
    return port == SPN_PORT_NONE ? &daemon->drain : &daemon->ports[port].drain;
}

static bool is_drained(const struct daemon *daemon, spn_port port)
{
    return port == SPN_PORT_NONE ? daemon->drained : daemon->ports[port].drained;
}

static const char *name_of(const struct daemon *daemon, spn_port port)
{
    return port == SPN_PORT_NONE ? "the router" : ports_name(daemon, port);
}

static struct spn_portset ports_of(const struct daemon *daemon, spn_port port)
{
    struct spn_portset ports = {0};

    if (port == SPN_PORT_NONE)
        return daemon->active_ports;
    portset_add(&ports, port);
    return ports;
}

/* Whether frames of other routers pass through this one. */
static bool carries_transit(const struct spn_plan *plan)
{
    uint32_t branches = 0;

    PORTSET_EACH (port, &plan->branches)
        branches++;
    for (uint32_t i = 0; i < plan->route_count; i++)
        if (plan->routes[i].in != SPN_PORT_LOCAL &&
            portset_next(&plan->routes[i].out, 0) != SPN_PORT_NONE)
            return true;
    return branches > 1;
}

/* Whether it carries the traffic that a drain is meant to move. */
static bool is_in_use(const struct daemon *daemon, spn_port port)
{
    const struct spn_plan *plan = spn_router_plan(daemon->router);

    return port == SPN_PORT_NONE ? carries_transit(plan) : spn_plan_uses(plan, port);
}

static void put_in_force(struct daemon *daemon, const char *name, bool drained)
{
    driver_run(daemon);
    log_line(&daemon->log, LOG_NOTICE, "%s: %s by the operator", name,
             drained ? "drained" : "undrained");
}

static void set_drained(struct daemon *daemon, spn_port port, bool drained)
{
    const struct spn_portset ports = ports_of(daemon, port);

    if (port == SPN_PORT_NONE || !drained)
        daemon->drained = drained;
    PORTSET_EACH (number, &ports) {
        daemon->ports[number].drained = drained;
        ports_update(daemon, number);
    }
    if (port == SPN_PORT_NONE)
        access_drain_set_all(daemon, drained);
    put_in_force(daemon, port == SPN_PORT_NONE ? "all ports" : ports_name(daemon, port), drained);
}

void drain_access(struct daemon *daemon, struct daemon_access *port, bool drained)
{
    const struct access_state state = port->state; /* the port may go during the pass */

    if (!drained) {
        daemon->drained = false;
        daemon->drain = (struct drain){0};
    }
    access_drain_set(daemon, port, drained);
    put_in_force(daemon, state.name, drained);
}

/* What the drain would do to earlier ones, or once it is in force, what it does to the others. */
static int check_others(const struct daemon *daemon, spn_port port, enum forecast_time when,
                        struct error *error)
{
    const struct spn_portset ports = ports_of(daemon, port);
    struct port_terms without = forecast_terms(daemon), with = without;

    PORTSET_EACH (number, &ports) {
        portset_add(&with.drained, number);
        if (when == FORECAST_IN_FORCE)
            portset_remove(&without.drained, number);
    }
    return forecast_check(daemon, &without, &with, when, error);
}

static void begin_if_asked(struct daemon *daemon, spn_port port)
{
    struct drain *drain = drain_of(daemon, port);
    struct error error, refusal;

    if (!drain->asked || spn_router_status(daemon->router).step != SPN_STEP_SETTLED)
        return;
    drain->asked = false;

    const int failure = check_others(daemon, port, FORECAST_AHEAD, &error);
    if (!failure) {
        set_drained(daemon, port, true);
        return;
    }
    if (failure == -EBUSY)
        error_format(&refusal,
                     "%s was not drained, because that could put %s; --force does it anyway",
                     name_of(daemon, port), error.message);
    else
        error_format(&refusal, "%s was not drained: %s", name_of(daemon, port), error.message);
    log_line(&daemon->log, LOG_NOTICE, "%s", refusal.message);
    waiters_refuse_drain(daemon, port, refusal.message);
}

void drain_begin(struct daemon *daemon, spn_port port, bool force)
{
    drain_of(daemon, port)->asked = !force;
    if (force)
        set_drained(daemon, port, true);
    begin_if_asked(daemon, port);
}

int drain_check(struct daemon *daemon, spn_port port, bool force, json_t *warnings,
                struct error *error)
{
    if (!is_drained(daemon, port))
        return FAIL(error, ECANCELED, "the drain was undone before it had finished");
    if (port == SPN_PORT_NONE && is_in_use(daemon, port))
        return FAIL(error, EBUSY,
                    "the router is drained but still passes on others' frames, because they have "
                    "no undrained path around it");
    if (is_in_use(daemon, port))
        return FAIL(error, EBUSY,
                    "%s is drained but still forwards, because there is no undrained path around "
                    "it; do not pull its cable",
                    ports_name(daemon, port));
    drain_of(daemon, port)->promise = PROMISE_KEPT;

    const int failure = check_others(daemon, port, FORECAST_IN_FORCE, error);
    if (failure != -EBUSY)
        return failure;
    error_prefix(error, "%s is drained, but that has put ", name_of(daemon, port));
    if (force)
        json_array_append_new(warnings, json_text(error->message));
    return force ? 0 : failure;
}

int drain_check_far_end(const struct daemon *daemon, spn_port port, struct error *error)
{
    const struct spn_port_status status = spn_router_port_status(daemon->router, port);

    if (!(status.avoided_there & SPN_AVOID_DRAINED))
        return 0;
    return FAIL(error, EBUSY, "%s %s drained by its other end%s; undrain %s on %s",
                ports_name(daemon, port), status.neighbor ? "is" : "was",
                status.neighbor ? "" : " when that was last heard",
                *status.last_neighbor_port ? status.last_neighbor_port : "it",
                id_label(status.last_neighbor, status.last_neighbor_name).text);
}

bool drain_is_held(const struct daemon *daemon, spn_port port)
{
    const struct spn_portset ports = ports_of(daemon, port);
    bool held = daemon->drained || daemon->drain.asked;

    PORTSET_EACH (number, &ports)
        held |= daemon->ports[number].drained || daemon->ports[number].drain.asked;
    return held || (port == SPN_PORT_NONE && access_drain_is_held(daemon));
}

void drain_end(struct daemon *daemon, spn_port port)
{
    const struct spn_portset ports = ports_of(daemon, port);

    if (!drain_is_held(daemon, port))
        return;
    daemon->drain = (struct drain){0};
    PORTSET_EACH (number, &ports)
        daemon->ports[number].drain = (struct drain){0};
    set_drained(daemon, port, false);
}

void drain_list_far_ends(const struct daemon *daemon, spn_port port, json_t *warnings)
{
    const struct spn_portset ports = ports_of(daemon, port);
    struct error error;

    PORTSET_EACH (number, &ports)
        if (drain_check_far_end(daemon, number, &error))
            json_array_append_new(warnings, json_text(error.message));
}

/* A drained router keeps some link for its own traffic, so it promises nothing of any one port. */
static bool stands_alone(const struct daemon *daemon, spn_port port)
{
    return port == SPN_PORT_NONE || !daemon->drained || daemon->ports[port].drain.promise;
}

bool drain_is_overridden(const struct daemon *daemon, spn_port port)
{
    return is_drained(daemon, port) && is_in_use(daemon, port) &&
           (stands_alone(daemon, port) || is_in_use(daemon, SPN_PORT_NONE));
}

static void review_promise(struct daemon *daemon, spn_port port)
{
    struct drain *drain = drain_of(daemon, port);
    const bool whole = port == SPN_PORT_NONE;

    if (!is_drained(daemon, port) || !stands_alone(daemon, port))
        return;
    if (is_in_use(daemon, port) && drain->promise == PROMISE_KEPT) {
        drain->promise = PROMISE_BROKEN;
        log_line(&daemon->log, LOG_WARNING,
                 "%s is drained but %s again, because there is no longer an undrained path around "
                 "it; do not %s",
                 name_of(daemon, port), whole ? "passes on others' frames" : "forwards",
                 whole ? "stop it" : "pull its cable");
    } else if (!is_in_use(daemon, port) &&
               spn_router_status(daemon->router).step == SPN_STEP_SETTLED) {
        if (drain->promise == PROMISE_BROKEN)
            log_line(&daemon->log, LOG_NOTICE, "%s is drained, and no longer in use",
                     name_of(daemon, port));
        drain->promise = PROMISE_KEPT;
    }
}

void drain_advance(struct daemon *daemon)
{
    begin_if_asked(daemon, SPN_PORT_NONE);
    review_promise(daemon, SPN_PORT_NONE);
    PORTSET_EACH (number, &daemon->active_ports) {
        begin_if_asked(daemon, number);
        review_promise(daemon, number);
    }
}

void drain_warn_of_reload(struct daemon *daemon, const struct config *new)
{
    const struct port_terms before = forecast_terms(daemon);
    struct port_terms after = before;
    struct error *warning = &daemon->reload_warning;

    PORTSET_EACH (number, &daemon->active_ports) {
        const struct config_port *kept = config_find_port(new, ports_name(daemon, number));
        const struct daemon_port port = {.config.cost = kept ? kept->cost : 0,
                                         .speed_mbps = daemon->ports[number].speed_mbps};

        after.costs[number] = kept ? port_cost(&port) : 0;
    }
    if (forecast_check(daemon, &before, &after, FORECAST_AHEAD, warning) != -EBUSY) {
        *warning->message = '\0';
        return;
    }
    error_prefix(warning, "the new configuration can put ");
    log_line(&daemon->log, LOG_WARNING, "%s", warning->message);
}
