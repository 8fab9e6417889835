/* How long simulated cables take: the `delay` of a drill. */
#pragma once

#include "ctrl/common/document.h"
#include "lib/graph/graph.h"

#define DEFAULT_DELAY ((spn_time)100)

struct delays {
    const spn_time *of_link; /* in each direction */
    spn_time least, most;
    bool by_distance;
};

/* Reads a time or "distance". With a NULL node, every cable has the default. */
int delays_read(struct pool *pool, const struct doc_node *node, const struct graph *graph,
                struct delays *delays, struct error *error);
