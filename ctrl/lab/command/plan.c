#include "ctrl/lab/plan/plan.h"
#include "ctrl/common/algorithm.h"
#include "ctrl/common/program.h"
#include "ctrl/lab/command/command.h"
#include "ctrl/lab/network/network.h"

struct request {
    const char *tree, *source, *svg, *configs;
    bool json;
    struct network_options network;
};

static const struct central_tree *best_tree(const struct listing *listing, uint32_t root)
{
    return central_tree(CONTAINER_OF(listing, struct plan, listing)->central, root);
}

/* Finds all that could be wrong with the request, before anything is written. */
static int prepare(struct plan *plan, const struct request *request, struct error *error)
{
    const int algorithm = algorithm_choose(request->tree, NULL, error);

    if (algorithm < 0)
        return algorithm;
    plan->graph = network_load(plan->network, &request->network, error);
    if (!plan->graph || (request->configs && plan_check_configs(plan, error) < 0))
        return -EINVAL;
    plan->listing =
        (struct listing){plan->graph, spn_algorithm_tree(algorithm), .tree_of = best_tree};
    plan->pieces = components_find(&plan->pool, plan->graph);
    plan->central = central_new(&plan->pool, plan->graph, plan->listing.tree);
    return listing_choose_roots(&plan->listing, &plan->pool, request->source, error);
}

static int carry_out(struct plan *plan, const struct request *request)
{
    struct error error;

    if (prepare(plan, request, &error) < 0)
        return program_fail(STATUS_BAD_INPUT, "%s", error.message);
    /* The configurations come last, so that a run that fails replaces none. */
    if ((request->svg && plan_write_svg(plan, request->svg, &error) < 0) ||
        (request->configs && plan_write_configs(plan, request->configs, &error) < 0))
        return program_fail(STATUS_FAILED, "%s", error.message);
    if (request->json)
        plan_print_json(plan);
    else
        plan_print_tables(plan);
    return STATUS_OK;
}

int command_plan(int argc, char **argv)
{
    struct request request = {0};
    const struct option_spec options[] = {
        {"tree", "TREE", "mst (the default), min-hop or arborescence", .text = &request.tree},
        {"source", "ROUTER", "show and draw this source's tree alone", .text = &request.source},
        {"json", NULL, "print JSON instead of tables", .flag = &request.json},
        {"svg", "FILE", "draw the network, its tree and its weak points", .text = &request.svg},
        {"configs", "DIR", "write a spinneyd configuration for each router",
         .text = &request.configs},
        NETWORK_OPTIONS(&request.network),
        {0},
    };
    const struct usage usage = {
        .synopsis = "plan NETWORK [OPTION]...",
        .summary = "Show a network's best trees, and the links and routers whose loss splits "
                   "it.\n" NETWORK_HELP,
        .options = options,
        .least_operands = 1,
        .most_operands = 1,
    };
    const int first = program_parse(&usage, argc, argv);
    struct plan plan = {.network = argv[first]};
    const int status = carry_out(&plan, &request);

    graph_free(plan.graph);
    pool_clear(&plan.pool);
    return status;
}
