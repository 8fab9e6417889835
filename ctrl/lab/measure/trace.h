/* Single broadcasts whose way through the network is followed. */
#pragma once

#include "ctrl/lab/fault/netstate.h"

/* Where one broadcast was seen to go. */
struct trace {
    uint32_t source;
    VEC(struct graph_arc) arcs;

    /* Only for checking it; a drill's snapshots do not keep these. */
    uint32_t due;     /* how many other routers and hosts it should reach */
    uint32_t *copies; /* that arrived, by node */
    bool looped;
};

/* With nothing seen yet. `component` is by node, and GRAPH_NONE for one that takes no copy. */
struct trace trace_new(struct pool *pool, uint32_t source, const uint32_t *component,
                       uint32_t routers);
/*
 * Fails unless each other router and host of the source's component got one copy, and the rest
 * none. They may have one where a halted router or a port that was added by hand can have passed it
 * on.
 */
int trace_check(const struct trace *trace, const struct netstate *state, const uint32_t *component,
                struct error *error);
