/* A router's ports, and what it does when their adjacencies come and go. */
#include <errno.h>

#include "lib/base/id.h"
#include "lib/router/router.h"

static struct spn_router *router_of(struct link_host *host)
{
    return CONTAINER_OF(host, struct spn_router, host);
}

static void emit(struct spn_router *router, enum spn_event_kind kind, const struct link *link,
                 enum spn_reason reason)
{
    status_emit(router, (struct spn_event){.kind = kind,
                                           .port = link->port,
                                           .neighbor = spn_node_id(link->peer.node),
                                           .reason = reason});
}

static void on_up(struct link_host *host, const struct link *link)
{
    struct spn_router *router = router_of(host);
    struct router_port *port = router->ports[link->port];

    port->peer_epoch = (struct epoch_id){0};
    port->owed_records = port->owed_resumed = true;
    port->invited = port->inviting = port->drained_there = false;
    emit(router, SPN_EVENT_ADJACENCY_UP, link, SPN_REASON_NONE);
}

static void on_held(struct link_host *host, const struct link *link)
{
    struct spn_router *router = router_of(host);

    /*
     * An epoch under way may wait for this neighbour in vain. Worse, its graft could open the port
     * after the hold has ended and the cable has moved. The next epoch ends the grace.
     */
    if (router->epoch.step != SPN_STEP_SETTLED)
        epoch_mark_stale(router, STALE_NEIGHBOR_RESTARTING);
    portset_remove(&router->epoch.members, link->port);
    emit(router, SPN_EVENT_GRACE, link, SPN_REASON_NONE);
}

static void alarm_if_left_behind(struct spn_router *router, const struct link *link,
                                 enum spn_reason reason)
{
    const struct id_text neighbor = id_format(spn_node_id(link->peer.node));
    const char *step = spn_step_name(router->epoch.step);

    if (reason == SPN_REASON_SILENT && link->damping.last_failure == FAILURE_HURRIED)
        alarm_raise(router, SPN_ALARM_STALLED, ALARM_DURATION,
                    "%s was silent in the step %s, and was left behind before its dead-ms",
                    neighbor.text, step);
    else if (reason == SPN_REASON_STALLED && link->peer.unacceptable == reason)
        alarm_raise(router, SPN_ALARM_STALLED, ALARM_DURATION,
                    "this router kept %s waiting, and was left behind", neighbor.text);
    else if (reason == SPN_REASON_STALLED)
        alarm_raise(router, SPN_ALARM_STALLED, ALARM_DURATION,
                    "%s kept the step %s waiting, and was left behind", neighbor.text, step);
}

/* The record has an older router's name, and any change of name, but goes when its router does. */
static void remember_name(const struct spn_router *router, struct far_end *far_end)
{
    const struct spn_record *record = spn_router_record(router, spn_node_id(far_end->hello.node));

    if (record)
        memcpy(far_end->introduction.router, record->name, SPN_NAME_SIZE);
}

static void on_lost(struct link_host *host, const struct link *link, enum spn_reason reason)
{
    struct spn_router *router = router_of(host);
    struct router_port *port = router->ports[link->port];

    if (port->grafted || epoch_includes(router, port))
        epoch_mark_stale(router, STALE_LINK_LOST);
    repair_note_loss(router, port, reason);
    forwarding_close_port(router, link->port);
    port->grafted = false;
    port->down = reason;
    remember_name(router, &port->link.far_end);
    emit(router, SPN_EVENT_ADJACENCY_DOWN, link, reason);
    alarm_if_left_behind(router, link, reason);
}

void ports_listen(struct spn_router *router)
{
    router->host.up = on_up;
    router->host.held = on_held;
    router->host.lost = on_lost;
}

static uint8_t avoidance_here(const struct spn_router *router, const struct link *link)
{
    return (link->settings.drained ? SPN_AVOID_DRAINED : 0) |
           (damping_reason(&link->damping) ? SPN_AVOID_HELD_OUT : 0) |
           (forwarding_shuns_transit(router) ? SPN_AVOID_FAULT : 0);
}

