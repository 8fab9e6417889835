/* The steps of a drill while they are being read or made up. */
#pragma once

#include "ctrl/lab/drill/drill.h"
#include "lib/base/rng.h"

struct script {
    struct drill *drill;
    struct world world; /* as the steps so far leave it */
    struct step model;  /* the line and the limits of those that are added next */
    struct rng rng;
};

void script_add(struct script *script, struct faults faults, bool restoring);

/* For each working link, or each running router, the fault and then its undoing. 0 samples all. */
void script_sweep(struct script *script, const struct fault *fault, bool routers, uint32_t sample);
/* So many steps of every kind. None ends the daemon of a router for which `lasting` is true. */
void script_improvise(struct script *script, uint32_t count, const bool *lasting);
