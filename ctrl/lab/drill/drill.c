/* Reads a drill file. */
#include "ctrl/lab/drill/drill.h"

#include <math.h>

#include "ctrl/lab/config/names.h"
#include "ctrl/lab/drill/steps.h"

enum {
    MAX_STEPS = 100000,
    HOPS_PER_ROUTER = 64, /* bounds an epoch of the other algorithms: GHS takes 5 log N */
};

const char *const limit_names[LIMIT_COUNT] = {"outage-ms",  "loop-ms", "final-ms", "lost",
                                              "duplicates", "loops",   "cut-off"};

struct drill_step drill_step_new(void)
{
    struct drill_step step = {0};

    for (size_t i = 0; i < LIMIT_COUNT; i++)
        step.limits[i] = NO_LIMIT;
    return step;
}

static int read_limits(const struct doc_node *map, uint64_t limits[LIMIT_COUNT],
                       struct error *error)
{
    if (doc_check_keys(map, limit_names, LIMIT_COUNT, error))
        return -EINVAL;
    for (size_t i = 0; i < LIMIT_COUNT; i++) {
        const struct doc_node *node = doc_get(map, limit_names[i]);
        double milliseconds = 0;
        uint32_t count = 0;

        if (i <= LIMIT_FINAL ? doc_real(node, 0, 1e9, &milliseconds, error)
                             : doc_uint(node, 0, UINT32_MAX, &count, error))
            return -EINVAL;
        if (node)
            limits[i] = i <= LIMIT_FINAL ? (uint64_t)round(milliseconds * SPN_MS) : count;
    }
    return 0;
}

static int read_sweep(struct step_builder *builder, const struct doc_node *map,
                      const struct doc_node *sweep, struct error *error)
{
    static const char *const others[] = {"sample", "expect", NULL};
    static const enum fault_kind kinds[] = {
        FAULT_CUT,  FAULT_MUTE, FAULT_MUTE_ONE_WAY, FAULT_LOSE,   FAULT_FLAP,  FAULT_DRAIN,
        FAULT_KILL, FAULT_STOP, FAULT_RESTART,      FAULT_FREEZE, FAULT_STALL,
    };
    const bool routers = strcmp(sweep->key, "each-router") == 0;
    const char *names[COUNT_OF(kinds)];
    uint32_t count = 0, chosen = 0, sample = 0;

    for (; count < COUNT_OF(kinds) && (routers || fault_types[kinds[count]].object == ON_LINKS);
         count++)
        names[count] = fault_types[kinds[count]].name;
    if (doc_choice(sweep->kind == DOC_EMPTY ? NULL : sweep, names, count, &chosen, error))
        return -EINVAL;

    struct fault fault = fault_new(kinds[chosen]);
    if (fault_read_options(map, sweep->key, others, &fault, error) ||
        doc_uint(doc_get(map, "sample"), 1, SPN_MAX_LINKS, &sample, error))
        return -EINVAL;
    if (fault.ongoing)
        return DOC_FAIL(doc_get(map, "ongoing"), error,
                        "ongoing: a sweep ends each fault before the next; begin an ongoing one in "
                        "a step of its own");
    steps_add_sweep(builder, &fault, routers, sample);
    return 0;
}

/* Marks the routers of a list, which may be NULL. */
static int read_router_set(const struct doc_node *list, const struct graph *graph, bool *listed,
                           struct error *error)
{
    if (!list || doc_expect(list, DOC_LIST, error))
        return list ? -EINVAL : 0;
    VEC_EACH (item, &list->children) {
        const int router = read_router(item, graph, error);

        if (router < 0)
            return router;
        listed[router] = true;
    }
    return 0;
}

static int read_random(struct step_builder *builder, const struct doc_node *map,
                       struct error *error)
{
    static const char *const keys[] = {"random", "keep-running", "rest", "expect"};
    const struct graph *graph = builder->state.graph;
    bool *keep_running = POOL_NEW(&builder->drill->pool, bool, graph->routers.count);
    uint32_t count = 0;
    spn_time rest = 0;

