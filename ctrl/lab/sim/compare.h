/* Several algorithms and plain flooding, side by side on one network. */
#pragma once

#include "ctrl/lab/sim/trial.h"

/*
 * A new list with a row for each algorithm that builds `kind`, or for all if it is SPN_TREE_COUNT,
 * and a last one for flooding. Returns NULL if a trial fails.
 */
json_t *compare_algorithms(const struct graph *graph, enum spn_tree kind,
                           struct trial_options options, struct error *error);
