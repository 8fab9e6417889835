/* The steps of a drill while they are read, with sweeps and random steps written out. */
#pragma once

#include "ctrl/lab/drill/drill.h"
#include "lib/base/rng.h"

struct step_builder {
    struct drill *drill;
    struct netstate state;   /* as the steps so far leave it */
    struct drill_step model; /* gives its line and limits to the steps that are added next */
    struct rng rng;
};

void steps_add(struct step_builder *builder, struct faults faults, bool restoring);

/* Adds the fault and its undoing for each working link or running router, or for a `sample`. */
void steps_add_sweep(struct step_builder *builder, const struct fault *fault, bool routers,
                     uint32_t sample);
/*
 * Adds `count` random steps. None ends the daemon of a router that `keep_running` marks. Unless
 * `rest` is 0, every 25th is a wait of that long.
 */
void steps_add_random(struct step_builder *builder, uint32_t count, const bool *keep_running,
                      spn_time rest);