    if (doc_check_keys(map, keys, COUNT_OF(keys), error) ||
        doc_uint(doc_get(map, "random"), 1, MAX_STEPS, &count, error) ||
        read_duration(doc_get(map, "rest"), 0, 3600 * SPN_SECOND, &rest, error) ||
        read_router_set(doc_get(map, "keep-running"), graph, keep_running, error))
        return -EINVAL;
    steps_add_random(builder, count, keep_running, rest);
    return 0;
}

static bool has_pick(const struct drill *drill)
{
    VEC_EACH (step, &drill->steps)
        VEC_EACH (fault, &step->faults.list)
            if (fault->pick != PICK_NONE)
                return true;
    return false;
}

static int read_step(struct step_builder *builder, const struct doc_node *map, struct error *error)
{
    static const char *const others[] = {"expect", NULL};
    const struct doc_node *links = doc_get(map, "each-link"),
                          *routers = doc_get(map, "each-router");
    struct faults faults = {0};

    builder->model.line = map->line;
    if (read_limits(doc_get(map, "expect"), builder->model.limits, error))
        return -EINVAL;
    if (links || routers)
        return read_sweep(builder, map, links ? links : routers, error);
    if (doc_get(map, "random"))
        return read_random(builder, map, error);
    if (faults_read(&builder->drill->pool, map, others, &builder->state, &faults, error))
        return -EINVAL;
    VEC_EACH (fault, &faults.list)
        if (fault->pick == PICK_LAST && !has_pick(builder->drill))
            return DOC_FAIL(map, error, "pick: no earlier step has picked a link");
    steps_add(builder, faults, false);
    return 0;
}

static int read_steps(struct drill *drill, const struct doc_node *root, struct error *error)
{
    const struct doc_node *steps = doc_get(root, "steps");
    struct drill_step model = drill_step_new();

    if (!steps)
        return DOC_FAIL(root, error, "'steps' is missing");
    if (doc_expect(steps, DOC_LIST, error) ||
        read_limits(doc_get(root, "expect"), model.limits, error))
        return -EINVAL;

    struct step_builder builder = {drill, netstate_of_lan(&drill->config.lan, ROUTER_RUNNING),
                                   .rng = {drill->seed}};
    int result = 0;
    for (uint32_t i = 0; i < steps->children.count && !result; i++) {
        const struct doc_node *step = &steps->children.items[i];

        builder.model = model;
        result = read_step(&builder, step, error);
        if (!result && drill->steps.count > MAX_STEPS)
            result = DOC_FAIL(step, error, "more steps than the limit of %d", MAX_STEPS);
    }
    netstate_free(&builder.state);
    return result;
}

static const char *beside(struct pool *pool, const char *file, const char *name)
{
    const char *slash = strrchr(file, '/');
    char *path = POOL_NEW(pool, char, strlen(file) + strlen(name) + 1);

    if (!slash || *name == '/' || generate_is_recipe(name))
        return name;
    sprintf(path, "%.*s%s", (int)(slash + 1 - file), file, name);
    return path;
}

static int read_costs(const struct doc_node *map, struct network_options *costs,
                      struct error *error)
{
    static const char *const keys[] = {"attribute", "distance", "scale"};

    if (doc_check_keys(map, keys, COUNT_OF(keys), error) ||
        doc_text(doc_get(map, "attribute"), &costs->cost_attribute, error) ||
        doc_bool(doc_get(map, "distance"), &costs->cost_distance, error))
        return -EINVAL;
    return doc_real(doc_get(map, "scale"), 0, 1e12, &costs->cost_scale, error);
}

static int read_network(struct drill *drill, const struct doc_node *root,
                        const struct drill_options *options, struct error *error)
{
    const struct doc_node *node = doc_get(root, "topology");
    struct network_options costs = {0};
    const char *source = options->topology;

    if (doc_text(node, &drill->network, error) || read_costs(doc_get(root, "costs"), &costs, error))
        return -EINVAL;
    if (options->network.cost_attribute || options->network.cost_distance)
        costs = options->network;
    else if (options->network.cost_scale > 0)
        costs.cost_scale = options->network.cost_scale;

    if (source)
        drill->network = source;
    else if (node)
        source = beside(&drill->pool, drill->file, drill->network);
    else
        return DOC_FAIL(root, error, "'topology' is missing; name a file, or a recipe like ring:8");
    drill->graph = network_load(source, &costs, error);
    if (!drill->graph && !options->topology)
        doc_locate(node, error);
    drill->whole = drill->graph ? graph_copy(drill->graph) : NULL;
    return drill->graph ? 0 : -EINVAL;
}

