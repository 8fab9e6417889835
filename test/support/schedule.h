/* Seeded schedules of faults for the simulator. */
#pragma once

#include <stdio.h>

#include "lib/base/error.h"
#include "lib/spinney.h"

/*
 * Makes a network and injects faults, many of them in the middle of an epoch. Then the faults
 * stop, though some links stay cut and some routers dead. Returns 0 if there was never a loop and
 * the routers settle on the best trees, each knowing its component of the network.
 */
int schedule_play(uint64_t seed, enum spn_algorithm algorithm, FILE *trace, struct error *error);
/* One line of a trace. */
void schedule_print_event(FILE *out, uint32_t router, const struct spn_event *event);
