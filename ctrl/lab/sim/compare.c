/* Several algorithms and plain flooding, side by side on one network. */
#include <math.h>

#include "ctrl/lab/plan/tree_list.h"
#include "ctrl/lab/sim/trial.h"

/* What one broadcast from each router takes. */
struct broadcast_totals {
    uint64_t frames;
    uint64_t cost;  /* of sending them */
    uint32_t depth; /* of the deepest tree */
};

static void add_frame(struct broadcast_totals *totals, const struct graph *graph,
                      struct graph_arc arc)
{
    totals->frames++;
    totals->cost += graph_arc_cost(graph, arc);
}

/* The routers of a tree, from the root at 0 to the farthest at `arc_count`. */
static uint32_t router_at(const struct graph *graph, const struct central_tree *tree, uint32_t i)
{
    return i ? graph_arc_head(graph, tree->arcs[i - 1]) : tree->root;
}

static void add_depth(struct broadcast_totals *totals, const struct graph *graph,
                      const struct central_tree *tree)
{
    totals->depth = MAX(totals->depth, tree->depth[router_at(graph, tree, tree->arc_count)]);
}

static struct broadcast_totals count_on_trees(const struct sim *sim, enum spn_tree kind)
{
    const struct graph *graph = sim_graph(sim);
    struct pool pool = {0};
    struct tree_list list = tree_list_new(&pool, graph, kind);
    struct broadcast_totals totals = {0};

    list.sim = sim;
    for (uint32_t root = 0; root < graph->routers.count; root++) {
        const struct central_tree *tree = tree_list_get(&list, root);
        add_depth(&totals, graph, tree);
        for (uint32_t i = 0; i < tree->arc_count; i++)
            add_frame(&totals, graph, tree->arcs[i]);
    }
    pool_clear(&pool);
    return totals;
}

/*
 * Each router copies the first frame that it gets to every link but the one that it came on. When
 * all links are equally fast, first frames come along a minimum-depth tree.
 */
static struct broadcast_totals count_by_flooding(const struct graph *graph)
{
    struct pool pool = {0};
    struct central *central = central_new(&pool, graph, SPN_TREE_MIN_HOP);
    struct broadcast_totals totals = {0};

    for (uint32_t root = 0; root < graph->routers.count; root++) {
        const struct central_tree *first = central_tree(central, root);
        add_depth(&totals, graph, first);
        for (uint32_t i = 0; i <= first->arc_count; i++)
            VEC_EACH (arc, &graph->routers.items[router_at(graph, first, i)].ports)
                if (i == 0 || arc->link != first->arcs[i - 1].link)
                    add_frame(&totals, graph, *arc);
    }
    pool_clear(&pool);
    return totals;
}

static json_t *mean(uint64_t total, uint32_t count)
{
    return json_real(round(10 * (double)total / count) / 10);
}

static json_t *with_totals(json_t *row, const struct graph *graph, struct broadcast_totals totals,
                           const char *method)
{
    json_object_set_new(row, "broadcast_frames", mean(totals.frames, graph->routers.count));
    json_object_set_new(row, "broadcast_cost", mean(totals.cost, graph->routers.count));
    json_object_set_new(row, "broadcast_depth", json_integer(totals.depth));
    json_object_set_new(row, "method", json_string(method));
    return row;
}

static json_t *simulate(const struct graph *graph, const struct trial_options *options,
                        struct error *error)
{
    struct sim *sim = trial_run(graph, options, error);

    if (!sim)
        return NULL;
    const struct broadcast_totals totals =
        count_on_trees(sim, spn_algorithm_tree(options->algorithm));
    json_t *row = with_totals(trial_describe(sim, options), graph, totals, "simulated");
    sim_free(sim);
    return row;
}

/* Its messages are those of a topology broadcast that floods each router's links. */
static json_t *flooding_row(const struct graph *graph)
{
    const struct broadcast_totals totals = count_by_flooding(graph);
    json_t *row = json_pack("{sn ss sI}", "tree", "algorithm", "flooding", "messages",
                            (json_int_t)totals.frames);

    return with_totals(row, graph, totals, "counted");
}

json_t *compare_algorithms(const struct graph *graph, enum spn_tree kind,
                           struct trial_options options, struct error *error)
{
    json_t *rows = json_array();

    for (options.algorithm = 0; options.algorithm < SPN_ALGORITHM_COUNT; options.algorithm++) {
        if (kind != SPN_TREE_COUNT && kind != spn_algorithm_tree(options.algorithm))
            continue;
        json_t *row = simulate(graph, &options, error);
        if (!row) {
            json_decref(rows);
            return NULL;
        }
        json_array_append_new(rows, row);
    }
    json_array_append_new(rows, flooding_row(graph));
    return rows;
}
