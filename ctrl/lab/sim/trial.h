/* One algorithm on one simulated network, from a cold start until it has settled. */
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
