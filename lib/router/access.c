/* A router's access ports: the driver's calls, and what the operator is told of them. */
#include <errno.h>

#include "lib/router/router.h"

/* An alarm lasts so much longer than a holding time, within which a lasting cause renews it. */
#define ALARM_LINGER (10 * SPN_SECOND)

enum {
    /* At a time. Each may take a millisecond, in which no claim is read and the trees wait. */
    MAX_OPENINGS = 16,
};

/* Adding and removing */

static void draw_secret(struct spn_router *router)
{
    const struct spn_driver *driver = &router->host.driver;

    for (size_t i = 0; i < sizeof(router->access.secret); i += sizeof(uint64_t))
        put_integer(router->access.secret + i, driver->random(driver->context), sizeof(uint64_t));
}

/* They are not in a pool: like other ports, they must outlive running out of memory. */
static struct access_port *add_port(struct spn_router *router, spn_access number)
{
    struct access *access = &router->access;

    if (!access->ports) {
        access->ports = calloc(SPN_MAX_ACCESS, sizeof(*access->ports));
        if (!access->ports)
            return NULL;
        draw_secret(router);
    }
    access->port_count = (spn_access)MAX(access->port_count, number + 1);
    return access->ports[number] = calloc(1, sizeof(struct access_port));
}

static void start_port(struct spn_router *router, struct access_port *port)
{
    const struct spn_access_settings *settings = &port->settings;

    port->open = settings->found_open;
    port->watched = settings->guard == SPN_GUARD_ALARM || (settings->guard && port->open);
    port->reason = port->open ? SPN_REASON_NONE : SPN_REASON_LISTENING;
    port->sent_at = router->host.now;
    election_begin(router, port);
    if (port->closing && settings->present && settings->carrier) {
        port->closing = false;
        election_doubt(router, port);
    }
}

static void change_port(struct spn_router *router, struct access_port *port,
                        const struct spn_access_settings *before)
{
    const struct spn_access_settings *settings = &port->settings;
    const bool was_watched = port->watched;

    port->watched = settings->guard == SPN_GUARD_ALARM || (settings->guard && was_watched);
    port->closing &= !port->watched;
    if (settings->present != before->present || settings->carrier != before->carrier ||
        settings->carrier_changes != before->carrier_changes || port->watched != was_watched) {
        election_begin(router, port);
    } else if (port->open &&
               (settings->drained != before->drained || settings->priority != before->priority)) {
        port->due_at = router->host.now;
        port->settles_at = router->host.now + election_holding_time(router);
    }
}

int spn_router_set_access(struct spn_router *router, spn_access port,
                          const struct spn_access_settings *settings, spn_time now)
{
    const struct spn_driver *driver = &router->host.driver;
    struct access_port *known = access_find(&router->access, port);

    if (port >= SPN_MAX_ACCESS || settings->guard > SPN_GUARD_ALARM || !driver->claim ||
        !driver->set_access || !memchr(settings->name, 0, sizeof(settings->name)))
        return -EINVAL;

    struct access_port *state = known ? known : add_port(router, port);
    if (!state)
        return -ENOMEM;

    const struct spn_access_settings before = state->settings;
    const size_t length = strlen(settings->name);
    state->number = port;
    state->settings = *settings;
    memset(state->settings.name + length, 0,
           sizeof(settings->name) - length); /* it is sent whole */
    router->host.now = now;
    router->access.due_at = 0;
    if (known)
        change_port(router, state, &before);
    else
        start_port(router, state);
    return 0;
}

void spn_router_remove_access(struct spn_router *router, spn_access port)
{
    if (!access_find(&router->access, port))
        return;
    hosts_discard(router->access.ports[port]);
    free(router->access.ports[port]);
    router->access.ports[port] = NULL;
    router->access.due_at = 0;
}

void access_free(struct spn_router *router)
{
    for (spn_access port = 0; port < router->access.port_count; port++)
        spn_router_remove_access(router, port);
    free(router->access.ports);
}

/* Telling the operator */

static enum spn_reason why_closed(const struct spn_router *router, const struct access_port *port)
{
    if (!port->settings.present)
        return SPN_REASON_MISSING;
    if (!port->settings.carrier)
        return SPN_REASON_NO_CARRIER;
    if (port->open)
        return SPN_REASON_NONE;
    if (router->lifecycle == LIFECYCLE_CLOSING)
        return SPN_REASON_STOPPED;
    if (election_is_recent(router, MAX(port->incumbent.evident_at, port->outranked_at)))
        return SPN_REASON_STANDBY;
    if (election_is_recent(router, port->returned_at))
        return SPN_REASON_LOOP;
    return port->failed_at ? SPN_REASON_FAULT : SPN_REASON_LISTENING;
}

