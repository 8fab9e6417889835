/*
 * Repair of a shared tree, ahead of the epoch that the failure starts.
 *
 * A router that loses a link closes it, and then floods the news. Every router that still has the
 * same tree, and has not pruned for another, works out the least spanning tree of the surveyed
 * topology without the links that it knows to be lost. It opens its own links in that tree: the
 * *replacements*. The old tree's links count as lighter than all others, so they all stay.
 *
 * Why any number of failures at once is safe, though routers hear of them in any order: suppose a
 * cycle forms, and take its heaviest link. The other links of the cycle are open, so nobody has
 * heard that they are lost. But then they join that link's ends by a lighter path, and no least
 * tree has it.
 */
#include <errno.h>

#include "lib/router/router.h"

/* The ends of a replacement report it open only if the link was disabled: drills wait for that. */
enum repair_news {
    NEWS_CLOSED = 1,
    NEWS_DISABLED = 2,
    NEWS_LOW_END_OPEN = 4,
    NEWS_HIGH_END_OPEN = 8,
    NEWS_REPAIRED = 15,
    NEWS_SPARE = 16, /* the link carried nothing */
    NEWS_ALL = 31,
};

void repair_arm(struct spn_router *router)
{
    if (router_tree(router) == SPN_TREE_MST)
        router->repair.epoch = router->epoch.id;
}

void repair_disarm(struct spn_router *router)
{
    pool_release(&router->pool, router->repair.edges.items);
    router->repair = (struct repair){0};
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
    if (loss->news == NEWS_REPAIRED)
        status_emit(router, (struct spn_event){.kind = SPN_EVENT_REPAIR, .port = SPN_PORT_NONE});
}

static void open_replacement(struct spn_router *router, const struct router_port *port,
                             struct lost_link *loss)
{
    const bool low_end = port->grafted_key.low == router->host.node;

    portset_add(&router->forwarding.plan.branches, port->link.port);
    forwarding_commit_opening(router);
    router->counters.repairs++;
    status_emit(router, (struct spn_event){.kind = SPN_EVENT_REPAIR, .port = port->link.port});
    if (loss->news & NEWS_DISABLED && router->forwarding.confirmed)
        flood_news(router, NULL, loss, low_end ? NEWS_LOW_END_OPEN : NEWS_HIGH_END_OPEN);
}

static void replace(struct spn_router *router, struct lost_link *loss)
{
    const edge_list *edges = &router->repair.edges;

    if (!edges->count)
        return;
    VEC_EACH (edge, edges)
        edge->lost |= link_key_compare(edge->key, loss->key) == 0;

    key_list wanted =
        topology_replacements(&router->pool, &router->topology, edges, router->host.node);
    ROUTER_PORT_EACH (port, router)
        if (port->grafted && key_list_has(&wanted, port->grafted_key) &&
            !spn_plan_uses(&router->forwarding.plan, port->link.port))
            open_replacement(router, port, loss);
    VEC_RELEASE(&router->pool, &wanted);
}

static bool has_spare_link(const struct spn_router *router)
{
    ROUTER_PORT_EACH (port, router)
        if (port->grafted && !spn_plan_uses(&router->forwarding.plan, port->link.port))
            return true;
    return false;
}

void repair_prepare(struct spn_router *router)
{
    struct repair *repair = &router->repair;

    if (router_tree(router) != SPN_TREE_MST || !has_spare_link(router))
        return;
    repair->edges = topology_edges(&router->pool, &router->topology);
    for (uint32_t i = 0; i < repair->known_count; i++) /* news that overtook the survey */
        replace(router, &repair->known[i]);
}

static void learn(struct spn_router *router, const struct router_port *from,
                  struct lost_link report)
{
    struct lost_link *loss = find_loss(&router->repair, report.key);

    if (!loss || !(report.news & ~loss->news))
        return;

    const bool first = !loss->news;
    flood_news(router, from, loss, report.news);
    if (first)
        replace(router, loss);
    if (first && !(report.news & NEWS_SPARE))
        forwarding_flush(router);
}

/* The first release would forget its addresses for a spare link too, so it is told of none. */
static uint8_t news_of(const struct spn_router *router, spn_port port, enum spn_reason reason)
{
    if (spn_plan_uses(&router->forwarding.plan, port))
        return NEWS_CLOSED | (reason == SPN_REASON_DISABLED ? NEWS_DISABLED : 0);
    return router->capabilities & SPN_CAPABILITY_SPARE_REPAIR ? NEWS_CLOSED | NEWS_SPARE : 0;
}

void repair_note_loss(struct spn_router *router, const struct router_port *port,
                      enum spn_reason reason)
{
    struct repair *repair = &router->repair;
    const uint8_t news = news_of(router, port->link.port, reason);

    if (repair->epoch.number && port->grafted && news && repair->own_count < COUNT_OF(repair->own))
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
