/*
 * Labels are placed one by one, each at the best of a few spots beside what it names. If one
 * finds no room, the whole picture is magnified and they are all placed again.
 */
#include "ctrl/lab/draw/layout.h"

#include <ctype.h>
#include <stdio.h>

#include "ctrl/common/text.h"
#include "ctrl/lab/draw/place.h"

enum {
    LABEL_HEIGHT = 15, /* in pixels, for the 12-pixel type of picture.css */
    MARGIN = 16,
    PARALLEL_GAP = 11,
    WIDEST_BUNDLE = 44,
    NEIGHBORHOOD = 640, /* nothing that could touch a label lies outside a square of this size */
    LONGEST_LABEL = 24, /* in bytes */
    LONGEST_PREFIX = 6,
    MOST_LINKS_WITH_COSTS = 80,
    MOST_ROUTERS_TO_MAGNIFY = 1000,
    MAGNIFICATIONS = 5,
    DIRECTIONS = 16,
};

struct labeller {
    struct pool *pool;
    struct layout *layout;
    VEC(struct box) taken;  /* by routers and labels */
    VEC(struct box) nearby; /* those of them around the label in hand */
    VEC(uint32_t) nearby_links;
};

/* The point on a link's curve, from 0 at its first end to 1 at its second. */
static struct point link_point(const struct layout *layout, uint32_t link, double share)
{
    const uint32_t *end = layout->graph->links.items[link].end;
    const struct point a = layout->routers[end[0]];
    const struct point step = point_minus(layout->routers[end[1]], a);
    const struct point bulge = point_minus(layout->middles[link], point_along(a, step, 0.5));

    return point_along(point_along(a, step, share), bulge, 4 * share * (1 - share));
}

static struct point link_middle(const struct layout *layout, uint32_t link)
{
    const struct graph *graph = layout->graph;
    const uint32_t *end = graph->links.items[link].end;
    const uint32_t low = MIN(end[0], end[1]), high = MAX(end[0], end[1]);
    const struct point a = layout->routers[low], b = layout->routers[high];
    double before = 0, parallel = 0;

    VEC_EACH (port, &graph->routers.items[low].ports) {
        if (graph_arc_head(graph, *port) == high) {
            parallel++;
            before += port->link < link;
        }
    }
    return point_along(point_along(a, point_minus(b, a), 0.5), point_turned(point_heading(a, b)),
                       (before - (parallel - 1) / 2) * MIN(PARALLEL_GAP, WIDEST_BUNDLE / parallel));
}

/* A little more than the common sans-serif faces need. */
static double text_width(const char *text)
{
    double width = 0;

    for (const uint8_t *c = (const uint8_t *)text; *c; c++) {
        if (*c >= 0x80)
            width += *c >= 0xf0 ? 16 : *c >= 0xe0 ? 12.5 : *c >= 0xc0 ? 9.5 : 0;
        else if (strchr("MWmw@%", *c))
            width += 12.2;
        else
            width += strchr("ijltfrI.,:;'|!/()- ", *c) ? 4.4 : isupper(*c) || *c == '&' ? 9.4 : 7.1;
    }
    return width;
}

static double label_width(const struct label *label)
{
    return text_width(label->prefix) + text_width(label->text) + (*label->prefix ? 8 : 4);
}

static void look_around(struct labeller *labeller, struct point centre)
{
    const struct layout *layout = labeller->layout;
    const struct box around = box_around(centre, NEIGHBORHOOD, NEIGHBORHOOD);

    labeller->nearby.count = labeller->nearby_links.count = 0;
    VEC_EACH (box, &labeller->taken)
        if (boxes_overlap(*box, around))
            VEC_PUSH(labeller->pool, &labeller->nearby, *box);
    if (layout->graph->routers.count > MOST_ROUTERS_TO_MAGNIFY)
        return;
    for (uint32_t i = 0; i < layout->graph->links.count; i++) {
        const uint32_t *end = layout->graph->links.items[i].end;
        const struct point ends[] = {layout->routers[end[0]], layout->routers[end[1]]};

        if (boxes_overlap(box_of(ends, 2), around))
            VEC_PUSH(labeller->pool, &labeller->nearby_links, i);
    }
}

static bool crosses(struct box box, struct point a, struct point b)
{
    return segments_cross(a, b, box.least, box.most) ||
           segments_cross(a, b, (struct point){box.least.x, box.most.y},
                          (struct point){box.most.x, box.least.y});
}

/* How many links run through the box, or infinity if the room is taken. */
static double clutter(const struct labeller *labeller, struct box box)
{
    const struct layout *layout = labeller->layout;
    double links = 0;

    VEC_EACH (other, &labeller->nearby)
        if (boxes_overlap(box, *other))
            return INFINITY;
    VEC_EACH (link, &labeller->nearby_links) {
        const uint32_t *end = layout->graph->links.items[*link].end;

        links += crosses(box, layout->routers[end[0]], layout->middles[*link]) ||
                 crosses(box, layout->routers[end[1]], layout->middles[*link]);
    }
    return links;
}

/* Takes the least cluttered of the spots, and the earliest of equals. False if none is free. */
static bool place_label(struct labeller *labeller, struct label *label, const struct point *spots,
                        size_t count)
{
    const double width = label_width(label);
    double least = INFINITY;

    look_around(labeller, spots[0]);
    for (size_t i = 0; i < count && least > 0; i++) {
        const double found = clutter(labeller, box_around(spots[i], width, LABEL_HEIGHT));

        if (found < least) {
            least = found;
            label->centre = spots[i];
        }
    }
    label->shown = least < INFINITY;
    if (label->shown)
        VEC_PUSH(labeller->pool, &labeller->taken, box_around(label->centre, width, LABEL_HEIGHT));
    return label->shown;
}

