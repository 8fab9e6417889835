/* `spinney-lab plan`: what can be known about a network without running a router. */
#include "ctrl/lab/plan/plan.h"

#include "ctrl/common/algorithm.h"
#include "ctrl/lab/command/command.h"
#include "ctrl/lab/network/network.h"

struct plan_args {
    const char *tree, *source, *svg, *configs;
    bool json;
    struct network_options network;
};

/* Checks all the input, so that bad input is refused before anything is written. */
static int prepare(struct network_plan *plan, const struct plan_args *args, struct error *error)
{
    const int algorithm = algorithm_choose(args->tree, NULL, error);

    if (algorithm < 0)
        return algorithm;
    plan->graph = network_load(plan->network, &args->network, error);
    if (!plan->graph || (args->configs && plan_check_configs(plan, error) < 0))
        return -EINVAL;
    plan->list = tree_list_new(&plan->pool, plan->graph, spn_algorithm_tree(algorithm));
    plan->components = components_find(&plan->pool, plan->graph);
    return tree_list_choose_roots(&plan->list, &plan->pool, args->source, error);
}

static int carry_out(struct network_plan *plan, const struct plan_args *args)
{
    struct error error;

    if (prepare(plan, args, &error) < 0)
        return program_fail(STATUS_BAD_INPUT, "%s", error.message);
    /* The configurations come last, so that a failure replaces none of them. */
    if ((args->svg && plan_write_svg(plan, args->svg, &error) < 0) ||
        (args->configs && plan_write_configs(plan, args->configs, &error) < 0))
        return program_fail(STATUS_FAILED, "%s", error.message);
    if (args->json)
        plan_print_json(plan);
    else
        plan_print_tables(plan);
    return STATUS_OK;
}

int command_plan(int argc, char **argv)
{
    struct plan_args args = {0};
    const struct option_spec options[] = {
        {"tree", "TREE", "mst (the default), min-hop or arborescence", .text = &args.tree},
        {"source", "ROUTER", "show and draw this source's tree alone", .text = &args.source},
        {"json", NULL, "print JSON instead of tables", .flag = &args.json},
        {"svg", "FILE", "draw the network, its tree and its weak points", .text = &args.svg},
        {"configs", "DIR", "write a spinneyd configuration for each router", .text = &args.configs},
        NETWORK_OPTIONS(&args.network),
        {0},
    };
    const char *network = parse_one_operand(argc, argv, options, "plan NETWORK [OPTION]...",
                                            "Show a network's best trees, and the links and "
                                            "routers whose loss splits it.\n" NETWORK_HELP);
    struct network_plan plan = {.network = network};
    const int status = carry_out(&plan, &args);

    graph_free(plan.graph);
    pool_clear(&plan.pool);
    return status;
}
