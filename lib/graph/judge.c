#include "lib/graph/judge.h"

#include <inttypes.h>

#include "lib/graph/central.h"

struct judge {
    struct pool pool;
    const struct graph *graph;
    struct error *error;
    struct central_tree best;
    const struct central_tree *given;
};

static const char *name_of(const struct judge *judge, uint32_t router)
{
    return judge->graph->routers.items[router].name;
}

static int reject_arc(const struct judge *judge, struct graph_arc arc, const char *why)
{
    return FAIL(judge->error, EDOM, "the link from %s to %s %s",
                name_of(judge, graph_arc_tail(judge->graph, arc)),
                name_of(judge, graph_arc_head(judge->graph, arc)), why);
}

/* Checks that the arcs are a tree over the root's component, and sets `given`. */
static int check_shape(struct judge *judge, struct central *central, const struct graph_arc *arcs,
                       uint32_t arc_count)
{
    const struct graph *graph = judge->graph;
    bool *open = POOL_NEW(&judge->pool, bool, 2 * (size_t)graph->links.count);
    bool *entered = POOL_NEW(&judge->pool, bool, graph->routers.count);

    entered[judge->best.root] = true;
    for (uint32_t i = 0; i < arc_count; i++) {
        const uint32_t head = graph_arc_head(graph, arcs[i]);

        if (graph->links.items[arcs[i].link].down)
            return reject_arc(judge, arcs[i], "is down");
        if (judge->best.depth[head] == GRAPH_NONE)
            return reject_arc(judge, arcs[i], "is in another piece of the network");
        if (entered[head])
            return reject_arc(judge, arcs[i], "brings a second copy");
        entered[head] = open[graph_arc_index(arcs[i])] = true;
    }
    judge->given = central_search(central, judge->best.root, open);
    for (uint32_t i = 0; i < graph->routers.count; i++)
        if (judge->best.depth[i] != GRAPH_NONE && judge->given->depth[i] == GRAPH_NONE)
            return FAIL(judge->error, EDOM, "%s is not reached", name_of(judge, i));
    return 0;
}

/* Whether the spanning forest has the arc's link, or a parallel one that is no better. */
static bool is_needed(const struct graph *graph, const bool *in_forest, struct graph_arc arc)
{
    const uint32_t weight = graph_link_weight(&graph->links.items[arc.link]);

    VEC_EACH (port, &graph->routers.items[graph_arc_tail(graph, arc)].ports) {
        const struct graph_link *link = &graph->links.items[port->link];

        if (in_forest[port->link] && graph_arc_head(graph, *port) == graph_arc_head(graph, arc))
            return link->drained && graph_link_weight(link) == weight;
    }
    return false;
}

static int check_depths(struct judge *judge)
{
    const struct graph *graph = judge->graph;
    const struct central_tree *given = judge->given;
    const bool *in_forest = given->drained ? central_kruskal(&judge->pool, graph) : NULL;

    for (uint32_t i = 0; i < given->arc_count; i++) {
        const struct graph_arc arc = given->arcs[i];
        const uint32_t head = graph_arc_head(graph, arc);

        if (in_forest && graph->links.items[arc.link].drained && !is_needed(graph, in_forest, arc))
            return reject_arc(judge, arc, "is drained, and the network does not need it");
        if (given->depth[head] != judge->best.depth[head])
            return FAIL(judge->error, EDOM, "%s is reached in %u hops, and the least is %u",
                        name_of(judge, head), given->depth[head], judge->best.depth[head]);
    }
    return 0;
}

static int check_cost(const struct judge *judge)
{
    if (judge->given->drained != judge->best.drained)
        return FAIL(judge->error, EDOM, "it uses %u drained links, and needs %u",
                    judge->given->drained, judge->best.drained);
    if (judge->given->cost != judge->best.cost)
        return FAIL(judge->error, EDOM, "it costs %" PRIu64 ", and the least is %" PRIu64,
                    judge->given->cost, judge->best.cost);
    return 0;
}

int judge_tree(const struct graph *graph, enum spn_tree tree, uint32_t root,
               const struct graph_arc *arcs, uint32_t arc_count, struct error *error)
{
    struct judge judge = {.graph = graph, .error = error};
    struct central *central = central_new(&judge.pool, graph, tree);

    judge.best = *central_tree(central, root);
    judge.best.depth =
        pool_copy(&judge.pool, judge.best.depth, graph->routers.count, sizeof(uint32_t));

    int result = check_shape(&judge, central, arcs, arc_count);
    if (result == 0)
        result = tree == SPN_TREE_MIN_HOP ? check_depths(&judge) : check_cost(&judge);
    if (result < 0)
        error_prefix(error, "the tree from %s is wrong: ", name_of(&judge, root));
    pool_clear(&judge.pool);
    return result;
}
