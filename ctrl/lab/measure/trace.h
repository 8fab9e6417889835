/* Single broadcasts whose way through the network is followed. */
#pragma once

#include "ctrl/lab/fault/netstate.h"

/* Where one broadcast was seen to go. */
struct trace {
    uint32_t source;
    VEC(struct graph_arc) arcs;
};

/* A trace in the making. */
struct sighting {
    struct trace trace;
    uint32_t due;     /* how many other routers it should reach */
    uint32_t *copies; /* that arrived, by router */
    bool looped;
};

/* With nothing seen yet. `component` is by router, as components_find gives it. */
struct sighting sighting_new(struct pool *pool, uint32_t source, const uint32_t *component,
                             uint32_t routers);
/* Fails unless the other routers of the source's component got one copy, and no running one more.
 */
int sighting_check(const struct sighting *sighting, const struct netstate *state,
                   const uint32_t *component, struct error *error);
