#include "lib/health/overview.h"

#include <inttypes.h>
#include <stdio.h>

#include "lib/base/bisect.h"
#include "lib/router/topology.h"

uint32_t overview_find(const struct overview *overview, spn_id id)
{
    const uint32_t count = overview->graph.routers.count;
    const uint32_t router = BISECT(i, count, overview_id(overview, i) < id);

    return router < count && overview_id(overview, router) == id ? router : GRAPH_NONE;
}

struct graph_arc overview_find_arc(const struct overview *overview, uint32_t router,
                                   spn_id neighbor, uint32_t tag)
{
    const struct graph *graph = &overview->graph;

    VEC_EACH (arc, &graph->routers.items[router].ports)
        if (overview->links[arc->link].tag == tag &&
            overview_id(overview, graph_arc_head(graph, *arc)) == neighbor)
            return *arc;
    return (struct graph_arc){.link = GRAPH_NONE};
}

bool overview_has_alarm(const struct overview *overview, uint32_t router, enum spn_alarm alarm)
{
    VEC_EACH (item, &overview->routers[router].items)
        if (item->kind == SPN_ITEM_ALARM && item->alarm == alarm)
            return true;
    return false;
}

bool overview_is_restarting(const struct overview *overview, uint32_t router)
{
    for (uint32_t other = 0; other < overview->graph.routers.count; other++)
        VEC_EACH (item, &overview->routers[other].items)
            if (item->restarting && item->neighbor == overview_id(overview, router))
                return true;
    return false;
}

static void add_router(struct overview *overview, spn_node node)
{
    char name[2 * sizeof(node) + 1];

    snprintf(name, sizeof(name), "%" PRIx64, node);
    const int router = graph_add_router(&overview->graph, name, &(struct error){0});
    if (router >= 0)
        overview->graph.routers.items[router].id = spn_node_id(node);
}

static void add_links(struct overview *overview, const struct spn_topology *topology)
{
    struct graph *graph = &overview->graph;
    edge_list edges = topology_edges(&graph->pool, topology);

    VEC_SORT(&edges, compare_by_link_key);
    overview->links = POOL_NEW(&graph->pool, struct overview_link, edges.count);
    VEC_EACH (edge, &edges) {
        const struct spn_link *seen = topology->sites[edge->a].links;

        while (seen->neighbor != edge->key.high || seen->tag != edge->key.tag)
            seen++;
        const int link = graph_add_link(graph, edge->a, edge->b, seen->cost, seen->cost_back,
                                        &(struct error){0});
        if (link < 0)
            continue;
        graph->links.items[link].drained = seen->drained;
        overview->links[link] = (struct overview_link){.tag = seen->tag, .in_tree = seen->in_tree};
    }
    VEC_RELEASE(&graph->pool, &edges);
}

/* Names the link at a port that has an adjacency. Returns whether the topology has that link. */
static bool name_port(struct overview *overview, uint32_t router,
                      const struct spn_report_item *item)
{
    const struct graph_arc arc = overview_find_arc(overview, router, item->neighbor, item->tag);

    if (arc.link != GRAPH_NONE)
        memcpy(overview->links[arc.link].ports[arc.from], item->port, SPN_PORT_NAME_SIZE);
    return arc.link != GRAPH_NONE;
}

static void read_report(struct overview *overview, const struct spn_router *source, uint32_t router)
{
    const spn_id id = overview_id(overview, router);
    const struct spn_record *record = spn_router_record(source, id);
    struct spn_report_item item;
    uint32_t named = 0;

    overview->routers[router].record = record;
    for (size_t cursor = 0; record && spn_router_report(source, id, &cursor, &item);) {
        const bool adjacent = item.kind == SPN_ITEM_PORT && !item.reason;

        if (adjacent && name_port(overview, router, &item))
            named++;
        else if (adjacent)
            overview->in_flux = true;
        if (!adjacent || item.held_out || item.stopped || item.drained || item.restarting)
            VEC_PUSH(&overview->graph.pool, &overview->routers[router].items, item);
    }
    if (!record || (record->reports && !record->cut_short &&
                    named < overview->graph.routers.items[router].ports.count))
        overview->in_flux = true;
}

void overview_read(struct overview *overview, const struct spn_router *router, spn_id self)
{
    struct spn_site alone = {.node = (spn_node)self << 32};
    const struct spn_topology *topology = spn_router_topology(router), first = {&alone, 1};

    if (!topology_has_id(topology, self))
        topology = &first;
    for (uint32_t i = 0; i < topology->site_count; i++)
        add_router(overview, topology->sites[i].node);
    add_links(overview, topology);
    overview->self = overview_find(overview, self);
    overview->status = spn_router_status(router);
    overview->twins = topology_duplicate_id(topology, self);

    const uint32_t count = overview->graph.routers.count;
    overview->routers = POOL_NEW(&overview->graph.pool, struct overview_router, count);
    for (uint32_t i = 0; i < count; i++)
        if (i == 0 || overview_id(overview, i) != overview_id(overview, i - 1))
            read_report(overview, router, i);
    overview->in_flux &= !overview->twins; /* one report cannot agree with both */
}
