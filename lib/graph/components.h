/* A network's connected components, bridges and articulation points, over the links that are up. */
#pragma once

#include "lib/graph/graph.h"

struct components {
    uint32_t count;
    uint32_t *of_router; /* components are numbered in the order of their first routers */
    /*
     * How many routers a loss would part from the largest remainder of their component. It is above
     * zero for bridges and articulation points, and for nothing else.
     */
    uint32_t *link_cuts_off, *router_cuts_off;
};

struct components components_find(struct pool *pool, const struct graph *graph);
