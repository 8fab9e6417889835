/* `spinney-lab sim`: the routers' own code on a virtual clock, and what its trees cost. */
#include "ctrl/common/algorithm.h"
#include "ctrl/common/print.h"
#include "ctrl/lab/command/command.h"
#include "ctrl/lab/network/network.h"
#include "ctrl/lab/plan/tree_list.h"
#include "ctrl/lab/sim/trial.h"

struct sim_args {
    const char *tree, *algorithm, *source;
    bool compare, json;
    struct network_options costs;
    struct trial_options trial;
};

/* Takes the reference of `details`. */
static json_t *result_of(const struct graph *graph, json_t *details)
{
    json_t *result = json_pack("{sI sI}", "routers", (json_int_t)graph->routers.count, "links",
                               (json_int_t)graph->links.count);

    json_object_update_new(result, details);
    return result;
}

static int run_comparison(const struct sim_args *args, const struct graph *graph)
{
    const enum spn_tree kind =
        args->tree ? spn_algorithm_tree(args->trial.algorithm) : SPN_TREE_COUNT;
    struct error error;
    json_t *rows = compare_algorithms(graph, kind, args->trial, &error);

    if (!rows)
        return program_fail(STATUS_FAILED, "%s", error.message);
    json_t *result = result_of(graph, json_pack("{so}", "comparison", rows));
    if (args->json)
        print_json(stdout, result);
    else
        tables_print_comparison(result);
    json_decref(result);
    return STATUS_OK;
}

/* The trees come first in the tables, so that what they cost stays on the screen. */
static void print_trial(const struct sim_args *args, const struct tree_list *list)
{
    json_t *result = result_of(list->graph, trial_describe(list->sim, &args->trial));

    if (args->json) {
        tree_list_print_json(list, result);
        return;
    }
    tree_list_print_tables(list);
    tables_print_trial(result);
    json_decref(result);
}

static int run_one(const struct sim_args *args, struct graph *graph)
{
    struct tree_list list =
        tree_list_new(&graph->pool, graph, spn_algorithm_tree(args->trial.algorithm));
    struct error error;

    if (tree_list_choose_roots(&list, &graph->pool, args->source, &error) < 0)
        return program_fail(STATUS_BAD_INPUT, "%s", error.message);
    struct sim *sim = trial_run(graph, &args->trial, &error);
    if (!sim)
        return program_fail(STATUS_FAILED, "%s", error.message);
    list.sim = sim;
    print_trial(args, &list);
    sim_free(sim);
    return STATUS_OK;
}

int command_sim(int argc, char **argv)
{
    struct sim_args args = {.trial.seed = 1};
    const struct option_spec options[] = {
        {"tree", "TREE", "mst (the default), min-hop or arborescence", .text = &args.tree},
        {"algorithm", "NAME", "ghs, ghs-ties, dalal, hs1, hs2 or humblet", .text = &args.algorithm},
        {"source", "ROUTER", "show this router's tree alone, link by link", .text = &args.source},
        {"compare", NULL, "set all algorithms, or those of --tree, beside flooding",
         .flag = &args.compare},
        {"no-topology-broadcast", NULL, "leave it out after the switch, and the router records",
         .flag = &args.trial.skip_survey},
        {"seed", "N", "of the routers' random choices (default 1)", .number = &args.trial.seed},
        {"json", NULL, "print JSON", .flag = &args.json},
        NETWORK_OPTIONS(&args.costs),
        {0},
    };
    const char *network = parse_one_operand(
        argc, argv, options, "sim NETWORK [OPTION]...",
        "Start the network's routers on a virtual clock, check the trees that they\n"
        "install, and show what those took to build.\n" NETWORK_HELP);
    struct error error;

    if (args.compare && (args.algorithm || args.source))
        return program_fail(STATUS_BAD_INPUT, "--compare takes neither --algorithm nor --source");
    const int algorithm = algorithm_choose(args.tree, args.algorithm, &error);
    if (algorithm < 0)
        return program_fail(STATUS_BAD_INPUT, "%s", error.message);
    args.trial.algorithm = algorithm;

    struct graph *graph = network_load(network, &args.costs, &error);
    if (!graph)
        return program_fail(STATUS_BAD_INPUT, "%s", error.message);
    const int status = args.compare ? run_comparison(&args, graph) : run_one(&args, graph);
    graph_free(graph);
    return status;
}
