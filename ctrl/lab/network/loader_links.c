/* From a loader's links to the graph's: ends are looked up, directions paired and costs settled. */
#include <math.h>

#include "ctrl/common/program.h"
#include "ctrl/lab/network/distance.h"
#include "ctrl/lab/network/loader.h"

enum {
    SELF_LOOPS_SHOWN = 10,
};

/* Finds a directed link from `b` to `a` that still waits for its other half. */
static struct raw_link *opposite(struct loader *loader, uint32_t a, uint32_t b)
{
    VEC_EACH (port, &loader->graph->routers.items[b].ports)
        if (port->from == 0 && graph_arc_head(loader->graph, *port) == a &&
            loader->links.items[port->link].directed)
            return &loader->links.items[port->link];
    return NULL;
}

static int join(struct loader *loader, struct raw_link link)
{
    uint32_t end[2];

    for (int side = 0; side < 2; side++) {
        end[side] = graph_find_router(loader->graph, link.end[side]);
        if (end[side] == GRAPH_NONE)
            return LOADER_FAIL(loader, link.line, "no node has the id '%.64s'", link.end[side]);
    }

    struct raw_link *other_half = link.directed ? opposite(loader, end[0], end[1]) : NULL;
    if (other_half) {
        other_half->directed = false;
        other_half->cost[1] = link.cost[0] != 0 ? link.cost[0] : other_half->cost[1];
        return 0;
    }

    const int index = graph_add_link(loader->graph, end[0], end[1], 1, 1, loader->error);
    if (index < 0) {
        loader_locate(loader, link.line);
        return index;
    }
    link.directed &= link.cost[1] == 0;
    loader->links.items[index] = link;
    return 0;
}

/* Afterwards the loader's links are numbered as the graph's. */
static int join_all(struct loader *loader)
{
    uint32_t self_loops = 0;

    VEC_EACH (link, &loader->links) {
        if (strcmp(link->end[0], link->end[1]) != 0) {
            if (join(loader, *link) < 0)
                return -EINVAL;
        } else if (++self_loops <= SELF_LOOPS_SHOWN) {
            LOADER_WARN(loader, link->line, "left out a self-loop at '%s'", link->end[0]);
        }
    }
    if (self_loops > SELF_LOOPS_SHOWN)
        program_warn("%s: left out %u self-loops in all", loader->path, self_loops);
    loader->links.count = loader->graph->links.count;
    return 0;
}

static void measure_links(struct loader *loader, double scale)
{
    for (uint32_t i = 0; i < loader->links.count; i++) {
        const double length = link_kilometres(loader->graph, i);

        if (!isnan(length))
            loader->links.items[i].cost[0] = fmax(length, 1 / scale);
    }
}

/* Warns of links that lack the source of costs that the user chose, and gives them a cost. */
static int fill_gaps(struct loader *loader)
{
    const char *attribute = loader->options->cost_attribute;
    const char *source = attribute ? attribute : "latitude and longitude at both ends";
    uint32_t gaps = 0, first_line = 0;
    double sum = 0;

    VEC_EACH (link, &loader->links) {
        sum += link->cost[0];
        if (link->cost[0] == 0 && gaps++ == 0)
            first_line = link->line;
    }
    if (gaps == 0)
        return 0;
    if (gaps == loader->links.count)
        return LOADER_FAIL(loader, first_line, "no link has %s to take its cost from", source);

    const double stand_in = attribute ? 1 : sum / (loader->links.count - gaps);
    LOADER_WARN(loader, first_line, "this link has no %s (%u in all); counted as %.0f%s", source,
                gaps, stand_in, attribute ? "" : " km, the mean");
    VEC_EACH (link, &loader->links)
        link->cost[0] = link->cost[0] != 0 ? link->cost[0] : stand_in;
    return 0;
}

static double choose_scale(const struct loader *loader)
{
    if (loader->options->cost_scale != 0)
        return loader->options->cost_scale;
    VEC_EACH (link, &loader->links) {
        if (link->cost[0] != floor(link->cost[0]) || link->cost[1] != floor(link->cost[1])) {
            LOADER_WARN(loader, link->line,
                        "a cost has a fraction, so all costs are multiplied by %d",
                        NETWORK_FRACTION_SCALE);
            return NETWORK_FRACTION_SCALE;
        }
    }
    return 1;
}

static int scale_costs(struct loader *loader, uint32_t index, double scale)
{
    const struct raw_link *link = &loader->links.items[index];
    double cost = 1;

    for (int side = 0; side < 2; side++) {
        cost = link->cost[side] != 0 ? link->cost[side] : cost;

        const double scaled = round(cost * scale);
        if (scaled < 1 || scaled > SPN_MAX_COST)
            return LOADER_FAIL(loader, link->line,
                               "the cost %.12g, scaled by %g, is not from 1 to %d; change it or "
                               "give --cost-scale",
                               cost, scale, SPN_MAX_COST);
        loader->graph->links.items[index].cost[side] = (uint32_t)scaled;
    }
    return 0;
}

int loader_finish(struct loader *loader)
{
    const struct network_options *options = loader->options;

    if (loader->graph->routers.count == 0)
        return LOADER_FAIL(loader, 1, "the file names no router");
    if (join_all(loader) < 0)
        return -EINVAL;

    const double scale = choose_scale(loader);
    if (options->cost_distance)
        measure_links(loader, scale);
    if ((options->cost_distance || options->cost_attribute) && fill_gaps(loader) < 0)
        return -EINVAL;
    for (uint32_t i = 0; i < loader->links.count; i++)
        if (scale_costs(loader, i, scale) < 0)
            return -EINVAL;
    return 0;
}
