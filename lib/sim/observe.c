/* What can be seen of a simulation: where broadcasts go, whether that is right, and totals. */
#include "lib/base/portset.h"
#include "lib/graph/judge.h"
#include "lib/router/stats.h"
#include "lib/sim/outside.h"

const struct graph *sim_graph(const struct sim *sim)
{
    return sim->graph;
}

const struct spn_router *sim_router(const struct sim *sim, uint32_t router)
{
    return sim->drivers[router].router;
}

uint64_t sim_flushes(const struct sim *sim, uint32_t router)
{
    return sim->drivers[router].flushes;
}

uint64_t sim_changes(const struct sim *sim)
{
    return sim->changes;
}

static uint32_t forward(const struct sim_driver *driver, spn_id source, spn_port in, uint32_t count)
{
    const struct sim *sim = driver->sim;
    const struct spn_portset *ports = data_egress_ports(driver, source, in);

    if (sim->scratch->copies[driver->index]++ || !ports) /* a second copy goes no further */
        return count;
    PORTSET_EACH (port, ports) {
        const struct graph_arc arc = sim_arc(sim, driver->index, port);
        const struct graph_arc back = graph_arc_reverse(arc);

        if (port != in && cable_passes(&sim->cables[arc.link], arc.from) &&
            data_egress_ports(sim_sender(sim, back), source, sim_port(sim, back)))
            sim->scratch->arcs[count++] = arc;
    }
    return count;
}

struct sim_reach sim_broadcast(const struct sim *sim, uint32_t source)
{
    const struct sim_scratch *scratch = sim->scratch;
    const spn_id id = sim->drivers[source].id;

    memset(scratch->copies, 0, sim->graph->routers.count * sizeof(*scratch->copies));

    uint32_t count = forward(&sim->drivers[source], id, SPN_PORT_LOCAL, 0);
    for (uint32_t i = 0; i < count; i++) {
        const struct graph_arc back = graph_arc_reverse(scratch->arcs[i]);

        count = forward(sim_sender(sim, back), id, sim_port(sim, back), count);
    }
    return (struct sim_reach){scratch->copies, scratch->arcs, count};
}

static int judge_trees(const struct sim *sim, const struct graph *graph, struct error *error)
{
    const enum spn_tree tree = spn_algorithm_tree(sim->options.settings.algorithm);
    const uint64_t judged = ++sim->scratch->last_mark;

    for (uint32_t root = 0; root < sim->graph->routers.count; root++) {
        if (!sim_driver_is_running(&sim->drivers[root]) || sim->scratch->marks[root] == judged)
            continue;

        const struct sim_reach reach = sim_broadcast(sim, root);
        if (judge_tree(graph, tree, root, reach.arcs, reach.arc_count, error) < 0)
            return -EDOM;
        /* A shared tree is the same from each of its routers. */
        for (uint32_t i = 0; tree == SPN_TREE_MST && i < reach.arc_count; i++)
            sim->scratch->marks[sim_sender(sim, graph_arc_reverse(reach.arcs[i]))->index] = judged;
    }
    return 0;
}

int sim_verify(const struct sim *sim, struct error *error)
{
    if (sim_loops(sim, error))
        return -EDOM;
    if (lossy_parts_network(sim))
        return FAIL(error, EDOM, "a lossy link is held out that is the only way to somewhere");

    struct graph *graph = lossy_graph(sim);
    const int status = judge_trees(sim, graph, error);
    graph_free(graph);
    return status < 0 ? status : segments_judge(sim, error);
}

static void add_stats(struct message_stats *sum, const struct message_stats *part)
{
    for (size_t type = 0; type < TREE_MAX_MESSAGE_TYPES; type++) {
        sum->messages[type] += part->messages[type];
        sum->bytes[type] += part->bytes[type];
    }
}

struct sim_stats sim_stats(const struct sim *sim)
{
    struct sim_stats total = {.frames = sim->frames, .bytes = sim->bytes};

    for (uint32_t i = 0; i < sim->graph->routers.count; i++) {
        const struct spn_router *router = sim->drivers[i].router;

        if (!router)
            continue;

        const struct epoch_stats *stats = router_epoch_stats(router);
        add_stats(&total.algorithm, &stats->algorithm);
        add_stats(&total.survey, &stats->survey);
        if (stats->began && (!total.began || stats->began < total.began))
            total.began = stats->began;
        total.final = MAX(total.final, stats->final);
        total.switched = MAX(total.switched, stats->switched);
        total.peak_memory = MAX(total.peak_memory, router_peak_memory(router));
    }
    return total;
}
