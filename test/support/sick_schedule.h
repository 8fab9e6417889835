/* Seeded schedules of faults that never stop. */
#pragma once

#include <stdio.h>

#include "lib/base/error.h"
#include "lib/spinney.h"

/*
 * Makes a network of up to 200 routers in which one to three parts are sick, and cuts and mends
 * healthy links. Returns 0 if there was never a loop, no outage of the healthy part passed the
 * bound, and the routers settle on the best trees once the sick parts are cured.
 */
int sick_schedule_play(uint64_t seed, enum spn_algorithm algorithm, FILE *trace,
                       struct error *error);
