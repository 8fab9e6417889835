/* The steps of a drill while they are being read or made up. */
#pragma once

#include "ctrl/lab/drill/drill.h"
#include "lib/base/rng.h"

struct step_builder {
    struct drill *drill;
    struct netstate state;   /* as the steps so far leave it */
    struct drill_step model; /* the line and the limits of those that are added next */
    struct rng rng;
};

void steps_add(struct step_builder *builder, struct faults faults, bool restoring);

/* For each working link, or each running router, the fault and then its undoing. 0 samples all. */
void steps_add_sweep(struct step_builder *builder, const struct fault *fault, bool routers,
                     uint32_t sample);
/* So many steps of every kind. None ends the daemon of a router for which `lasting` is true. */
void steps_add_random(struct step_builder *builder, uint32_t count, const bool *keep_running);
