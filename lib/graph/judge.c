#include "lib/graph/judge.h"

#include <inttypes.h>

#include "lib/graph/central.h"

struct trial {
    struct pool pool;
    const struct graph *graph;
    struct error *error;
    struct central_tree best;
    const struct central_tree *given;
};

static const char *name_of(const struct trial *trial, uint32_t router)
{
    return trial->graph->routers.items[router].name;
}

static int reject_arc(const struct trial *trial, struct graph_arc arc, const char *why)
{
    return FAIL(trial->error, EDOM, "the link from %s to %s %s",
                name_of(trial, graph_arc_tail(trial->graph, arc)),
                name_of(trial, graph_arc_head(trial->graph, arc)), why);
}

/* Checks that the arcs are a tree over the root's piece, and sets `given`. */
static int check_shape(struct trial *trial, struct central *central, const struct graph_arc *arcs,
                       uint32_t arc_count)
{
    const struct graph *graph = trial->graph;
    bool *open = POOL_NEW(&trial->pool, bool, 2 * (size_t)graph->links.count);
    bool *entered = POOL_NEW(&trial->pool, bool, graph->routers.count);

    entered[trial->best.root] = true;
    for (uint32_t i = 0; i < arc_count; i++) {
        const uint32_t head = graph_arc_head(graph, arcs[i]);

        if (graph->links.items[arcs[i].link].down)
            return reject_arc(trial, arcs[i], "is down");
        if (trial->best.depth[head] == GRAPH_NONE)
            return reject_arc(trial, arcs[i], "is in another piece of the network");
        if (entered[head])
            return reject_arc(trial, arcs[i], "brings a second copy");
        entered[head] = open[graph_arc_index(arcs[i])] = true;
    }
    trial->given = central_search(central, trial->best.root, open);
    for (uint32_t i = 0; i < graph->routers.count; i++)
        if (trial->best.depth[i] != GRAPH_NONE && trial->given->depth[i] == GRAPH_NONE)
            return FAIL(trial->error, EDOM, "%s is not reached", name_of(trial, i));
    return 0;
}

/* Whether the spanning forest has the arc's link, or a parallel one that is no better. */
static bool needed(const struct graph *graph, const bool *in_forest, struct graph_arc arc)
{
    const uint32_t weight = graph_link_weight(&graph->links.items[arc.link]);

    VEC_EACH (port, &graph->routers.items[graph_arc_tail(graph, arc)].ports) {
        const struct graph_link *link = &graph->links.items[port->link];

        if (in_forest[port->link] && graph_arc_head(graph, *port) == graph_arc_head(graph, arc))
            return link->drained && graph_link_weight(link) == weight;
    }
    return false;
}

static int check_depths(struct trial *trial)
{
    const struct graph *graph = trial->graph;
    const struct central_tree *given = trial->given;
    const bool *in_forest = given->drained ? central_kruskal(&trial->pool, graph) : NULL;

    for (uint32_t i = 0; i < given->arc_count; i++) {
        const struct graph_arc arc = given->arcs[i];
        const uint32_t head = graph_arc_head(graph, arc);

        if (in_forest && graph->links.items[arc.link].drained && !needed(graph, in_forest, arc))
            return reject_arc(trial, arc, "is drained, and the network does not need it");
        if (given->depth[head] != trial->best.depth[head])
            return FAIL(trial->error, EDOM, "%s is reached in %u hops, and the least is %u",
                        name_of(trial, head), given->depth[head], trial->best.depth[head]);
    }
    return 0;
}

static int check_cost(const struct trial *trial)
{
    if (trial->given->drained != trial->best.drained)
        return FAIL(trial->error, EDOM, "it uses %u drained links, and needs %u",
                    trial->given->drained, trial->best.drained);
    if (trial->given->cost != trial->best.cost)
        return FAIL(trial->error, EDOM, "it costs %" PRIu64 ", and the least is %" PRIu64,
                    trial->given->cost, trial->best.cost);
    return 0;
}

int judge_tree(const struct graph *graph, enum spn_tree tree, uint32_t root,
               const struct graph_arc *arcs, uint32_t arc_count, struct error *error)
{
    struct trial trial = {.graph = graph, .error = error};
    struct central *central = central_new(&trial.pool, graph, tree);

    trial.best = *central_tree(central, root);
    trial.best.depth =
        pool_copy(&trial.pool, trial.best.depth, graph->routers.count, sizeof(uint32_t));

    int result = check_shape(&trial, central, arcs, arc_count);
    if (result == 0)
        result = tree == SPN_TREE_MIN_HOP ? check_depths(&trial) : check_cost(&trial);
    if (result < 0)
        error_prefix(error, "the tree from %s is wrong: ", name_of(&trial, root));
    pool_clear(&trial.pool);
    return result;
}
