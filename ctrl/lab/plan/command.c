#include "ctrl/common/program.h"
#include "ctrl/common/words.h"
#include "ctrl/lab/commands.h"
#include "ctrl/lab/network/network.h"
#include "ctrl/lab/plan/plan.h"

struct request {
    const char *tree, *source, *svg, *configs;
    bool json;
    struct network_options network;
};

static int choose_tree(struct plan *plan, const char *name, struct error *error)
{
    const char *names[SPN_TREE_COUNT];

    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++)
        names[tree] = spn_tree_name(tree);

    const int tree = word_choose(name, "tree", names, SPN_TREE_COUNT, error);
    plan->tree = tree;
    return tree;
}

static int choose_source(struct plan *plan, const char *name, struct error *error)
{
    const uint32_t count = plan->graph->routers.count;
    const char **names = POOL_NEW(&plan->pool, const char *, count);

    if (plan->tree == SPN_TREE_MST)
        return FAIL(error, EINVAL,
                    "mst is one tree for all sources; --source goes with the others");
    for (uint32_t i = 0; i < count; i++)
        names[i] = plan->graph->routers.items[i].name;

    const int source = word_choose(name, "router", names, count, error);
    VEC_PUSH(&plan->pool, &plan->roots, source);
    return source;
}

static int prepare(struct plan *plan, const struct request *request, struct error *error)
{
    if (choose_tree(plan, request->tree, error) < 0)
        return -EINVAL;
    plan->graph = network_load(plan->network, &request->network, error);
    if (!plan->graph || (request->configs && plan_check_configs(plan, error) < 0))
        return -EINVAL;
    plan->pieces = pieces_find(&plan->pool, plan->graph);
    plan->central = central_new(&plan->pool, plan->graph, plan->tree);
    if (request->source)
        return choose_source(plan, request->source, error);
    for (uint32_t i = 0; i < plan->graph->routers.count; i++)
        if (plan->tree != SPN_TREE_MST || plan->pieces.of_router[i] == plan->roots.count)
            VEC_PUSH(&plan->pool, &plan->roots, i);
    return 0;
}

static int carry_out(struct plan *plan, const struct request *request)
{
    struct error error;

    if (prepare(plan, request, &error) < 0)
        return program_fail(STATUS_BAD_INPUT, "%s", error.message);
    if ((request->configs && plan_write_configs(plan, request->configs, &error) < 0) ||
        (request->svg && plan_write_svg(plan, request->svg, &error) < 0))
        return program_fail(STATUS_FAILED, "%s", error.message);
    if (request->json)
        plan_print_json(plan);
    else
        plan_print_tables(plan);
    return STATUS_OK;
}

int command_plan(int argc, char **argv)
{
    struct request request = {.tree = "mst"};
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
