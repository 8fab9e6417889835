/* A plan as JSON, and the same values as tables. */
#include "ctrl/common/print.h"

#include <inttypes.h>

#include "ctrl/lab/plan/plan.h"

static const char *name_of(const struct plan *plan, uint32_t router)
{
    return plan->graph->routers.items[router].name;
}

static json_t *arcs_of(const struct plan *plan, const struct central_tree *tree, bool as_lists)
{
    const struct graph *graph = plan->graph;
    json_t *arcs = json_array();

    for (const struct graph_arc *arc = tree->arcs; arc < tree->arcs + tree->arc_count; arc++) {
        const char *from = name_of(plan, graph_arc_tail(graph, *arc));
        const char *to = name_of(plan, graph_arc_head(graph, *arc));
        const json_int_t cost = plan->tree == SPN_TREE_MST
                                    ? graph_link_weight(&graph->links.items[arc->link])
                                    : graph_arc_cost(graph, *arc);

        json_array_append_new(
            arcs, as_lists ? json_pack("[ssI]", from, to, cost)
                           : json_pack("{sssssI}", "from", from, "to", to, "cost", cost));
    }
    return arcs;
}

static json_t *summary_of(const struct plan *plan, const struct central_tree *tree)
{
    json_t *summary = json_pack("{snsIsI}", "root", "routers", (json_int_t)tree->arc_count + 1,
                                "cost", (json_int_t)tree->cost);

    if (plan->tree != SPN_TREE_MST) {
        const uint32_t farthest = tree->arc_count
                                      ? graph_arc_head(plan->graph, tree->arcs[tree->arc_count - 1])
                                      : tree->root;

        json_object_set_new(summary, "root", json_string(name_of(plan, tree->root)));
        json_object_set_new(summary, "depth", json_integer(tree->depth[farthest]));
    }
    return summary;
}

static int compare_harm(const void *left, const void *right, void *context)
{
    const uint32_t *strands = context, a = *(const uint32_t *)left, b = *(const uint32_t *)right;

    return strands[a] != strands[b] ? COMPARE(strands[b], strands[a]) : COMPARE(a, b);
}

/* The links, or else the routers, whose loss splits the network; the worst first. */
static json_t *weak_points(const struct plan *plan, bool links)
{
    uint32_t *strands = links ? plan->pieces.link_strands : plan->pieces.router_strands;
    const uint32_t count = links ? plan->graph->links.count : plan->graph->routers.count;
    struct pool pool = {0};
    uint32_t *order = POOL_NEW(&pool, uint32_t, count);
    json_t *points = json_array();

    for (uint32_t i = 0; i < count; i++)
        order[i] = i;
    qsort_r(order, count, sizeof(*order), compare_harm, strands);
    for (const uint32_t *i = order; i < order + count && strands[*i]; i++) {
        json_t *point =
            links ? json_pack("{s[ss]}", "link", name_of(plan, plan->graph->links.items[*i].end[0]),
                              name_of(plan, plan->graph->links.items[*i].end[1]))
                  : json_pack("{ss}", "router", name_of(plan, *i));

        json_object_set_new(point, "cuts_off", json_integer(strands[*i]));
        json_array_append_new(points, point);
    }
    pool_clear(&pool);
    return points;
}

static void dump(const char *before, json_t *value)
{
    fputs(before, stdout);
    json_dumpf(value, stdout, 0);
    json_decref(value);
}

/* One tree at a time, because all of them together grow with the square of the network. */
void plan_print_json(const struct plan *plan)
{
    printf("{\n  \"tree\": \"%s\",\n  \"routers\": %u,\n  \"links\": %u,\n  \"pieces\": %u",
           spn_tree_name(plan->tree), plan->graph->routers.count, plan->graph->links.count,
           plan->pieces.count);
    dump(",\n  \"weak_links\": ", weak_points(plan, true));
    dump(",\n  \"weak_routers\": ", weak_points(plan, false));
    VEC_EACH (root, &plan->roots) {
        const struct central_tree *tree = central_tree(plan->central, *root);
        json_t *value = summary_of(plan, tree);

        json_object_set_new(value, "arcs", arcs_of(plan, tree, true));
        dump(root == plan->roots.items ? ",\n  \"trees\": [\n    " : ",\n    ", value);
    }
    puts("\n  ]\n}");
}

static void print_rows(json_t *rows, const struct column *columns, size_t count)
{
    if (json_array_size(rows) > 0)
        print_table(stdout, rows, columns, count);
    json_decref(rows);
}

static void print_tree(const struct plan *plan, const struct central_tree *tree)
{
    const bool shared = plan->tree == SPN_TREE_MST;
    const struct column columns[] = {
        {"FROM", "from"}, {"TO", "to"}, {shared ? "WEIGHT" : "COST", "cost"}};

    if (tree->arc_count == 0) {
        printf("\n%s has no links.\n", name_of(plan, tree->root));
        return;
    }
    if (shared)
        printf("\nThe shared tree of %u routers weighs %" PRIu64 ":\n", tree->arc_count + 1,
               tree->cost);
    else
        printf("\nThe %s tree from %s reaches %u routers and costs %" PRIu64 ":\n",
               spn_tree_name(plan->tree), name_of(plan, tree->root), tree->arc_count + 1,
               tree->cost);
    print_rows(arcs_of(plan, tree, false), columns, COUNT_OF(columns));
}

static void print_sources(const struct plan *plan)
{
    static const struct column columns[] = {
        {"SOURCE", "root"}, {"ROUTERS", "routers"}, {"COST", "cost"}, {"DEPTH", "depth"}};
    json_t *rows = json_array();

    VEC_EACH (root, &plan->roots)
        json_array_append_new(rows, summary_of(plan, central_tree(plan->central, *root)));
    printf("\nThe %s trees (--source ROUTER lists the links of one):\n", spn_tree_name(plan->tree));
    print_rows(rows, columns, COUNT_OF(columns));
}

static void print_weak_points(const struct plan *plan, bool links)
{
    const char *kind = links ? "link" : "router";
    const struct column columns[] = {{links ? "LINK" : "ROUTER", kind},
                                     {"ROUTERS CUT OFF", "cuts_off"}};
    json_t *rows = weak_points(plan, links);

    if (json_array_size(rows) > 0)
        printf("\nThe loss of any of these %ss splits the network:\n", kind);
    else
        printf("\nNo %s's loss splits the network.\n", kind);
    print_rows(rows, columns, COUNT_OF(columns));
}

void plan_print_tables(const struct plan *plan)
{
    const uint32_t routers = plan->graph->routers.count, links = plan->graph->links.count;

    printf("%u router%s and %u link%s", routers, routers == 1 ? "" : "s", links,
           links == 1 ? "" : "s");
    if (plan->pieces.count > 1)
        printf(", in %u separate pieces", plan->pieces.count);
    puts(".");
    if (plan->tree == SPN_TREE_MST || plan->roots.count == 1)
        VEC_EACH (root, &plan->roots)
            print_tree(plan, central_tree(plan->central, *root));
    else
        print_sources(plan);
    print_weak_points(plan, true);
    print_weak_points(plan, false);
}