static struct spn_access_status describe(const struct spn_router *router,
                                         const struct access_port *port)
{
    const enum spn_reason reason = why_closed(router, port);
    struct spn_access_status status = {.forwarding = !reason, .reason = reason};

    if (reason == SPN_REASON_STANDBY && election_is_recent(router, port->incumbent.evident_at)) {
        status.instead = spn_node_id(port->incumbent.node);
        memcpy(status.instead_port, port->incumbent.name, sizeof(status.instead_port));
    }
    status.settling = reason == SPN_REASON_LISTENING || port->in_doubt ||
                      (router->host.now < port->settles_at && !status.instead);
    return status;
}

struct spn_access_status spn_router_access_status(const struct spn_router *router, spn_access port)
{
    const struct access_port *state = access_find(&router->access, port);

    return state ? describe(router, state)
                 : (struct spn_access_status){.reason = SPN_REASON_MISSING};
}

static void report(struct spn_router *router, struct access_port *port)
{
    const struct spn_access_status status = describe(router, port);

    if (status.reason == port->reason && status.instead == port->instead)
        return;
    port->reason = status.reason;
    port->instead = status.instead;
    status_emit(router, (struct spn_event){.kind = status.forwarding ? SPN_EVENT_ACCESS_OPEN
                                                                     : SPN_EVENT_ACCESS_CLOSED,
                                           .port = SPN_PORT_NONE,
                                           .access = port->number,
                                           .reason = status.reason,
                                           .neighbor = status.instead});
}

void access_alarm_loop(struct spn_router *router, const struct access_port *port)
{
    const char *outcome = "had a second way into the network, and the port was closed to end that";

    if (port->settings.guard == SPN_GUARD_ALARM)
        outcome = "has a second way into the network, and 'loop-guard: alarm' leaves the port open";
    else if (!port->open)
        outcome = "has a second way into the network, so the port is held closed; remove the "
                  "cable, or list the ports under 'access-ports'";
    alarm_raise(router, SPN_ALARM_LOOP, election_holding_time(router) + ALARM_LINGER,
                "the segment of port %s %s", port->settings.name, outcome);
}

int access_set(struct spn_router *router, const struct access_port *port, bool open)
{
    const struct spn_driver *driver = &router->host.driver;
    const int result = driver->set_access(driver->context, port->number, open);

    if (result != 0 && result != -ENOLINK) { /* which the driver is about to report */
        const char *cause = driver->install_error ? driver->install_error(driver->context) : NULL;

        alarm_raise(router, SPN_ALARM_ACCESS, election_holding_time(router) + ALARM_LINGER,
                    "port %s cannot be %s%s%s", port->settings.name, open ? "opened" : "closed",
                    cause ? ": " : "", cause ? cause : "");
    }
    return result;
}

/* Running */

static bool is_held_by_guard(const struct access_port *port)
{
    return port->settings.guard &&
           (port->reason == SPN_REASON_STANDBY || port->reason == SPN_REASON_LOOP);
}

void access_advance(struct spn_router *router)
{
    struct access *access = &router->access;
    const bool rank_fell = rank_review(router);
    const struct access_port *held = NULL;

    if (router->host.now < access->due_at && !rank_fell && router->lifecycle != LIFECYCLE_CLOSING)
        return;
    access->due_at = SPN_NEVER;
    access->doubts = 0;
    access->openings_left = MAX_OPENINGS;
    ACCESS_PORT_EACH (port, router) {
        if (rank_fell && port->open) /* a standby may now be the better */
            port->due_at = router->host.now;
        if (router->host.now < port->settles_at && !rank_knows_piece(router)) /* it cannot yield */
            port->settles_at = router->host.now + election_holding_time(router);

        const spn_time next = election_advance(router, port);
        access->due_at = MIN(access->due_at, next);
        access->doubts += port->in_doubt;
        report(router, port);
        if (!held && is_held_by_guard(port))
            held = port;
    }
    if (held)
        access_alarm_loop(router, held);
}

void access_keep_alive(struct spn_router *router)
{
    ACCESS_PORT_EACH (port, router) {
        if (!port->open) /* the pass that is blocked cannot tell how late it is */
            election_void_old_polls(router, port);
        else if (port->settings.carrier)
            claims_send(router, port, CLAIM_OPEN);
    }
}
