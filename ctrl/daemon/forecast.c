/*
 * Whether a change to this router's ports puts traffic back on what is drained.
 *
 * The trees use a drained link only to join parts that no other link joins. The shared tree and the
 * minimum-depth trees then take the links that Kruskal's algorithm takes, so the forecast runs that
 * before and after the change. Arborescences choose anew for each source. For them it assumes the
 * worst: that an earlier drain gives way wherever it could stand in for a new one.
 */
#include "ctrl/common/pool_try.h"
#include "ctrl/daemon/daemon.h"
#include "lib/base/id.h"
#include "lib/base/union_find.h"
#include "lib/router/topology.h"

struct forecast_link {
    struct site_edge edge; /* first, to be sorted by its key */
    spn_port port;         /* SPN_PORT_NONE unless it is this router's */
    struct spn_link own;   /* as this router's site has it */
    bool was_drained, was_used, used;
};

struct forecast {
    struct pool pool;
    const struct daemon *daemon;
    const struct spn_topology *topology;
    VEC(struct forecast_link) links;
    spn_node self;
    uint32_t *degrees; /* in used links, by site */
};

struct port_terms forecast_terms(const struct daemon *daemon)
{
    struct port_terms terms = {0};

    PORTSET_EACH (number, &daemon->active_ports) {
        terms.costs[number] = port_cost(&daemon->ports[number]);
        if (daemon->ports[number].drained)
            portset_add(&terms.drained, number);
    }
    return terms;
}

static spn_port port_of(const struct daemon *daemon, const struct spn_link *link)
{
    PORTSET_EACH (number, &daemon->active_ports) {
        const struct spn_port_status status = spn_router_port_status(daemon->router, number);

        if (status.neighbor == spn_node_id(link->neighbor) && status.tag == link->tag)
            return number;
    }
    return SPN_PORT_NONE;
}

static void match_port(struct forecast *forecast, struct forecast_link *link, uint32_t end)
{
    const struct spn_site *site = &forecast->topology->sites[end];

    if (spn_node_id(site->node) != forecast->daemon->config.router.id)
        return;
    forecast->self = site->node;
    for (uint32_t i = 0; i < site->link_count; i++) {
        if (link_key_same_link(link_key_of(site->node, &site->links[i]), link->edge.key)) {
            link->own = site->links[i];
            link->port = port_of(forecast->daemon, &link->own);
        }
    }
}

static void list_links(struct forecast *forecast)
{
    const edge_list edges = topology_edges(&forecast->pool, forecast->topology);

    VEC_EACH (edge, &edges) {
        struct forecast_link link = {.edge = *edge, .port = SPN_PORT_NONE};

        match_port(forecast, &link, edge->a);
        match_port(forecast, &link, edge->b);
        VEC_PUSH(&forecast->pool, &forecast->links, link);
    }
}

static void apply(const struct forecast *forecast, struct forecast_link *link,
                  const struct port_terms *terms)
{
    if (link->port == SPN_PORT_NONE)
        return;

    const struct spn_port_status status =
        spn_router_port_status(forecast->daemon->router, link->port);
    if (!(status.avoided_here & SPN_AVOID_FAULT)) /* or else it has the greatest */
        link->own.cost = terms->costs[link->port];
    link->own.drained = spn_portset_has(&terms->drained, link->port) || status.avoided_there ||
                        status.avoided_here & ~SPN_AVOID_DRAINED;
    link->edge.key = link_key_of(forecast->self, &link->own);
    link->edge.drained = link->own.drained;
    link->edge.lost = !terms->costs[link->port];
}

static void span(struct forecast *forecast)
{
    uint32_t *sets = union_find_new(&forecast->pool, forecast->topology->site_count);

    forecast->degrees = POOL_NEW(&forecast->pool, uint32_t, forecast->topology->site_count);
    VEC_SORT(&forecast->links, compare_by_link_key);
    VEC_EACH (link, &forecast->links) {
        const uint32_t a = union_find_root(sets, link->edge.a);
        const uint32_t b = union_find_root(sets, link->edge.b);

        link->used = a != b && !link->edge.lost;
        if (link->used) {
            sets[a] = b;
            forecast->degrees[link->edge.a]++;
            forecast->degrees[link->edge.b]++;
        }
    }
}

static struct router_label label_of_site(const struct forecast *forecast, uint32_t site)
{
    const spn_id id = spn_node_id(forecast->topology->sites[site].node);
    const struct spn_record *record = spn_router_record(forecast->daemon->router, id);

    return id_label(id, record ? record->name : NULL);
}

static bool is_drained_transit(const struct forecast *forecast, uint32_t site)
{
    VEC_EACH (link, &forecast->links)
        if ((link->edge.a == site || link->edge.b == site) && !link->was_drained)
            return false;
    return forecast->degrees[site] > 1;
}

static int name_victim(const struct forecast *forecast, const struct forecast_link *link,
                       struct error *error)
{
    const uint32_t a = link->edge.a, b = link->edge.b;
    const uint32_t router = is_drained_transit(forecast, a) ? a : b;

    if (is_drained_transit(forecast, router))
        return FAIL(
            error, EBUSY, "traffic back through %s, which %s", label_of_site(forecast, router).text,
            forecast->topology->sites[router].links[0].cost == SPN_MAX_COST ? "cannot forward"
                                                                            : "is drained");
    return FAIL(error, EBUSY, "traffic back on the drained link between %s and %s",
                label_of_site(forecast, a).text, label_of_site(forecast, b).text);
}

static int compare(struct forecast *forecast, const struct port_terms *before,
                   const struct port_terms *after, enum forecast_time when, struct error *error)
{
    const bool worst_case =
        spn_algorithm_tree(forecast->daemon->config.router.algorithm) == SPN_TREE_ARBORESCENCE;

    list_links(forecast);
    VEC_EACH (link, &forecast->links)
        apply(forecast, link, before);
    span(forecast);
    VEC_EACH (link, &forecast->links) {
        link->was_drained = link->edge.drained;
        link->was_used = link->used;
        apply(forecast, link, after);
        if (worst_case && link->edge.drained && !link->was_drained)
            link->edge.key.weight += DRAINED_COST;
    }
    span(forecast);
    VEC_EACH (link, &forecast->links)
        if (link->was_drained && link->edge.drained && link->used && !link->was_used &&
            (when == FORECAST_AHEAD || link->edge.in_tree))
            return name_victim(forecast, link, error);
    return 0;
}

int forecast_check(const struct daemon *daemon, const struct port_terms *before,
                   const struct port_terms *after, enum forecast_time when, struct error *error)
{
    struct forecast forecast = {.daemon = daemon, .topology = spn_router_topology(daemon->router)};

    if (!topology_has_drained(forecast.topology) && portset_empty(&before->drained))
        return 0;

    const int result =
        POOL_TRY(&forecast.pool, error, compare(&forecast, before, after, when, error));
    pool_clear(&forecast.pool);
    return result;
}