static int read_probe(struct drill *drill, const struct doc_node *map, struct error *error)
{
    static const char *const keys[] = {"sources", "interval"};

    if (doc_check_keys(map, keys, COUNT_OF(keys), error) ||
        read_duration(doc_get(map, "interval"), TRAFFIC_FINEST, SPN_SECOND,
                      &drill->traffic.interval, error))
        return -EINVAL;
    return traffic_read_sources(&drill->pool, doc_get(map, "sources"), &drill->config.lan,
                                &drill->traffic, error);
}

static int read_delays(struct drill *drill, const struct doc_node *node, bool simulate,
                       struct error *error)
{
    if (node && !simulate)
        return DOC_FAIL(node, error,
                        "delay: the cables between real daemons cannot be delayed; add --sim, or "
                        "remove this key");
    return delays_read(&drill->pool, node, drill->graph, &drill->delays, error);
}

/* What slow cables can add to an epoch. The arborescence protocol makes up to N squared hops. */
static spn_time epoch_allowance(const struct drill *drill)
{
    const uint64_t routers = drill->graph->routers.count;
    const bool slow = drill->config.shared.router.algorithm == SPN_HUMBLET;
    const uint64_t hops = routers * (slow ? MAX(routers, HOPS_PER_ROUTER) : HOPS_PER_ROUTER);

    return hops * (MAX(drill->delays.most, DEFAULT_DELAY) - DEFAULT_DELAY);
}

/*
 * A router does not converge until it has been up for its dead interval. A step may have to wait
 * for an epoch that is under way, and then for its own.
 */
static int choose_timeout(struct drill *drill, struct error *error)
{
    spn_time timeout = 60 * SPN_SECOND;
    struct config config;

    for (uint32_t router = 0; router < drill->graph->routers.count; router++) {
        if (lab_config_settings(&drill->config, router, &config, error))
            return -EINVAL;
        timeout = MAX(timeout, 2 * SPN_MS * config.router.dead_ms);
    }
    drill->timeout = timeout + 2 * epoch_allowance(drill);
    return 0;
}

int drill_read(struct drill *drill, const char *path, const struct drill_options *options,
               struct error *error)
{
    static const char *const keys[] = {"topology", "costs", "delay",    "config",
                                       "routers",  "probe", "timeout",  "seed",
                                       "expect",   "steps", "switches", "hosts"};
    const struct doc_node *root;
    uint32_t seed = 1;

    *drill = (struct drill){.file = path, .traffic = TRAFFIC_DEFAULT};
    if (doc_read_file(&drill->pool, path, &root, error) ||
        doc_check_keys(root, keys, COUNT_OF(keys), error) ||
        doc_uint(doc_get(root, "seed"), 1, UINT32_MAX, &seed, error) ||
        read_duration(doc_get(root, "timeout"), SPN_MS, 3600 * SPN_SECOND, &drill->timeout,
                      error) ||
        read_network(drill, root, options, error) ||
        lab_config_read(&drill->pool, drill->graph, doc_get(root, "config"),
                        doc_get(root, "routers"), &options->config, &drill->config, error) ||
        lab_config_read_lan(drill->whole, root, &options->config, &drill->config, error) ||
        read_delays(drill, doc_get(root, "delay"), options->simulate, error) ||
        read_probe(drill, doc_get(root, "probe"), error) ||
        (!drill->timeout && choose_timeout(drill, error)))
        return -EINVAL;
    drill->seed = options->seed ? options->seed : seed;
    drill->length = options->seconds ? options->seconds * SPN_SECOND : SPN_NEVER;
    drill->footprints = options->footprints;
    return read_steps(drill, root, error);
}

void drill_free(struct drill *drill)
{
    graph_free(drill->graph);
    graph_free(drill->whole);
    pool_clear(&drill->pool);
}
