/* Which of two access ports is the better forwarder for their segment. */
#include "lib/router/router.h"

enum {
    SPLIT_DEAD_TIMES = 3, /* within so many, both sides of a split have counted themselves */
};

struct rank rank_of(const struct spn_router *router, const struct access_port *port)
{
    const bool failed = port->failed_at && router->host.now - port->failed_at < ALARM_DURATION;
    const bool hindered = election_is_recent(router, port->hindered_at);

    return (struct rank){
        .sound = router->access.sound && !failed && !hindered,
        .routers = router->access.piece.routers,
        .undrained = !port->settings.drained,
        .listed = port->settings.guard == SPN_GUARD_NONE,
        /* Or a second drain would reopen the first port, which may be about to be unplugged. */
        .priority = port->settings.drained ? 0 : port->settings.priority,
    };
}

int rank_compare(struct rank a, struct rank b)
{
    return COMPARE(a.sound, b.sound)
               ?: COMPARE(a.routers, b.routers)
               ?: COMPARE(a.undrained, b.undrained)
               ?: COMPARE(a.listed, b.listed) ?: COMPARE(a.priority, b.priority);
}

bool rank_loses_to(const struct spn_router *router, const struct access_port *port,
                   const struct claim *claim)
{
    const int order = rank_compare(claim->rank, rank_of(router, port))
                          ?: COMPARE(claim->node, router->host.node)
                          ?: strcmp(port->settings.name, claim->name);

    return order > 0;
}

/* One that has adopted its predecessor's epoch has no topology until the next. */
bool rank_knows_piece(const struct spn_router *router)
{
    return router->lifecycle == LIFECYCLE_RUNNING && epoch_is_settled(router);
}

/*
 * Routers count their piece at different moments, and a handover costs frames. So the claimant's
 * count is believed only as far as this router's own view allows.
 */
bool rank_yields_to(const struct spn_router *router, const struct access_port *port,
                    const struct claim *claim)
{
    const struct piece *piece = &router->access.piece;
    const struct rank own = rank_of(router, port);
    struct rank other = claim->rank;

    if (topology_has_id(&router->topology, spn_node_id(claim->node)))
        other.routers = own.routers;
    else if (router->host.now < piece->split_until)
        other.routers = (uint16_t)MIN(other.routers, MAX(piece->before_split - own.routers, 1));
    return rank_knows_piece(router) && rank_compare(other, own) > 0;
}

bool rank_review(struct spn_router *router)
{
    struct access *access = &router->access;
    struct piece *piece = &access->piece;
    const spn_time now = router->host.now;
    const bool sound = !forwarding_shuns_transit(router);
    const uint16_t routers =
        rank_knows_piece(router) ? (uint16_t)MAX(router->topology.site_count, 1) : piece->routers;
    const bool fell = routers < piece->routers || sound < access->sound;

    if (routers < piece->routers) {
        if (now >= piece->split_until || piece->routers > piece->before_split)
            piece->before_split = piece->routers;
        piece->split_until = now + SPLIT_DEAD_TIMES * election_holding_time(router);
    }
    piece->routers = routers;
    access->sound = sound;
    return fell;
}
