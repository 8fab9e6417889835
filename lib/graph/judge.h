/* The verdict on a tree, by central code that shares nothing with the distributed algorithms. */
#pragma once

#include "lib/graph/graph.h"

/*
 * Whether `arcs`, which carried a broadcast away from `root`, are a best tree of that kind over the
 * root's component: of least weight, depth or cost. Any of several equally good trees passes.
 * Returns 0, or -EDOM with a sentence that says what is wrong.
 */
int judge_tree(const struct graph *graph, enum spn_tree tree, uint32_t root,
               const struct graph_arc *arcs, uint32_t arc_count, struct error *error);
