/* Seeded schedules of faults for the simulator. */
#pragma once

#include <stdio.h>

#include "lib/base/error.h"
#include "lib/spinney.h"

/* Of either kind of schedule. Five is prime to the number of algorithms, so each has its turn. */
static inline bool schedule_has_beacons(uint64_t seed)
{
    return seed % 5 == 0;
}

/*
 * Makes a network and injects faults, many of them in the middle of an epoch. Then the faults
 * stop, though some links stay cut and some routers dead. Returns 0 if there was never a loop and
 * the routers settle on the best trees, each knowing its component of the network. With beacons
 * no alarm may blame a hop or a loop falsely, and health_verify must pass.
 */
int schedule_play(uint64_t seed, enum spn_algorithm algorithm, FILE *trace, struct error *error);
/* The same with hosts and switches, whose segments must each end with the right forwarder. */
int schedule_play_with_segments(uint64_t seed, enum spn_algorithm algorithm, FILE *trace,
                                struct error *error);
/* One line of a trace. */
void schedule_print_event(FILE *out, uint32_t router, const struct spn_event *event);
