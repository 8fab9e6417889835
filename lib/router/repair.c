/*
 * Repair of a shared tree, ahead of the epoch that the failure starts.
 *
 * A router that loses a link closes it, and then floods the news. Every router takes the link out
 * of its basis (basis.h), and opens what that now allows: the *replacements*.
 *
 * Why any number of failures at once is safe, though routers hear of them in any order: suppose a
 * cycle forms, and take its heaviest link. The other links of the cycle are open, so nobody has
 * heard that they are lost. But then they join that link's ends by a lighter path, and no least
 * tree has it.
 *
 * A router that has pruned cannot know whether others have grafted. So it keeps a basis for each
 * epoch that may be in force anywhere, and opens only what all of them allow. The argument then
 * holds for the last epoch that grafted. That needs the survey to come before the switchover. In an
 * epoch with an older router it comes after, and there is no repair from the prune until it ends.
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

bool repair_is_steady(const struct spn_router *router)
{
    return router->epoch.capabilities & SPN_CAPABILITY_STEADY_REPAIR &&
           router_tree(router) == SPN_TREE_MST && !router->host.settings.skip_survey;
}

static void drop_bases(struct spn_router *router, uint32_t count)
{
    struct repair *repair = &router->repair;

    for (uint32_t i = 0; i < count; i++)
        basis_free(&repair->bases[i], &router->repair.pool);
    repair->basis_count -= count;
    memmove(repair->bases, repair->bases + count, repair->basis_count * sizeof(*repair->bases));
}

void repair_disarm(struct spn_router *router)
{
    pool_clear(&router->repair.pool);
    router->repair = (struct repair){.pool = router->repair.pool};
}

/* Gives up the bases and the news of all epochs before the present one. */
static void forget_past(struct spn_router *router)
{
    struct repair *repair = &router->repair;
    uint32_t past = 0;
    uint32_t kept = 0;

    repair->since = router->epoch.id;
    repair->installed = (struct epoch_id){0};
    repair->head_start_until = 0;
    while (past < repair->basis_count &&
           epoch_id_compare(repair->bases[past].epoch, repair->since) < 0)
        past++;
    drop_bases(router, past);
    for (uint32_t i = 0; i < repair->known_count; i++)
        if (epoch_id_compare(repair->known[i].epoch, repair->since) >= 0)
            repair->known[kept++] = repair->known[i];
    repair->known_count = kept;
}

/* The rule that keeps repairs free of loops. */
static struct spn_portset allowed_ports(const struct repair *repair)
{
    /* The installed tree has no basis if its survey came last, and was cut short. */
    if (!repair->basis_count || epoch_id_compare(repair->bases[0].epoch, repair->installed) != 0)
        return (struct spn_portset){0};

    struct spn_portset allowed = repair->bases[0].allowed;
    for (uint32_t i = 1; i < repair->basis_count; i++)
        allowed = portset_and(allowed, repair->bases[i].allowed);
    return allowed;
}

/* News of spare links must leave room for that of the tree's own. */
static bool has_room(uint32_t count, struct lost_link loss)
{
    return count < (loss.news & NEWS_SPARE ? MAX_REPAIRS / 2 : MAX_REPAIRS);
}

/* NULL past the limit: further losses are left to the next epoch. */
static struct lost_link *find_loss(struct repair *repair, struct lost_link report)
{
    for (uint32_t i = 0; i < repair->known_count; i++)
        if (epoch_id_compare(repair->known[i].epoch, report.epoch) == 0 &&
            link_key_same_link(repair->known[i].key, report.key))
            return &repair->known[i];
    if (!has_room(repair->known_count, report))
        return NULL;
    report.news = 0;
    repair->known[repair->known_count] = report;
    return &repair->known[repair->known_count++];
}

static void flood_news(struct spn_router *router, const struct router_port *from,
                       struct lost_link *loss, uint8_t news)
{
    struct writer *draft = router_draft(router);

    loss->news |= news;
    epoch_id_write(draft, loss->epoch);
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
    const bool low_end = router->host.node < port->link.peer.node;

    portset_add(&router->forwarding.plan.branches, port->link.port);
    forwarding_commit_opening(router);
    router->counters.repairs++;
    status_emit(router, (struct spn_event){.kind = SPN_EVENT_REPAIR, .port = port->link.port});
    if (loss->news & NEWS_DISABLED && router->forwarding.confirmed)
        flood_news(router, NULL, loss, low_end ? NEWS_LOW_END_OPEN : NEWS_HIGH_END_OPEN);
}

