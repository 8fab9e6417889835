/*
 * The tree that any router's frames follow. A router installs only its own part of each tree, but
 * every algorithm breaks ties by a fixed rule, so the topology says what the others have installed.
 */
#pragma once

#include "lib/graph/central.h"
#include "lib/health/overview.h"

/* Lasts as long as the overview. */
const struct central_tree *source_tree(struct overview *overview, enum spn_algorithm algorithm,
                                       uint32_t source);
/* The `tree->depth[router]` arcs from the root to a router of the tree, in that order. */
struct graph_arc *source_tree_path(struct overview *overview, const struct central_tree *tree,
                                   uint32_t router);
