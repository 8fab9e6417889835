/* The trees that simulated routers have installed, found by following broadcasts. */
#pragma once

#include "ctrl/lab/plan/tree_list.h"
#include "lib/sim/sim.h"

struct installed {
    struct tree_list list;
    const struct sim *sim; /* set it before the listing is asked for a tree */
    struct central *central;
    bool *crossed; /* by graph_arc_index */
};

/* The listing has no roots yet. */
struct installed *installed_new(struct pool *pool, const struct graph *graph, enum spn_tree kind);