static void open_replacements(struct spn_router *router, struct lost_link *loss)
{
    const struct spn_portset wanted =
        portset_minus(allowed_ports(&router->repair), router->forwarding.plan.branches);

    PORTSET_EACH (port, &wanted)
        open_replacement(router, router->ports[port], loss);
}

/* A later epoch may have the link again, so the news does not count for it. */
static void apply(struct spn_router *router, struct basis *basis, const struct lost_link *loss)
{
    if (epoch_id_compare(basis->epoch, loss->epoch) <= 0)
        basis_remove_link(basis, &router->repair.pool, loss->key);
}

void repair_note_survey(struct spn_router *router)
{
    struct repair *repair = &router->repair;
    const struct epoch *epoch = &router->epoch;

    if (router_tree(router) != SPN_TREE_MST)
        return;
    if (repair->basis_count == MAX_BASES)
        forget_past(router);

    struct basis *basis = &repair->bases[repair->basis_count++];
    *basis = (struct basis){.epoch = epoch->id, .self = router->host.node};
    PORTSET_EACH (port, &epoch->members)
        VEC_PUSH(
            &router->repair.pool, &basis->ports,
            (struct keyed_port){link_key_of(basis->self, &router->ports[port]->snapshot), port});
    basis_build(basis, &router->repair.pool, &router->topology, epoch->next.branches);
    for (uint32_t i = 0; i < repair->known_count; i++) { /* news that overtook the survey */
        apply(router, basis, &repair->known[i]);
        open_replacements(router, &repair->known[i]);
    }
}

static void amend_next_plan(struct spn_router *router)
{
    const struct repair *repair = &router->repair;
    struct spn_portset *branches = &router->epoch.next.branches;

    *branches = portset_or(*branches, repair->bases[repair->basis_count - 1].allowed);
}

void repair_note_prune(struct spn_router *router)
{
    if (repair_is_steady(router))
        amend_next_plan(router);
    else
        forget_past(router);
}

void repair_note_graft(struct spn_router *router)
{
    if (repair_is_steady(router))
        amend_next_plan(router);
    forget_past(router);
    if (router_tree(router) == SPN_TREE_MST)
        router->repair.installed = router->epoch.id;
}

static void learn(struct spn_router *router, const struct router_port *from,
                  struct lost_link report)
{
    struct repair *repair = &router->repair;

    /* An epoch goes ahead of its news, so a later one is from before the numbers began again. */
    if (epoch_id_compare(report.epoch, repair->since) < 0 ||
        epoch_id_compare(report.epoch, router->epoch.id) > 0)
        return;

    struct lost_link *loss = find_loss(repair, report);
    if (!loss || !(report.news & ~loss->news))
        return;

    const bool first = !loss->news;
    flood_news(router, from, loss, report.news);
    if (!first)
        return;
    for (uint32_t i = 0; i < repair->basis_count; i++)
        apply(router, &repair->bases[i], loss);
    open_replacements(router, loss);
    if (!(report.news & NEWS_SPARE))
        forwarding_flush(router);
}

/*
 * The news of a loss, with no epoch if there is none to tell. The first release takes news only of
 * the tree that is installed, and under that epoch.
 */
static struct lost_link describe_loss(const struct spn_router *router,
                                      const struct router_port *port, enum spn_reason reason)
{
    const bool open = spn_plan_uses(&router->forwarding.plan, port->link.port);
    uint8_t news = NEWS_CLOSED;

    if (!open)
        news |= NEWS_SPARE;
    else if (reason == SPN_REASON_DISABLED)
        news |= NEWS_DISABLED;
    if (repair_is_steady(router) && epoch_includes(router, port))
        return (struct lost_link){router->epoch.id, link_key_of(router->host.node, &port->snapshot),
                                  news};
    if (open && port->grafted)
        return (struct lost_link){router->repair.installed, port->grafted_key, news};
    return (struct lost_link){0};
}

void repair_note_loss(struct spn_router *router, const struct router_port *port,
                      enum spn_reason reason)
{
    struct repair *repair = &router->repair;
    const struct lost_link loss = describe_loss(router, port, reason);

    for (uint32_t i = 0; i < repair->basis_count; i++)
        basis_remove_port(&repair->bases[i], port->link.port);
    if (loss.epoch.number && has_room(repair->own_count, loss))
        repair->own[repair->own_count++] = loss;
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
        if (repair->installed.number && !repair->head_start_until)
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
    if (router_tree(router) == SPN_TREE_MST)
        learn(router, port, (struct lost_link){epoch, key, news});
    return 0;
}
