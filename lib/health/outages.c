#include "lib/health/outages.h"

struct gathering {
    struct findings *findings;
    outage_list outages;
    VEC(uint32_t) * at; /* by router: the outages that end there */
};

static struct outage *add_outage(struct gathering *gathering, struct outage outage)
{
    struct pool *pool = findings_pool(gathering->findings);

    for (int side = 0; side < 2; side++) {
        const uint32_t router =
            overview_find(gathering->findings->overview, outage.ends[side].router);

        if (router != GRAPH_NONE)
            VEC_PUSH(pool, &gathering->at[router], gathering->outages.count);
    }
    VEC_PUSH(pool, &gathering->outages, outage);
    return &gathering->outages.items[gathering->outages.count - 1];
}

static void add_lost_link(struct gathering *gathering, const struct inventory_entry *link)
{
    const struct overview *overview = gathering->findings->overview;
    const spn_id a = link->ends[0], b = link->ends[1];
    const uint32_t router = overview_find(overview, a);

    /* The inventory waits for convergence, so the topology may have the link back already. */
    if (router == GRAPH_NONE ||
        overview_find_arc(overview, router, b, link->tag).link == GRAPH_NONE)
        add_outage(gathering,
                   (struct outage){
                       .ends = {{a, b, .name = link->ports[0]}, {b, a, .name = link->ports[1]}},
                       .tag = link->tag,
                       .since = findings_date(gathering->findings, link->lost),
                       .remembered = true,
                   });
}

/*
 * Whether the item is about that end of the outage. A daemon that has started since the link went
 * down knows neither its tag nor its neighbour, so the port's name must also do.
 */
static bool is_about(const struct outage *outage, int side, const struct spn_report_item *item)
{
    const struct finding_port *end = &outage->ends[side];

    if (item->neighbor && item->neighbor != end->neighbor)
        return false;
    if (*end->name)
        return strcmp(end->name, item->port) == 0;
    return item->neighbor && (!item->tag || !outage->tag || item->tag == outage->tag);
}

static void attach(struct outage *outage, int side, const struct spn_report_item *item)
{
    outage->items[side] = item;
    outage->ends[side].name = item->port;
    outage->ends[side].reason = item->reason;
    outage->ends[side].detailed = *item->text;
    if (!outage->tag)
        outage->tag = item->tag;
    if (!outage->remembered && (!outage->since || item->since < outage->since))
        outage->since = item->since;
}

static void add_port(struct gathering *gathering, uint32_t router,
                     const struct spn_report_item *item)
{
    const struct overview *overview = gathering->findings->overview;
    const spn_id id = overview_id(overview, router), far = item->neighbor;
    const struct graph_arc arc = overview_find_arc(overview, router, far, item->tag);

    VEC_EACH (index, &gathering->at[router])
        for (int side = 0; side < 2; side++) {
            struct outage *outage = &gathering->outages.items[*index];

            if (outage->ends[side].router == id && !outage->items[side] &&
                is_about(outage, side, item)) {
                attach(outage, side, item);
                return;
            }
        }

    const char *far_port =
        arc.link == GRAPH_NONE ? "" : overview_port(overview, graph_arc_reverse(arc));
    const struct outage outage = {.ends = {{id, far, .name = ""}, {far, id, .name = far_port}}};
    attach(add_outage(gathering, outage), 0, item);
}

static bool is_forgotten(const struct outage *outage)
{
    return (outage->items[0] && outage->items[0]->forgotten) ||
           (outage->items[1] && outage->items[1]->forgotten);
}

outage_list outages_gather(struct findings *findings)
{
    const struct overview *overview = findings->overview;
    const uint32_t routers = overview->graph.routers.count;
    struct gathering gathering = {.findings = findings};
    uint32_t kept = 0;

    VEC_RESERVE(findings_pool(findings), &gathering.outages, 1);
    gathering.at = pool_alloc(findings_pool(findings), routers, sizeof(*gathering.at));
    VEC_EACH (entry, findings->inventory)
        if (entry->lost && inventory_is_link(entry))
            add_lost_link(&gathering, entry);
    for (uint32_t router = 0; router < routers; router++)
        VEC_EACH (item, &overview->routers[router].items)
            if (item->kind == SPN_ITEM_PORT && !item->restarting &&
                (item->reason || item->held_out))
                add_port(&gathering, router, item);

    VEC_EACH (outage, &gathering.outages)
        if (!is_forgotten(outage))
            gathering.outages.items[kept++] = *outage;
    gathering.outages.count = kept;
    return gathering.outages;
}
