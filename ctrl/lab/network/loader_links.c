/* From a draft's links to the graph's: ends are looked up, directions paired and costs settled. */
#include <math.h>

#include "ctrl/common/program.h"
#include "ctrl/lab/network/loader.h"

#define EARTH_RADIUS_KM 6371.0

enum {
    SELF_LOOPS_SHOWN = 10,
};

/* Finds a directed link from `b` to `a` that still waits for its other half. */
static struct draft_link *opposite(struct draft *draft, uint32_t a, uint32_t b)
{
    VEC_EACH (port, &draft->graph->routers.items[b].ports)
        if (port->from == 0 && graph_arc_head(draft->graph, *port) == a &&
            draft->links.items[port->link].directed)
            return &draft->links.items[port->link];
    return NULL;
}

static int join(struct draft *draft, struct draft_link link)
{
    uint32_t end[2];

    for (int side = 0; side < 2; side++) {
        end[side] = graph_find_router(draft->graph, link.end[side]);
        if (end[side] == GRAPH_NONE)
            return DRAFT_FAIL(draft, link.line, "no node has the id '%.64s'", link.end[side]);
    }

    struct draft_link *other_half = link.directed ? opposite(draft, end[0], end[1]) : NULL;
    if (other_half) {
        other_half->directed = false;
        other_half->cost[1] = link.cost[0] ? link.cost[0] : other_half->cost[1];
        return 0;
    }

    const int index = graph_add_link(draft->graph, end[0], end[1], 1, 1, draft->error);
    if (index < 0) {
        draft_locate(draft, link.line);
        return index;
    }
    link.directed &= !link.cost[1];
    draft->links.items[index] = link;
    return 0;
}

/* Afterwards the draft's links are numbered as the graph's. */
static int join_all(struct draft *draft)
{
    uint32_t self_loops = 0;

    VEC_EACH (link, &draft->links) {
        if (strcmp(link->end[0], link->end[1]) != 0) {
            if (join(draft, *link) < 0)
                return -EINVAL;
        } else if (++self_loops <= SELF_LOOPS_SHOWN) {
            DRAFT_WARN(draft, link->line, "left out a self-loop at '%s'", link->end[0]);
        }
    }
    if (self_loops > SELF_LOOPS_SHOWN)
        program_warn("%s: left out %u self-loops in all", draft->path, self_loops);
    draft->links.count = draft->graph->links.count;
    return 0;
}

/* Along a great circle, by the haversine formula. */
static double kilometres(const struct graph_router *a, const struct graph_router *b)
{
    const double radian = M_PI / 180;
    const double north = sin((b->latitude - a->latitude) * radian / 2);
    const double east = sin((b->longitude - a->longitude) * radian / 2);
    const double square =
        north * north + cos(a->latitude * radian) * cos(b->latitude * radian) * east * east;

    return 2 * EARTH_RADIUS_KM * asin(sqrt(fmin(square, 1)));
}

static void measure_links(struct draft *draft, double scale)
{
    for (uint32_t i = 0; i < draft->links.count; i++) {
        const uint32_t *end = draft->graph->links.items[i].end;
        const struct graph_router *a = &draft->graph->routers.items[end[0]];
        const struct graph_router *b = &draft->graph->routers.items[end[1]];

        if (a->placed && b->placed)
            draft->links.items[i].cost[0] = fmax(kilometres(a, b), 1 / scale);
    }
}

/* The user said where costs are to come from, and should hear of links for which they do not. */
static int fill_gaps(struct draft *draft)
{
    const char *attribute = draft->options->cost_attribute;
    const char *source = attribute ? attribute : "latitude and longitude at both ends";
    uint32_t gaps = 0, first_line = 0;
    double sum = 0;

    VEC_EACH (link, &draft->links) {
        sum += link->cost[0];
        if (!link->cost[0] && gaps++ == 0)
            first_line = link->line;
    }
    if (gaps == 0)
        return 0;
    if (gaps == draft->links.count)
        return DRAFT_FAIL(draft, first_line, "no link has %s to take its cost from", source);

    const double stand_in = attribute ? 1 : sum / (draft->links.count - gaps);
    DRAFT_WARN(draft, first_line, "this link has no %s (%u in all); counted as %.0f%s", source,
               gaps, stand_in, attribute ? "" : " km, the mean");
    VEC_EACH (link, &draft->links)
        link->cost[0] = link->cost[0] ? link->cost[0] : stand_in;
    return 0;
}

static double choose_scale(const struct draft *draft)
{
    if (draft->options->cost_scale)
        return draft->options->cost_scale;
    VEC_EACH (link, &draft->links) {
        if (link->cost[0] != floor(link->cost[0]) || link->cost[1] != floor(link->cost[1])) {
            DRAFT_WARN(draft, link->line,
                       "a cost has a fraction, so all costs are multiplied by %d",
                       NETWORK_FRACTION_SCALE);
            return NETWORK_FRACTION_SCALE;
        }
    }
    return 1;
}

static int scale_costs(struct draft *draft, uint32_t index, double scale)
{
    const struct draft_link *link = &draft->links.items[index];
    double cost = 1;

    for (int side = 0; side < 2; side++) {
        cost = link->cost[side] ? link->cost[side] : cost;

        const double scaled = round(cost * scale);
        if (scaled < 1 || scaled > SPN_MAX_COST)
            return DRAFT_FAIL(draft, link->line,
                              "the cost %.12g, scaled by %g, is not from 1 to %d; change it or "
                              "give --cost-scale",
                              cost, scale, SPN_MAX_COST);
        draft->graph->links.items[index].cost[side] = (uint32_t)scaled;
    }
    return 0;
}

int draft_finish(struct draft *draft)
{
    const struct network_options *options = draft->options;

    if (draft->graph->routers.count == 0)
        return DRAFT_FAIL(draft, 1, "the file names no router");
    if (join_all(draft) < 0)
        return -EINVAL;

    const double scale = choose_scale(draft);
    if (options->cost_distance)
        measure_links(draft, scale);
    if ((options->cost_distance || options->cost_attribute) && fill_gaps(draft) < 0)
        return -EINVAL;
    for (uint32_t i = 0; i < draft->links.count; i++)
        if (scale_costs(draft, i, scale) < 0)
            return -EINVAL;
    return 0;
}
