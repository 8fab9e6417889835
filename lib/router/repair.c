/*
 * Repair of a shared tree, ahead of the epoch that the failure starts.
 *
 * A router that loses a tree link closes it, and then floods the news. The two ends of that link's
 * replacement open it at once, if they still have the same tree and have not pruned for another.
 *
 * Why any number of failures at once is safe: suppose a cycle forms, and take its heaviest
 * replacement. The cycle crosses that replacement's cut a second time. The only tree link across
 * the cut is closed, so the second crossing is another, lighter replacement. But a replacement is
 * the lightest link across its cut.
 */
#include <errno.h>

#include "lib/router/router.h"

void repair_arm(struct spn_router *router)
{
    PORT_EACH (port, router) {
        port->grafted = epoch_includes(router, port);
        port->grafted_key = link_key_of(router->host.node, &port->terms);
    }
    if (router_tree(router) == SPN_TREE_MST)
        router->repair.epoch = router->epoch.id;
}

void repair_disarm(struct spn_router *router)
{
    pool_release(&router->pool, router->repair.replacements.items);
    router->repair = (struct repair){0};
}

void repair_prepare(struct spn_router *router)
{
    if (router_tree(router) != SPN_TREE_MST)
        return;

    const replacement_list found =
        topology_replacements(&router->epoch.run.pool, &router->topology, router->host.node);
    VEC_EACH (replacement, &found)
        VEC_PUSH(&router->pool, &router->repair.replacements, *replacement);
}

/* Returns whether that is news. Past the limit, further losses are left to the next epoch. */
static bool remember(struct repair *repair, struct link_key lost)
{
    for (uint32_t i = 0; i < repair->lost_count; i++)
        if (link_key_compare(repair->lost[i], lost) == 0)
            return false;
    if (repair->lost_count == COUNT_OF(repair->lost))
        return false;
    repair->lost[repair->lost_count++] = lost;
    return true;
}

static void open_replacement(struct spn_router *router, struct link_key substitute)
{
    struct forwarder *forwarder = &router->forwarder;

    PORT_EACH (port, router) {
        if (!port->grafted || link_key_compare(port->grafted_key, substitute) != 0 ||
            spn_plan_uses(&forwarder->plan, port->link.port))
            continue;
        portset_add(&forwarder->plan.branches, port->link.port);
        forwarder->confirmed = false;
        forwarder_commit(router);
        router->counters.repairs++;
        status_emit(router, (struct spn_event){.kind = SPN_EVENT_REPAIR, .port = port->link.port});
    }
}

static void act_on_loss(struct spn_router *router, const struct port *from, struct link_key lost)
{
    const struct repair *repair = &router->repair;

    if (!remember(&router->repair, lost))
        return;
    epoch_id_write(router_draft(router), repair->epoch);
    link_key_write(&router->draft, lost);
    router_flood(router, from, MESSAGE_REPAIR);
    router_transmit(router);

    VEC_EACH (replacement, &repair->replacements)
        if (link_key_compare(replacement->lost, lost) == 0)
            open_replacement(router, replacement->substitute);
    forwarder_flush(router);
}

void repair_note_loss(struct spn_router *router, const struct port *port)
{
    struct repair *repair = &router->repair;

    if (repair->epoch.number && port->grafted && repair->own_count < COUNT_OF(repair->own) &&
        spn_plan_uses(&router->forwarder.plan, port->link.port))
        repair->own[repair->own_count++] = port->grafted_key;
}

void repair_announce(struct spn_router *router)
{
    struct repair *repair = &router->repair;

    while (repair->own_count && router->forwarder.confirmed)
        act_on_loss(router, NULL, repair->own[--repair->own_count]);
}

int repair_receive(struct spn_router *router, struct port *port, struct reader *body)
{
    const struct epoch_id epoch = epoch_id_read(body);
    const struct link_key lost = link_key_read(body);

    if (body->failed || !epoch.number)
        return -EBADMSG;
    if (epoch_id_compare(epoch, router->repair.epoch) == 0)
        act_on_loss(router, port, lost);
    return 0;
}