static bool place_name(struct labeller *labeller, uint32_t router)
{
    /* Beside, above and below; then at the corners; then sliding along the top and the bottom. */
    static const struct point directions[DIRECTIONS] = {
        {1, 0},    {-1, 0},    {0, -1},  {0, 1},    {1, -0.7},  {-1, -0.7},  {1, 0.7},  {-1, 0.7},
        {0.7, -1}, {-0.7, -1}, {0.7, 1}, {-0.7, 1}, {0.35, -1}, {-0.35, -1}, {0.35, 1}, {-0.35, 1},
    };
    struct label *label = &labeller->layout->names[router];
    const struct point centre = labeller->layout->routers[router];
    const double clear = LAYOUT_ROUTER_RADIUS + 3;
    struct point spots[DIRECTIONS];

    for (size_t i = 0; i < DIRECTIONS; i++)
        spots[i] = (struct point){centre.x + directions[i].x * (clear + label_width(label) / 2),
                                  centre.y + directions[i].y * (clear + LABEL_HEIGHT / 2.0)};
    return place_label(labeller, label, spots, DIRECTIONS);
}

/* A cost stands on its link, nearer to the end that sends. */
static bool place_cost(struct labeller *labeller, struct graph_arc arc)
{
    static const double shares[2][4] = {{0.27, 0.33, 0.2, 0.39}, {0.5, 0.4, 0.6, 0.3}};
    struct layout *layout = labeller->layout;
    const uint32_t *cost = layout->graph->links.items[arc.link].cost;
    const bool equal = cost[0] == cost[1];
    struct label *label = &layout->costs[graph_arc_index(arc)];
    struct point spots[COUNT_OF(shares[0])];
    char text[sizeof("4294967295")];

    if (equal && arc.from)
        return true;
    snprintf(text, sizeof(text), "%u", cost[arc.from]);
    *label = (struct label){.prefix = "", .text = pool_string(labeller->pool, text)};
    for (size_t i = 0; i < COUNT_OF(spots); i++)
        spots[i] = link_point(layout, arc.link, fabs(arc.from - shares[equal][i]));
    return place_label(labeller, label, spots, COUNT_OF(spots));
}

/* Places the labels afresh, and returns whether all found room. */
static bool place_labels(struct labeller *labeller, bool with_costs)
{
    struct layout *layout = labeller->layout;
    const double diameter = 2 * (LAYOUT_ROUTER_RADIUS + 2);
    bool all = true;

    labeller->taken.count = 0;
    for (uint32_t i = 0; i < layout->graph->links.count; i++)
        layout->middles[i] = link_middle(layout, i);
    for (uint32_t i = 0; i < layout->graph->routers.count; i++)
        VEC_PUSH(labeller->pool, &labeller->taken,
                 box_around(layout->routers[i], diameter, diameter));
    for (uint32_t i = 0; i < layout->graph->routers.count; i++)
        all &= place_name(labeller, i);
    for (uint32_t i = 0; with_costs && i < 2 * layout->graph->links.count; i++)
        all &= place_cost(labeller, (struct graph_arc){i / 2, i % 2});
    return all;
}

static bool costs_are_worth_showing(const struct graph *graph)
{
    for (uint32_t i = 0; i < graph->links.count; i++)
        if (graph_link_weight(&graph->links.items[i]) > 2)
            return graph->links.count <= MOST_LINKS_WITH_COSTS;
    return false;
}

/* Commands take the name, so it comes first. The label is added only if the name is short. */
static struct label name_of(struct pool *pool, const struct graph_router *router)
{
    const bool both =
        strcmp(router->name, router->label) != 0 && strlen(router->name) <= LONGEST_PREFIX;
    const char *text = both ? router->label : router->name;
    const size_t size = text_fit(text, LONGEST_LABEL);
    char shortened[LONGEST_LABEL + sizeof("…")];

    snprintf(shortened, sizeof(shortened), "%.*s%s", (int)size, text, text[size] ? "…" : "");
    return (struct label){.prefix = both ? router->name : "", .text = pool_string(pool, shortened)};
}

static struct box bounds_of(const struct labeller *labeller)
{
    struct box all = box_of(labeller->layout->middles, labeller->layout->graph->links.count);
    const struct point margin = {MARGIN, MARGIN};

    VEC_EACH (box, &labeller->taken)
        all = box_with(box_with(all, box->least), box->most);
    return (struct box){point_minus(all.least, margin), point_along(all.most, margin, 1)};
}

struct layout layout_new(struct pool *pool, const struct graph *graph, bool with_costs)
{
    const uint32_t routers = graph->routers.count, arcs = 2 * graph->links.count;
    struct layout layout = {
        .graph = graph,
        .routers = POOL_NEW(pool, struct point, routers),
        .names = POOL_NEW(pool, struct label, routers),
        .middles = POOL_NEW(pool, struct point, graph->links.count),
        .costs = POOL_NEW(pool, struct label, arcs),
    };
    struct labeller labeller = {.pool = pool, .layout = &layout};
    int tries = routers <= MOST_ROUTERS_TO_MAGNIFY ? MAGNIFICATIONS : 0;

    layout.map = place_routers(graph, layout.routers);
    for (uint32_t i = 0; i < routers; i++)
        layout.names[i] = name_of(pool, &graph->routers.items[i]);
    with_costs &= costs_are_worth_showing(graph);
    while (!place_labels(&labeller, with_costs) && tries-- > 0)
        points_magnify(layout.routers, routers, 1.15);
    layout.bounds = bounds_of(&labeller);
    return layout;
}
