/* The one case in which routers are right to leave a working link out for good. */
#include "lib/graph/components.h"
#include "lib/sim/internal.h"

/* A frame that is overtaken is dropped on arrival, so jitter loses frames too. */
static bool loses_frames(const struct sim_noise *noise)
{
    return noise->loss_percent || noise->lose_every || noise->jitter;
}

bool lossy_is_held_out(const struct sim *sim, uint32_t link)
{
    const struct sim_noise *noise = sim->cables[link].noise;

    if (sim->graph->links.items[link].down || !(loses_frames(&noise[0]) || loses_frames(&noise[1])))
        return false;
    return sim_port_status(sim, (struct graph_arc){link, 0}).held_out == SPN_REASON_LOSSY ||
           sim_port_status(sim, (struct graph_arc){link, 1}).held_out == SPN_REASON_LOSSY;
}

struct graph *lossy_graph(const struct sim *sim)
{
    struct graph *graph = graph_copy(sim->graph);

    for (uint32_t link = 0; link < graph->links.count; link++) {
        if (lossy_is_held_out(sim, link)) {
            graph->links.items[link].drained = true;
            graph->links.items[link].down =
                !sim_port_status(sim, (struct graph_arc){link, 0}).neighbor;
        }
    }
    return graph;
}

bool lossy_parts_network(const struct sim *sim)
{
    uint32_t link = 0;

    while (link < sim->graph->links.count && !lossy_is_held_out(sim, link))
        link++;
    if (link == sim->graph->links.count)
        return false;

    struct graph *graph = lossy_graph(sim);
    const bool parted = components_find(&graph->pool, graph).count >
                        components_find(&graph->pool, sim->graph).count;
    graph_free(graph);
    return parted;
}
