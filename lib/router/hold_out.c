/*
 * Whether the network can do without a link that is held out (lib/link/damping.h).
 *
 * Such a link counts as drained in any epoch, so the trees use it only where no other will do. If
 * they do not use it, it loses its adjacency, and no epoch waits for it. Only links that carry
 * nothing are ever dropped this way, so any number can go at once without splitting the network.
 *
 * The link is *needed* again when a settled epoch shows that its far end is not in the network. A
 * router that keeps failing is never in the network, so it is needed only for what lies behind it.
 * Its hellos say whether anything does, from the leaders that its own neighbours name.
 */
#include "lib/router/router.h"

static enum onward find_onward(const struct spn_router *router)
{
    uint32_t count = 0;
    spn_id first = 0;

    ROUTER_PORT_EACH (port, router) {
        const struct link *link = &port->link;
        const spn_id leader = link->up ? router->leader : link->peer.whereabouts.leader;

        if (!link_could_serve(link))
            continue;
        if (count++ == 0)
            first = leader;
        else if (leader != first)
            return ONWARD_ELSEWHERE;
    }
    return count > 1 ? ONWARD_BACK : ONWARD_NOWHERE;
}

/* Either sign can be missing: the first release names no leader, and there may be no survey. */
static bool is_in_network(const struct spn_router *router, const struct peer *peer)
{
    return topology_has_id(&router->topology, spn_node_id(peer->node)) ||
           peer->whereabouts.leader == router->leader;
}

static bool is_only_way(const struct spn_router *router, const struct link *link)
{
    const struct damping *damping = &link->damping;

    if (is_in_network(router, &link->peer))
        return false;
    if (damping->lossy || damping->last_failure == FAILURE_LINK)
        return true;
    if (link->peer.whereabouts.onward == ONWARD_NOWHERE) /* a stub: its one link may be the cause */
        return damping->last_failure <= FAILURE_HURRIED || !link_can(link, SPN_CAPABILITY_HOLD_OUT);
    return link->peer.whereabouts.onward == ONWARD_ELSEWHERE;
}

/* The hold-off lets the rest of the network finish the epoch that left the link unused. */
static bool is_idle(const struct spn_router *router, const struct router_port *port)
{
    return port->grafted && !spn_plan_uses(&router->forwarding.plan, port->link.port) &&
           router->host.now >= router->holdoff_until;
}

static void report(struct spn_router *router, struct router_port *port, enum spn_reason reason)
{
    if (reason == port->held_out)
        return;
    if (!reason || !port->held_out)
        router->costs_changed |= epoch_includes(router, port);
    port->held_out = reason;
    status_emit(router,
                (struct spn_event){.kind = reason ? SPN_EVENT_HELD_OUT : SPN_EVENT_READMITTED,
                                   .port = port->link.port,
                                   .neighbor = spn_node_id(port->link.peer.node),
                                   .reason = reason});
}

void hold_out_advance(struct spn_router *router)
{
    const bool settled = router->lifecycle == LIFECYCLE_RUNNING && epoch_is_settled(router);

    ROUTER_PORT_EACH (port, router) {
        struct link *link = &port->link;

        report(router, port, damping_reason(&link->damping));
        if (!settled || !port->held_out)
            continue;
        if (!link_has_neighbor(link))
            link->damping.needed = is_only_way(router, link);
        else if (is_idle(router, port))
            link_drop(link,
                      port->held_out == SPN_REASON_LOSSY ? SPN_REASON_LOSSY : SPN_REASON_DAMPED);
    }
    router->host.whereabouts = (struct whereabouts){router->leader, find_onward(router)};
}
