#include "ctrl/lab/plan/listing.h"

#include <inttypes.h>

#include "ctrl/common/print.h"
#include "ctrl/common/words.h"
#include "lib/graph/pieces.h"

static const char *name_of(const struct listing *listing, uint32_t router)
{
    return listing->graph->routers.items[router].name;
}

static int choose_source(struct listing *listing, struct pool *pool, const char *name,
                         struct error *error)
{
    const uint32_t count = listing->graph->routers.count;
    const char **names = POOL_NEW(pool, const char *, count);

    if (listing->tree == SPN_TREE_MST)
        return FAIL(error, EINVAL,
                    "mst is one tree for all sources; --source goes with the others");
    for (uint32_t i = 0; i < count; i++)
        names[i] = name_of(listing, i);

    const int source = word_choose(name, "router", names, count, error);
    if (source < 0)
        return source;
    VEC_PUSH(pool, &listing->roots, source);
    return 0;
}

int listing_choose_roots(struct listing *listing, struct pool *pool, const char *source,
                         struct error *error)
{
    if (source)
        return choose_source(listing, pool, source, error);

    const struct pieces pieces = pieces_find(pool, listing->graph);
    for (uint32_t i = 0; i < listing->graph->routers.count; i++)
        if (listing->tree != SPN_TREE_MST || pieces.of_router[i] == listing->roots.count)
            VEC_PUSH(pool, &listing->roots, i);
    return 0;
}

/* Each arc is a list for scripts, or an object for a table. */
static json_t *arcs_of(const struct listing *listing, const struct central_tree *tree,
                       bool as_lists)
{
    const struct graph *graph = listing->graph;
    json_t *arcs = json_array();

    for (const struct graph_arc *arc = tree->arcs; arc < tree->arcs + tree->arc_count; arc++) {
        const char *from = name_of(listing, graph_arc_tail(graph, *arc));
        const char *to = name_of(listing, graph_arc_head(graph, *arc));
        const json_int_t cost = listing->tree == SPN_TREE_MST
                                    ? graph_link_weight(&graph->links.items[arc->link])
                                    : graph_arc_cost(graph, *arc);

        json_array_append_new(
            arcs, as_lists ? json_pack("[s, s, I]", from, to, cost)
                           : json_pack("{s:s, s:s, s:I}", "from", from, "to", to, "cost", cost));
    }
    return arcs;
}

static json_t *summary_of(const struct listing *listing, const struct central_tree *tree)
{
    json_t *summary = json_pack("{s:n, s:I, s:I}", "root", "routers",
                                (json_int_t)tree->arc_count + 1, "cost", (json_int_t)tree->cost);

    if (listing->tree != SPN_TREE_MST) {
        const uint32_t farthest =
            tree->arc_count ? graph_arc_head(listing->graph, tree->arcs[tree->arc_count - 1])
                            : tree->root;

        json_object_set_new(summary, "root", json_string(name_of(listing, tree->root)));
        json_object_set_new(summary, "depth", json_integer(tree->depth[farthest]));
    }
    return summary;
}

/* One tree at a time, because all of them together grow with the square of the network. */
void listing_print_json(const struct listing *listing, json_t *head)
{
    const char *key;
    json_t *value;

    puts("{");
    json_object_foreach (head, key, value) {
        printf("  \"%s\": ", key);
        json_dumpf(value, stdout, JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
        puts(",");
    }
    json_decref(head);
    fputs("  \"trees\": [", stdout);
    VEC_EACH (root, &listing->roots) {
        const struct central_tree *tree = listing->tree_of(listing, *root);

        value = summary_of(listing, tree);
        json_object_set_new(value, "arcs", arcs_of(listing, tree, true));
        fputs(root == listing->roots.items ? "\n    " : ",\n    ", stdout);
        json_dumpf(value, stdout, 0);
        json_decref(value);
    }
    puts("\n  ]\n}");
}

static void print_tree(const struct listing *listing, const struct central_tree *tree)
{
    const bool shared = listing->tree == SPN_TREE_MST;
    const struct column columns[] = {
        {"FROM", "from"}, {"TO", "to"}, {shared ? "WEIGHT" : "COST", "cost"}};

    if (tree->arc_count == 0) {
        printf("\nRouter %s has no links.\n", name_of(listing, tree->root));
        return;
    }
    if (shared)
        printf("\nThe shared tree of %u routers weighs %" PRIu64 ":\n", tree->arc_count + 1,
               tree->cost);
    else
        printf("\nThe %s tree from %s spans %u routers and costs %" PRIu64 ":\n",
               spn_tree_name(listing->tree), name_of(listing, tree->root), tree->arc_count + 1,
               tree->cost);

    json_t *rows = arcs_of(listing, tree, false);
    print_table(stdout, rows, columns, COUNT_OF(columns));
    json_decref(rows);
}

static void print_sources(const struct listing *listing)
{
    static const struct column columns[] = {
        {"SOURCE", "root"}, {"ROUTERS", "routers"}, {"COST", "cost"}, {"DEPTH", "depth"}};
    json_t *rows = json_array();

    VEC_EACH (root, &listing->roots)
        json_array_append_new(rows, summary_of(listing, listing->tree_of(listing, *root)));
    printf("\nThe %s trees (--source ROUTER lists the links of one):\n",
           spn_tree_name(listing->tree));
    print_table(stdout, rows, columns, COUNT_OF(columns));
    json_decref(rows);
}

void listing_print_tables(const struct listing *listing)
{
    if (listing->tree != SPN_TREE_MST && listing->roots.count > 1) {
        print_sources(listing);
        return;
    }
    VEC_EACH (root, &listing->roots)
        print_tree(listing, listing->tree_of(listing, *root));
}
