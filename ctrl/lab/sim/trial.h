/* A trial is one algorithm on one simulated network, from a cold start until it has settled. */
#pragma once

#include <jansson.h>

#include "lib/sim/sim.h"

struct trial_options {
    enum spn_algorithm algorithm;
    uint64_t seed;
    bool skip_survey;
};

/* Returns NULL unless the network settled on the best trees, with no loop on the way. */
struct sim *trial_run(const struct graph *graph, const struct trial_options *options,
                      struct error *error);
/* A new object that says what the last epoch cost. */
json_t *trial_describe(const struct sim *sim, const struct trial_options *options);
/*
 * A new list with a row for each algorithm that builds `kind`, or for all if it is SPN_TREE_COUNT,
 * and a last one for flooding. Returns NULL if a trial fails.
 */
json_t *compare_algorithms(const struct graph *graph, enum spn_tree kind,
                           struct trial_options options, struct error *error);

void tables_print_trial(json_t *result);
void tables_print_comparison(json_t *result);
