#include <inttypes.h>

#include "ctrl/common/output.h"
#include "ctrl/lab/draw/svg.h"
#include "ctrl/lab/plan/plan.h"

/* Returns what the marked trees cost. */
static uint64_t mark_trees(const struct network_plan *plan, uint8_t *links, uint8_t *routers)
{
    const bool shared = plan->list.tree == SPN_TREE_MST;
    uint64_t cost = 0;

    for (uint32_t i = 0; i < (shared ? plan->list.roots.count : 1); i++) {
        const struct central_tree *tree = tree_list_get(&plan->list, plan->list.roots.items[i]);

        for (const struct graph_arc *arc = tree->arcs; arc < tree->arcs + tree->arc_count; arc++)
            links[arc->link] |= LINK_TREE | (shared ? 0 : arc->from ? LINK_BACK : LINK_AHEAD);
        routers[tree->root] |= shared ? 0 : ROUTER_SOURCE;
        cost += tree->cost;
    }
    return cost;
}

static void mark_weak_points(const struct network_plan *plan, uint8_t *links, uint8_t *routers)
{
    for (uint32_t i = 0; i < plan->graph->links.count; i++)
        links[i] |= plan->components.link_cuts_off[i] ? LINK_WEAK : 0;
    for (uint32_t i = 0; i < plan->graph->routers.count; i++)
        routers[i] |= plan->components.router_cuts_off[i] ? ROUTER_WEAK : 0;
}

static bool shows_two_costs(const struct layout *layout)
{
    for (uint32_t i = 0; i < layout->graph->links.count; i++)
        if (layout->costs[graph_arc_index((struct graph_arc){i, 1})].shown)
            return true;
    return false;
}

static void draw(FILE *out, const struct network_plan *plan, struct pool *pool)
{
    const struct graph *graph = plan->graph;
    const struct layout layout = layout_new(pool, graph, true);
    uint8_t *links = POOL_NEW(pool, uint8_t, graph->links.count);
    uint8_t *routers = POOL_NEW(pool, uint8_t, graph->routers.count);
    const uint64_t cost = mark_trees(plan, links, routers);
    const bool shared = plan->list.tree == SPN_TREE_MST;
    char title[1024], subtitle[256];

    mark_weak_points(plan, links, routers);
    snprintf(title, sizeof(title), "%s: %s%s%s", basename(plan->network),
             spn_tree_name(plan->list.tree), shared ? "" : " from ",
             shared ? "" : graph->routers.items[plan->list.roots.items[0]].name);
    snprintf(subtitle, sizeof(subtitle), "Routers: %u. Links: %u. %s of the tree: %" PRIu64 ".%s%s",
             graph->routers.count, graph->links.count, shared ? "Weight" : "Cost", cost,
             shows_two_costs(&layout) ? " Each cost stands nearer to the router that sends." : "",
             layout.map ? " Placed by coordinates." : "");
    svg_write_file(out, &(struct picture){&layout, links, routers, title, subtitle});
}

int plan_write_svg(const struct network_plan *plan, const char *path, struct error *error)
{
    struct pool pool = {0};
    struct output output;

    if (output_open(&output, path, error) < 0)
        return -EIO;
    draw(output.file, plan, &pool);
    pool_clear(&pool);
    return output_close(&output, error);
}
