/* Each kind of tree is a breadth-first search. They differ in the arcs that are open to it. */
#include "lib/graph/central.h"

#include "lib/base/union_find.h"
#include "lib/graph/edmonds.h"

struct central {
    const struct graph *graph;
    enum spn_tree kind;
    struct edmonds *edmonds;         /* for arborescences alone */
    bool *open;                      /* by arc */
    VEC(struct graph_arc) * leaving; /* by router, ascending by neighbour */
    struct central_tree tree;
};

struct ranked_link {
    bool drained;
    uint32_t weight, low, high, index;
};

static struct ranked_link rank_link(const struct graph *graph, uint32_t index)
{
    const struct graph_link *link = &graph->links.items[index];

    return (struct ranked_link){link->drained, graph_link_weight(link),
                                MIN(link->end[0], link->end[1]), MAX(link->end[0], link->end[1]),
                                index};
}

static int compare_links(const void *left, const void *right)
{
    const struct ranked_link *a = left, *b = right;

    if (a->drained != b->drained)
        return COMPARE(a->drained, b->drained);
    if (a->weight != b->weight)
        return COMPARE(a->weight, b->weight);
    if (a->low != b->low)
        return COMPARE(a->low, b->low);
    if (a->high != b->high)
        return COMPARE(a->high, b->high);
    return COMPARE(a->index, b->index);
}

bool *central_kruskal(struct pool *pool, const struct graph *graph)
{
    bool *chosen = POOL_NEW(pool, bool, graph->links.count);
    uint32_t *forest = union_find_new(pool, graph->routers.count);
    VEC(struct ranked_link) ranked = {0};

    for (uint32_t i = 0; i < graph->links.count; i++)
        if (!graph->links.items[i].down)
            VEC_PUSH(pool, &ranked, rank_link(graph, i));
    VEC_SORT(&ranked, compare_links);
    VEC_EACH (link, &ranked) {
        const uint32_t low = union_find_root(forest, link->low),
                       high = union_find_root(forest, link->high);

        chosen[link->index] = low != high;
        forest[high] = low;
    }
    VEC_RELEASE(pool, &ranked);
    pool_release(pool, forest);
    return chosen;
}

/* Opens the arcs that are the same for every root. */
static void open_links(struct pool *pool, struct central *central)
{
    const bool *in_forest = central_kruskal(pool, central->graph);

    for (size_t i = 0; i < central->graph->links.count; i++) {
        const struct graph_link *link = &central->graph->links.items[i];
        const bool usable = central->kind == SPN_TREE_MIN_HOP && !link->down && !link->drained;

        central->open[2 * i] = central->open[2 * i + 1] = in_forest[i] || usable;
    }
}

static void sort_arcs(struct pool *pool, struct central *central)
{
    const struct graph *graph = central->graph;

    central->leaving = pool_alloc(pool, graph->routers.count, sizeof(*central->leaving));
    VEC_EACH (router, &graph->routers)
        VEC_EACH (port, &router->ports)
            VEC_PUSH(pool, &central->leaving[graph_arc_head(graph, *port)],
                     graph_arc_reverse(*port));
}

struct central *central_new(struct pool *pool, const struct graph *graph, enum spn_tree kind)
{
    struct central *central = POOL_NEW(pool, struct central, 1);

    central->graph = graph;
    central->kind = kind;
    central->open = POOL_NEW(pool, bool, 2 * (size_t)graph->links.count);
    central->tree.arcs = POOL_NEW(pool, struct graph_arc, graph->routers.count);
    central->tree.depth = POOL_NEW(pool, uint32_t, graph->routers.count);
    sort_arcs(pool, central);
    if (kind == SPN_TREE_ARBORESCENCE)
        central->edmonds = edmonds_new(pool, graph);
    else
        open_links(pool, central);
    return central;
}

/* Whether the arcs are parallel, and the first comes before the second in Kruskal's order. */
static bool replaces(const struct graph *graph, struct graph_arc a, struct graph_arc b)
{
    const struct ranked_link first = rank_link(graph, a.link), second = rank_link(graph, b.link);

    return first.low == second.low && first.high == second.high &&
           compare_links(&first, &second) < 0;
}

/* Of equally short paths, the search takes the one whose ids, read from the root, are least. */
static void visit(struct central *central, uint32_t router, const bool *open)
{
    struct central_tree *tree = &central->tree;
    struct graph_arc *latest = NULL;

    VEC_EACH (arc, &central->leaving[router]) {
        const uint32_t head = graph_arc_head(central->graph, *arc);

        if (!open[graph_arc_index(*arc)])
            continue;
        if (tree->depth[head] == GRAPH_NONE) {
            tree->depth[head] = tree->depth[router] + 1;
            latest = &tree->arcs[tree->arc_count++];
            *latest = *arc;
        } else if (latest && replaces(central->graph, *arc, *latest)) {
            *latest = *arc;
        }
    }
}

const struct central_tree *central_search(struct central *central, uint32_t root, const bool *open)
{
    const struct graph *graph = central->graph;
    struct central_tree *tree = &central->tree;

    *tree = (struct central_tree){.root = root, .arcs = tree->arcs, .depth = tree->depth};
    for (uint32_t i = 0; i < graph->routers.count; i++)
        tree->depth[i] = i == root ? 0 : GRAPH_NONE;
    visit(central, root, open);
    for (uint32_t i = 0; i < tree->arc_count; i++) {
        const struct graph_arc arc = tree->arcs[i];

        tree->cost += cost_in_tree(graph, central->kind, arc);
        tree->drained += graph->links.items[arc.link].drained;
        visit(central, graph_arc_head(graph, arc), open);
    }
    return tree;
}

const struct central_tree *central_tree(struct central *central, uint32_t root)
{
    if (central->edmonds)
        edmonds_choose(central->edmonds, root, central->open);
    return central_search(central, root, central->open);
}
