/* Where everything goes in a picture of a network. No label overlaps another, or a router. */
#pragma once

#include "ctrl/lab/draw/geometry.h"
#include "lib/graph/graph.h"

enum {
    LAYOUT_ROUTER_RADIUS = 6, /* in pixels */
};

/* Text for which no room was found is not `shown`. */
struct label {
    const char *prefix; /* a router's short id, before its label; or "" */
    const char *text;
    struct point centre;
    bool shown;
};

struct layout {
    const struct graph *graph;
    struct box bounds;
    bool map;              /* the routers stand at their coordinates, or near them */
    struct point *routers; /* by router */
    struct label *names;   /* likewise */
    struct point *middles; /* by link: off the straight line where links are parallel */
    struct label *costs;   /* by graph_arc_index; equal costs share the first */
};

/* Costs are labelled only if that is asked for, the network is small, and they are not all 1. */
struct layout layout_new(struct pool *pool, const struct graph *graph, bool with_costs);
