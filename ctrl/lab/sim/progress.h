/* A line on the terminal that shows how a long simulation is getting on. */
#pragma once

#include "lib/sim/sim.h"

struct progress_line {
    const char *title;
    const struct sim *sim; /* NULL until it exists */
    spn_time began, due;   /* by the wall clock */
    bool shown;
};

/* The observer draws nothing unless standard error is a terminal and the trial takes a while. */
struct sim_observer progress_start(struct progress_line *progress, const char *title);
/* Wipes the line. */
void progress_end(struct progress_line *progress);
