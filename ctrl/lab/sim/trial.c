#include "ctrl/lab/sim/trial.h"

#include "ctrl/lab/sim/bounds.h"
#include "ctrl/lab/sim/progress.h"
#include "lib/tree/tree.h"

/* Short, so that even the slowest algorithm is done before the hellos add up to much. */
#define HOP ((spn_time)10)

/* Far more than any algorithm needs: the slowest takes about N^2 hops. */
static spn_time time_limit(const struct graph *graph)
{
    return 60 * SPN_SECOND + 10 * HOP * graph->routers.count * graph->routers.count;
}

struct sim *trial_run(const struct graph *graph, const struct trial_options *options,
                      struct error *error)
{
    const char *name = spn_algorithm_name(options->algorithm);
    struct progress_line progress;
    struct sim_options sim_options = {
        .seed = options->seed,
        .settings = spn_default_settings(),
        .delay = HOP,
        .observer = progress_start(&progress, name),
    };

    sim_options.settings.algorithm = options->algorithm;
    sim_options.settings.skip_survey = options->skip_survey;
    struct sim *sim = sim_new(graph, &sim_options);
    progress.sim = sim;
    const int status = sim_settle(sim, time_limit(graph))
                           ? sim_verify(sim, error)
                           : FAIL(error, ETIMEDOUT, "the network did not settle");
    progress_end(&progress);
    if (!status)
        return sim;
    error_prefix(error, "%s: ", name);
    sim_free(sim);
    return NULL;
}

static json_int_t sum(const uint64_t counts[TREE_MAX_MESSAGE_TYPES])
{
    uint64_t total = 0;

    for (size_t type = 0; type < TREE_MAX_MESSAGE_TYPES; type++)
        total += counts[type];
    return (json_int_t)total;
}

static json_t *describe_total(const struct message_stats *stats)
{
    return json_pack("{sI sI}", "messages", sum(stats->messages), "bytes", sum(stats->bytes));
}

static json_t *describe_types(const struct graph *graph, enum spn_algorithm algorithm,
                              const struct message_stats *stats)
{
    const char *const *names = tree_algorithm(algorithm)->message_names;
    json_t *rows = json_array();

    for (size_t type = 0; type < TREE_MAX_MESSAGE_TYPES && names[type]; type++) {
        json_t *row =
            json_pack("{ss sI sI}", "type", names[type], "messages",
                      (json_int_t)stats->messages[type], "bytes", (json_int_t)stats->bytes[type]);
        bounds_describe(row, graph, algorithm, names[type]);
        json_array_append_new(rows, row);
    }
    return rows;
}

static json_t *hops_between(spn_time from, spn_time to)
{
    return json_integer((json_int_t)((to - from) / HOP));
}

json_t *trial_describe(const struct sim *sim, const struct trial_options *options)
{
    const enum spn_algorithm algorithm = options->algorithm;
    const struct sim_stats stats = sim_stats(sim);
    json_t *result = json_pack("{ss ss}", "tree", spn_tree_name(spn_algorithm_tree(algorithm)),
                               "algorithm", spn_algorithm_name(algorithm));

    json_object_update_new(result, describe_total(&stats.algorithm));
    bounds_describe(result, sim_graph(sim), algorithm, BOUNDS_TOTAL);
    json_object_set_new(result, "by_type",
                        describe_types(sim_graph(sim), algorithm, &stats.algorithm));
    json_object_set_new(result, "topology_broadcast",
                        options->skip_survey ? json_null() : describe_total(&stats.survey));
    json_object_set_new(result, "hops", hops_between(stats.began, stats.final));
    json_object_set_new(result, "hops_to_switch", hops_between(stats.began, stats.switched));
    json_object_set_new(result, "router_memory", json_integer((json_int_t)stats.peak_memory));
    return result;
}
