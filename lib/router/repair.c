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

/* The ends of a replacement report it open only if the link was disabled: drills wait for that. */
enum repair_news {
    NEWS_CLOSED = 1,
    NEWS_DISABLED = 2,
    NEWS_LOW_END_OPEN = 4,
    NEWS_HIGH_END_OPEN = 8,
    NEWS_ALL = 15,
};

void repair_arm(struct spn_router *router)
{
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

/* NULL past the limit: further losses are left to the next epoch. */
static struct lost_link *find_loss(struct repair *repair, struct link_key key)
{
    for (uint32_t i = 0; i < repair->known_count; i++)
        if (link_key_compare(repair->known[i].key, key) == 0)
            return &repair->known[i];
    if (repair->known_count == COUNT_OF(repair->known))
        return NULL;
    repair->known[repair->known_count] = (struct lost_link){.key = key};
    return &repair->known[repair->known_count++];
}

/* This router's end of the replacement for a lost link, if it has one that still works. */
static const struct router_port *replacement_port(const struct spn_router *router,
                                                  struct link_key lost)
{
    VEC_EACH (replacement, &router->repair.replacements) {
        if (link_key_compare(replacement->lost, lost) != 0)
            continue;
        ROUTER_PORT_EACH (port, router)
            if (port->grafted && link_key_compare(port->grafted_key, replacement->substitute) == 0)
                return port;
    }
    return NULL;
}

static void flood_news(struct spn_router *router, const struct router_port *from,
                       struct lost_link *loss, uint8_t news)
{
    struct writer *draft = router_draft(router);

    loss->news |= news;
    epoch_id_write(draft, router->repair.epoch);
    link_key_write(draft, loss->key);
    write_u8(draft, loss->news);
    router_flood(router, from, MESSAGE_REPAIR);
    router_transmit(router);
    if (loss->news == NEWS_ALL)
        status_emit(router, (struct spn_event){.kind = SPN_EVENT_REPAIR, .port = SPN_PORT_NONE});
}

static void open_replacement(struct spn_router *router, const struct router_port *port,
                             struct lost_link *loss)
{
    const bool low_end = port->grafted_key.low == router->host.node;

    portset_add(&router->forwarding.plan.branches, port->link.port);
    router->forwarding.confirmed = false;
    forwarding_commit(router);
    router->counters.repairs++;
    status_emit(router, (struct spn_event){.kind = SPN_EVENT_REPAIR, .port = port->link.port});
    if (loss->news & NEWS_DISABLED && router->forwarding.confirmed)
        flood_news(router, NULL, loss, low_end ? NEWS_LOW_END_OPEN : NEWS_HIGH_END_OPEN);
}

static void learn(struct spn_router *router, const struct router_port *from,
                  struct lost_link report)
{
    struct lost_link *loss = find_loss(&router->repair, report.key);

    if (!loss || !(report.news & ~loss->news))
        return;

    const bool first = !loss->news;
    flood_news(router, from, loss, report.news);
    if (first) {
        const struct router_port *port = replacement_port(router, loss->key);

        if (port)
            open_replacement(router, port, loss);
        forwarding_flush(router);
    }
}

void repair_note_loss(struct spn_router *router, const struct router_port *port,
                      enum spn_reason reason)
{
    struct repair *repair = &router->repair;
    const uint8_t news = NEWS_CLOSED | (reason == SPN_REASON_DISABLED ? NEWS_DISABLED : 0);

    if (repair->epoch.number && port->grafted && repair->own_count < COUNT_OF(repair->own) &&
        spn_plan_uses(&router->forwarding.plan, port->link.port))
        repair->own[repair->own_count++] = (struct lost_link){port->grafted_key, news};
}

/* The epoch's many messages would compete with the news for processors, so the epoch waits. */
static spn_time head_start(const struct spn_router *router)
{
    return MIN(2 * SPN_MS + router->topology.site_count * (SPN_MS / 10), 25 * SPN_MS);
}

void repair_announce(struct spn_router *router)
{
    struct repair *repair = &router->repair;

    while (repair->own_count && router->forwarding.confirmed) {
        learn(router, NULL, repair->own[--repair->own_count]);
        if (!repair->head_start_until)
            repair->head_start_until = router->host.now + head_start(router);
    }
}

int repair_receive(struct spn_router *router, struct router_port *port, struct reader *body)
{
    const struct epoch_id epoch = epoch_id_read(body);
    const struct link_key key = link_key_read(body);
    const uint8_t news = read_u8(body) & NEWS_ALL;

    if (body->failed || !epoch.number || !(news & NEWS_CLOSED))
        return -EBADMSG;
    if (epoch_id_compare(epoch, router->repair.epoch) == 0)
        learn(router, port, (struct lost_link){key, news});
    return 0;
}
