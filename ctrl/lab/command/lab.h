/* Doing things to a standing lab, with no measurement. */
#pragma once

#include "ctrl/lab/emulator/journal.h"
#include "ctrl/lab/fault/fault.h"

struct wait_options {
    bool none;
    double seconds;
};

/* Entries for a command's table of struct option_spec. */
/* clang-format off */
#define WAIT_OPTIONS(wait)                                                               \
    {"no-wait", NULL, "do not wait for the routers to settle", .flag = &(wait)->none},       \
    {"timeout", "SECONDS", "how long to wait for that (default 60)",                             \
     .real = &(wait)->seconds, .most = 86400}
/* clang-format on */

#define WAIT_DEFAULT ((struct wait_options){.seconds = 60})

/* Carries out the faults, and then waits until the daemons say that they have settled. */
int lab_inject(struct journal *journal, const struct faults *faults, struct wait_options wait,
               struct error *error);