/* The first release does not say why, but it has only one reason. */
static uint8_t avoidance_there(const struct router_port *port)
{
    const struct hello *hello = &port->link.far_end.hello;

    if (hello->capabilities & SPN_CAPABILITY_HEALTH)
        return hello->avoidance;
    return port->drained_there ? SPN_AVOID_DRAINED : 0;
}

void ports_advance(struct spn_router *router)
{
    ROUTER_PORT_EACH (port, router) {
        struct link *link = &port->link;
        const enum spn_reason before = port->down;

        link->avoidance = avoidance_here(router, link);
        port->down = link_has_neighbor(link) ? SPN_REASON_NONE : link_down_reason(link);
        if (port->down && port->down != before)
            status_emit(router,
                        (struct spn_event){.kind = SPN_EVENT_NO_ADJACENCY,
                                           .port = link->port,
                                           .neighbor = spn_node_id(link->far_end.hello.node),
                                           .reason = port->down});
    }
}

void ports_describe_ends(const struct spn_router *router, const struct router_port *port,
                         struct spn_port_status *status)
{
    const struct link *link = &port->link;
    const spn_node heard = link->far_end.hello.node;
    const spn_id id = heard ? spn_node_id(heard) : port->reported.neighbor;
    const struct spn_record *record = spn_router_record(router, id);
    const char *introduced = link->far_end.introduction.router;

    status->last_neighbor = id;
    memcpy(status->last_neighbor_name,
           record && (link->up || !*introduced) ? record->name : introduced, SPN_NAME_SIZE);
    memcpy(status->last_neighbor_port, link->far_end.introduction.port, SPN_PORT_NAME_SIZE);
    status->avoided_here = avoidance_here(router, link);
    status->avoided_there = avoidance_there(port);
    if (!status->neighbor)
        far_end_explain(link, link_down_reason(link), status);
}

void ports_drop_all(struct spn_router *router, enum spn_reason reason)
{
    ROUTER_PORT_EACH (port, router)
        link_drop(&port->link, reason);
}

/* Ports are not in a pool: they must outlive running out of memory. */
static int add_port(struct spn_router *router, spn_port number)
{
    if (number >= router->port_count) {
        struct router_port **ports = reallocarray(router->ports, number + 1, sizeof(*ports));

        if (!ports)
            return -ENOMEM;
        router->ports = ports;
        while (router->port_count <= number)
            ports[router->port_count++] = NULL;
    }
    router->ports[number] = calloc(1, sizeof(struct router_port));
    if (!router->ports[number])
        return -ENOMEM;
    link_init(&router->ports[number]->link, &router->host, &router->pool, number);
    return 0;
}

int spn_router_set_port(struct spn_router *router, spn_port port,
                        const struct spn_port_settings *settings, spn_time now)
{
    if (port >= SPN_MAX_PORTS || !settings->cost || settings->cost > SPN_MAX_COST)
        return -EINVAL;
    ROUTER_PORT_EACH (other, router)
        if (other->link.port != port && other->link.settings.id == settings->id)
            return -EEXIST;
    if (!router_find_port(router, port) && add_port(router, port) < 0)
        return -ENOMEM;

    struct link *link = &router->ports[port]->link;
    if (settings->cost != link->settings.cost || settings->drained != link->settings.drained)
        router->costs_changed |= link->up;
    router->host.now = now;
    link_configure(link, settings);
    return 0;
}

void spn_router_remove_port(struct spn_router *router, spn_port port, spn_time now)
{
    if (!router_find_port(router, port))
        return;

    struct link *link = &router->ports[port]->link;
    router->host.now = now;
    link->settings.disabled = true;
    link_check(link);
    link_transmit(link); /* a last hello tells the neighbour */
    free(router->ports[port]);
    router->ports[port] = NULL;
}

void ports_free(struct spn_router *router)
{
    for (spn_port port = 0; port < router->port_count; port++)
        free(router->ports[port]);
    free(router->ports);
}
