#include "ctrl/lab/plan/tree_list.h"

#include <inttypes.h>

#include "ctrl/common/print.h"
#include "ctrl/lab/config/names.h"
#include "lib/graph/components.h"

struct tree_list tree_list_new(struct pool *pool, const struct graph *graph, enum spn_tree tree)
{
    return (struct tree_list){graph, tree, .central = central_new(pool, graph, tree),
                              .crossed = POOL_NEW(pool, bool, 2 * (size_t)graph->links.count)};
}

const struct central_tree *tree_list_get(const struct tree_list *list, uint32_t root)
{
    if (!list->sim)
        return central_tree(list->central, root);

    /* Follow a broadcast. The search only puts its arcs in order and adds them up. */
    const struct sim_reach reach = sim_broadcast(list->sim, root);
    memset(list->crossed, 0, 2 * sizeof(bool) * list->graph->links.count);
    for (uint32_t i = 0; i < reach.arc_count; i++)
        list->crossed[graph_arc_index(reach.arcs[i])] = true;
    return central_search(list->central, root, list->crossed);
}

static const char *name_of(const struct tree_list *list, uint32_t router)
{
    return list->graph->routers.items[router].name;
}

static int choose_source(struct tree_list *list, struct pool *pool, const char *name,
                         struct error *error)
{
    if (list->tree == SPN_TREE_MST)
        return FAIL(error, EINVAL,
                    "mst is one tree for all sources; --source goes with the others");

    const int source = find_router(list->graph, name, error);
    if (source < 0)
        return source;
    VEC_PUSH(pool, &list->roots, source);
    return 0;
}

int tree_list_choose_roots(struct tree_list *list, struct pool *pool, const char *source,
                           struct error *error)
{
    if (source)
        return choose_source(list, pool, source, error);

    const struct components components = components_find(pool, list->graph);
    for (uint32_t i = 0; i < list->graph->routers.count; i++)
        if (list->tree != SPN_TREE_MST || components.of_router[i] == list->roots.count)
            VEC_PUSH(pool, &list->roots, i);
    return 0;
}

static const char *tail_of(const struct tree_list *list, struct graph_arc arc)
{
    return name_of(list, graph_arc_tail(list->graph, arc));
}

static const char *head_of(const struct tree_list *list, struct graph_arc arc)
{
    return name_of(list, graph_arc_head(list->graph, arc));
}

static json_t *summary_of(const struct tree_list *list, const struct central_tree *tree)
{
    json_t *summary = json_pack("{s:n, s:I, s:I}", "root", "routers",
                                (json_int_t)tree->arc_count + 1, "cost", (json_int_t)tree->cost);

    if (list->tree != SPN_TREE_MST) {
        const uint32_t farthest = tree->arc_count
                                      ? graph_arc_head(list->graph, tree->arcs[tree->arc_count - 1])
                                      : tree->root;

        json_object_set_new(summary, "root", json_string(name_of(list, tree->root)));
        json_object_set_new(summary, "depth", json_integer(tree->depth[farthest]));
    }
    return summary;
}

/* Takes the value's reference. */
static char *dump(struct pool *pool, json_t *value)
{
    const size_t size = json_dumpb(value, NULL, 0, 0);
    char *text = POOL_NEW(pool, char, size + 1);

    json_dumpb(value, text, size, 0);
    json_decref(value);
    return text;
}

/* An arc is in the trees of many sources, so its JSON is kept in `cache`, by graph_arc_index. */
static void print_json_tree(const struct tree_list *list, const struct central_tree *tree,
                            struct pool *pool, const char **cache)
{
    const char *summary = dump(pool, summary_of(list, tree));

    printf("%.*s, \"arcs\": [", (int)strlen(summary) - 1, summary);
    for (const struct graph_arc *arc = tree->arcs; arc < tree->arcs + tree->arc_count; arc++) {
        const char **text = &cache[graph_arc_index(*arc)];

        if (!*text)
            *text = dump(pool, json_pack("[s, s, I]", tail_of(list, *arc), head_of(list, *arc),
                                         (json_int_t)cost_in_tree(list->graph, list->tree, *arc)));
        fputs(arc == tree->arcs ? "" : ", ", stdout);
        fputs(*text, stdout);
    }
    fputs("]}", stdout);
}

/* One tree at a time, because all of them together grow with the square of the network. */
void tree_list_print_json(const struct tree_list *list, json_t *head)
{
    struct pool pool = {0};
    const char **cache = POOL_NEW(&pool, const char *, 2 * (size_t)list->graph->links.count);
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
    VEC_EACH (root, &list->roots) {
        fputs(root == list->roots.items ? "\n    " : ",\n    ", stdout);
        print_json_tree(list, tree_list_get(list, *root), &pool, cache);
    }
    pool_clear(&pool);
    puts("\n  ]\n}");
}

static void print_tree(const struct tree_list *list, const struct central_tree *tree)
{
    const bool shared = list->tree == SPN_TREE_MST;
    const struct column columns[] = {
        {"FROM", "from"}, {"TO", "to"}, {shared ? "WEIGHT" : "COST", "cost"}};

    if (tree->arc_count == 0) {
        printf("\nRouter %s has no links.\n", name_of(list, tree->root));
        return;
    }
    if (shared)
        printf("\nThe shared tree of %u routers weighs %" PRIu64 ":\n", tree->arc_count + 1,
               tree->cost);
    else
        printf("\nThe %s tree from %s spans %u routers and costs %" PRIu64 ":\n",
               spn_tree_name(list->tree), name_of(list, tree->root), tree->arc_count + 1,
               tree->cost);

    json_t *rows = json_array();
    for (const struct graph_arc *arc = tree->arcs; arc < tree->arcs + tree->arc_count; arc++)
        json_array_append_new(rows,
                              json_pack("{s:s, s:s, s:I}", "from", tail_of(list, *arc), "to",
                                        head_of(list, *arc), "cost",
                                        (json_int_t)cost_in_tree(list->graph, list->tree, *arc)));
    print_table(stdout, rows, columns, COUNT_OF(columns));
    json_decref(rows);
}

static void print_sources(const struct tree_list *list)
{
    static const struct column columns[] = {
        {"SOURCE", "root"}, {"ROUTERS", "routers"}, {"COST", "cost"}, {"DEPTH", "depth"}};
    json_t *rows = json_array();

    VEC_EACH (root, &list->roots)
        json_array_append_new(rows, summary_of(list, tree_list_get(list, *root)));
    printf("\nThe %s trees (--source ROUTER lists the links of one):\n", spn_tree_name(list->tree));
    print_table(stdout, rows, columns, COUNT_OF(columns));
    json_decref(rows);
}

void tree_list_print_tables(const struct tree_list *list)
{
    if (list->tree != SPN_TREE_MST && list->roots.count > 1) {
        print_sources(list);
        return;
    }
    VEC_EACH (root, &list->roots)
        print_tree(list, tree_list_get(list, *root));
}
