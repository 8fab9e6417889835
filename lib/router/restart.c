/*
 * Stopping, and graceful restart.
 *
 * A router that stops gracefully asks each neighbour to hold its port, and leaves its forwarding
 * state in place. Its successor adopts that state, holds the same ports, and starts an epoch when
 * every former neighbour has shown that it is back. Joining any epoch ends a hold and closes the
 * port unless the neighbour is back, so the proof in switchover.c stands.
 *
 * A neighbour that does not show itself may be restarting too, or the link may have gone silent.
 * The successor cannot tell, but that neighbour can. So the successor floods RESUMED, and a router
 * that holds a port for it gives the port up unless it soon hears the successor there.
 */
#include <errno.h>

#include "lib/router/router.h"

static void close_down(struct spn_router *router)
{
    router->lifecycle = LIFECYCLE_CLOSING;
    router->stop_by = SPN_NEVER;
    ports_drop_all(router, SPN_REASON_STOPPED);
    plan_clear(&router->pool, &router->forwarding.plan);
    router->forwarding.confirmed = false;
    router->forwarding.retry_at = 0;
}

void spn_router_stop(struct spn_router *router, uint32_t grace_ms, spn_time now)
{
    const bool graceful = grace_ms && router->lifecycle == LIFECYCLE_RUNNING &&
                          epoch_is_quiet(router) && router->forwarding.confirmed;

    router->host.now = now;
    router->host.refusal = SPN_REASON_STOPPED;
    router->next_epoch_at = SPN_NEVER;
    if (!graceful) {
        close_down(router);
        return;
    }
    router->lifecycle = LIFECYCLE_ASKING_GRACE;
    router->grace_until = now + MIN(grace_ms, SPN_MAX_GRACE_MS) * SPN_MS;
    router->stop_by = MIN(now + SPN_SECOND, router->grace_until);
    ROUTER_PORT_EACH (port, router)
        link_ask_grace(&port->link, router->grace_until);
}

bool spn_router_stopped(const struct spn_router *router)
{
    const struct forwarding *forwarding = &router->forwarding;

    if (router->lifecycle == LIFECYCLE_CLOSING) /* once it has tried to close its ports */
        return forwarding->confirmed || forwarding->retry_at;
    return router->lifecycle == LIFECYCLE_HANDED_OVER;
}

static void draft_resumed(struct spn_router *router, spn_node node)
{
    struct writer *draft = router_draft(router);

    write_u64(draft, router->epoch.id.number);
    write_u64(draft, node);
}

static void announce_return(struct spn_router *router)
{
    ROUTER_PORT_EACH (port, router) {
        if (port->owed_resumed) {
            draft_resumed(router, router->host.node);
            router_send(router, port, MESSAGE_RESUMED);
        }
        port->owed_resumed = false;
    }
}

static bool has_heard_of_return(const struct spn_router *router, spn_node node)
{
    VEC_EACH (known, &router->epoch.resumed)
        if (*known == node)
            return true;
    return node == router->host.node;
}

int restart_receive_resumed(struct spn_router *router, struct router_port *port,
                            struct reader *body)
{
    struct epoch *epoch = &router->epoch;
    const uint64_t number = read_u64(body);
    const spn_node node = read_u64(body);

    if (body->failed)
        return -EBADMSG;
    /* A later epoch has ended every hold. */
    if (number != epoch->id.number || epoch->step != SPN_STEP_SETTLED ||
        epoch->resumed.count == SPN_MAX_ROUTERS || has_heard_of_return(router, node))
        return 0;
    VEC_PUSH(&epoch->pool, &epoch->resumed, node);
    draft_resumed(router, node);
    router_flood(router, port, MESSAGE_RESUMED);
    ROUTER_PORT_EACH (held, router)
        if (spn_node_id(held->link.peer.node) == spn_node_id(node))
            link_expect_return(&held->link);
    return 0;
}

void restart_advance(struct spn_router *router)
{
    bool any_up = false;
    bool any_absent = false;

    ROUTER_PORT_EACH (port, router) {
        any_up |= port->link.up;
        any_absent |= port->link.held_until && !port->link.confirmed;
    }
    if (router->lifecycle == LIFECYCLE_ADOPTING && !any_absent) {
        epoch_mark_stale(router, STALE_RESTARTED);
    } else if (router->lifecycle == LIFECYCLE_ADOPTING) {
        announce_return(router);
    } else if (router->lifecycle == LIFECYCLE_ASKING_GRACE ||
               router->lifecycle == LIFECYCLE_HANDED_OVER) {
        if (router->epoch.stale || router->host.now >= router->stop_by) {
            close_down(router);
        } else if (!any_up) {
            router->lifecycle = LIFECYCLE_HANDED_OVER;
            router->stop_by = SPN_NEVER;
        }
    }
}
