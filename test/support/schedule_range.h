/*
 * A range of seeded schedules, shared out among the algorithms, as a test program's arguments give
 * it: [COUNT [FIRST_SEED [ALGORITHM]]]. A single schedule prints its events.
 */
#pragma once

#include <stdio.h>

#include "lib/base/error.h"
#include "lib/spinney.h"

struct schedule_range {
    uint64_t count, first_seed;
    const char *algorithm; /* NULL for each in turn */
};

typedef int schedule_player(uint64_t seed, enum spn_algorithm algorithm, FILE *trace,
                            struct error *error);

struct schedule_range schedule_range_parse(int argc, char **argv, uint64_t default_count);
/* Fails the test at the first schedule that fails. */
void schedule_range_play(const struct schedule_range *range, schedule_player *play);
