/* Doing things to a standing lab, with no measurement. */
#pragma once

#include "ctrl/lab/emulator/journal.h"
#include "ctrl/lab/fault/fault.h"

struct patience {
    bool none;
    double seconds;
};

/* Entries for a command's table of struct option_spec. */
/* clang-format off */
#define PATIENCE_OPTIONS(patience)                                                               \
    {"no-wait", NULL, "do not wait for the routers to settle", .flag = &(patience)->none},       \
    {"timeout", "SECONDS", "how long to wait for that (default 60)",                             \
     .real = &(patience)->seconds, .most = 86400}
/* clang-format on */

#define PATIENCE_DEFAULT ((struct patience){.seconds = 60})

/* Carries out the faults, and then waits until the daemons say that they have settled. */
int perform(struct ledger *ledger, const struct faults *faults, struct patience patience,
            struct error *error);
