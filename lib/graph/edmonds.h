/* Least-cost arborescences for every root. Others reach this through central.h. */
#pragma once

#include "lib/graph/graph.h"

struct edmonds;

struct edmonds *edmonds_new(struct pool *pool, const struct graph *graph);
/* Sets `chosen`, by graph_arc_index, so that the arcs reached from `root` are its best tree. */
void edmonds_choose(struct edmonds *edmonds, uint32_t root, bool *chosen);
