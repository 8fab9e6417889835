/* A plan as JSON, and the same values as tables. */
#include "ctrl/common/print.h"

#include "ctrl/lab/plan/plan.h"

static int compare_harm(const void *left, const void *right, void *context)
{
    const uint32_t *cuts_off = context, a = *(const uint32_t *)left, b = *(const uint32_t *)right;

    return cuts_off[a] != cuts_off[b] ? COMPARE(cuts_off[b], cuts_off[a]) : COMPARE(a, b);
}

static json_t *describe_link(const struct graph *graph, uint32_t link)
{
    const uint32_t *end = graph->links.items[link].end;

    return json_pack("{s:[s, s]}", "link", graph->routers.items[end[0]].name,
                     graph->routers.items[end[1]].name);
}

static json_t *describe_router(const struct graph *graph, uint32_t router)
{
    return json_pack("{s:s}", "router", graph->routers.items[router].name);
}

/* Those of `count` links or routers whose loss splits the network, the worst first. */
static json_t *weak_points(const struct graph *graph, uint32_t *cuts_off, uint32_t count,
                           json_t *(*describe)(const struct graph *graph, uint32_t index))
{
    struct pool pool = {0};
    uint32_t *order = POOL_NEW(&pool, uint32_t, count);
    json_t *points = json_array();

    for (uint32_t i = 0; i < count; i++)
        order[i] = i;
    qsort_r(order, count, sizeof(*order), compare_harm, cuts_off);
    for (uint32_t i = 0; i < count && cuts_off[order[i]]; i++) {
        json_t *point = describe(graph, order[i]);

        json_object_set_new(point, "cuts_off", json_integer(cuts_off[order[i]]));
        json_array_append_new(points, point);
    }
    pool_clear(&pool);
    return points;
}

static json_t *facts_of(const struct network_plan *plan)
{
    const struct graph *graph = plan->graph;
    const uint32_t routers = graph->routers.count, links = graph->links.count;

    return json_pack(
        "{s:s, s:i, s:i, s:i, s:o, s:o}", "tree", spn_tree_name(plan->list.tree), "routers",
        routers, "links", links, "pieces", plan->components.count, "weak_links",
        weak_points(graph, plan->components.link_cuts_off, links, describe_link), "weak_routers",
        weak_points(graph, plan->components.router_cuts_off, routers, describe_router));
}

void plan_print_json(const struct network_plan *plan)
{
    tree_list_print_json(&plan->list, facts_of(plan));
}

static void print_weak_points(const json_t *rows, struct column kind)
{
    const struct column columns[] = {kind, {"ROUTERS CUT OFF", "cuts_off"}};

    if (json_array_size(rows) == 0) {
        printf("\nNo %s's loss splits the network.\n", kind.key);
        return;
    }
    printf("\nThe loss of any of these %ss splits the network:\n", kind.key);
    print_table(stdout, rows, columns, COUNT_OF(columns));
}

void plan_print_tables(const struct network_plan *plan)
{
    const uint32_t routers = plan->graph->routers.count, links = plan->graph->links.count;
    json_t *facts = facts_of(plan);

    printf("%u router%s and %u link%s", routers, routers == 1 ? "" : "s", links,
           links == 1 ? "" : "s");
    if (plan->components.count > 1)
        printf(", in %u separate pieces", plan->components.count);
    puts(".");
    tree_list_print_tables(&plan->list);
    print_weak_points(json_object_get(facts, "weak_links"), (struct column){"LINK", "link"});
    print_weak_points(json_object_get(facts, "weak_routers"), (struct column){"ROUTER", "router"});
    json_decref(facts);
}
