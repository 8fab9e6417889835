/*
 * The switchover from the old trees, which have kept forwarding, to the new.
 *
 *   Prune    A router closes all that is not in the new trees.
 *   Barrier  Once the forwarder confirms that, and its children have reported, it reports.
 *   Graft    The origin sends the word down, and each router opens what is new.
 *
 * Why it cannot loop: take a cycle of open ports, and the last switchover under which one of them
 * was opened. Every router of that epoch had pruned to its tree before, and none has opened
 * anything else on the cycle since. So the cycle lies within one tree, which is absurd.
 *
 * What is in both the old trees and the new is never touched.
 */
#include <errno.h>

#include "lib/router/router.h"

enum switchover_message {
    SWITCHOVER_READY,
    SWITCHOVER_GRAFT,
};

static void emit(struct spn_router *router, enum spn_event_kind kind)
{
    status_emit(router,
                (struct spn_event){.kind = kind,
                                   .port = SPN_PORT_NONE,
                                   .interim = router->epoch.step == SPN_STEP_INTERIM_SWITCHOVER});
}

static void prune(struct spn_router *router)
{
    struct forwarding *forwarding = &router->forwarding;

    repair_note_prune(router);
    forwarding->broken |= !plan_equal(&forwarding->plan, &router->epoch.next);
    if (plan_intersect(&forwarding->plan, &router->epoch.next)) {
        forwarding->confirmed = false;
        router_transmit(router); /* let the neighbours finish their runs meanwhile */
    }
    forwarding_commit(router);
    emit(router, SPN_EVENT_PRUNE);
}

void switchover_begin(struct spn_router *router)
{
    struct forwarding *forwarding = &router->forwarding;

    prune(router);
    router->epoch.barrier = (struct barrier){
        .awaited = router->epoch.children,
        .changed = forwarding->broken,
        .missed_graft = forwarding->mid_switchover,
    };
    forwarding->mid_switchover = true;
}

static void graft(struct spn_router *router, bool changed)
{
    struct epoch *epoch = &router->epoch;
    struct forwarding *forwarding = &router->forwarding;

    write_u8(steps_draft(router, SWITCHOVER_GRAFT), changed);
    PORTSET_EACH (child, &epoch->children)
        router_send(router, router->ports[child], MESSAGE_STEP);
    router_transmit(router);

    repair_note_graft(router);
    if (!plan_equal(&forwarding->plan, &epoch->next)) {
        plan_assign(&router->pool, &forwarding->plan, &epoch->next);
        forwarding_commit_opening(router);
    }
    if (changed || epoch->barrier.missed_graft)
        forwarding_flush(router);
    forwarding->broken = forwarding->mid_switchover = false;
    ROUTER_PORT_EACH (port, router) {
        port->grafted = epoch_includes(router, port);
        port->grafted_key = link_key_of(router->host.node, &port->snapshot);
    }

    epoch->barrier.grafted = true;
    epoch->stats.switched = router->host.now;
    router->counters.switches++;
    emit(router, SPN_EVENT_SWITCH);
}

/*
 * The rule that keeps the network free of loops. An access port that is in doubt may share its
 * segment with an open one, in a piece of the network that this switchover would join to ours.
 */
static bool may_report(const struct spn_router *router)
{
    return router->forwarding.confirmed && !router->access.doubts &&
           portset_empty(&router->epoch.barrier.awaited);
}

struct spn_portset switchover_awaited(const struct spn_router *router)
{
    struct spn_portset awaited = router->epoch.barrier.awaited;

    if (router->epoch.barrier.reported && router->epoch.parent != SPN_PORT_NONE)
        portset_add(&awaited, router->epoch.parent);
    return awaited;
}

bool switchover_advance(struct spn_router *router)
{
    struct epoch *epoch = &router->epoch;

    if (!epoch->barrier.reported && may_report(router)) {
        epoch->barrier.reported = true;
        if (epoch->parent == SPN_PORT_NONE) {
            graft(router, epoch->barrier.changed);
        } else {
            write_u8(steps_draft(router, SWITCHOVER_READY), epoch->barrier.changed);
            router_send(router, router->ports[epoch->parent], MESSAGE_STEP);
        }
    }
    return epoch->barrier.grafted;
}

int switchover_receive(struct spn_router *router, struct router_port *port, uint8_t type,
                       struct reader *body)
{
    struct barrier *barrier = &router->epoch.barrier;
    const spn_port from = port->link.port;
    const bool changed = read_u8(body) & 1;

    if (type > SWITCHOVER_GRAFT)
        return 0;
    if (body->failed)
        return -EBADMSG;
    if (type == SWITCHOVER_READY && spn_portset_has(&barrier->awaited, from)) {
        portset_remove(&barrier->awaited, from);
        barrier->changed |= changed;
        return 0;
    }
    if (type == SWITCHOVER_GRAFT && from == router->epoch.parent && barrier->reported) {
        graft(router, changed);
        return 0;
    }
    return -EBADMSG;
}
