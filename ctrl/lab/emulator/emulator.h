/* A network of real daemons inside a sandbox, to which actions can be applied. */
#pragma once

#include "ctrl/lab/config/lab_config.h"
#include "ctrl/lab/emulator/cables.h"
#include "ctrl/lab/fault/netstate.h"

struct emulator {
    const struct netstate *state;
    struct cables cables;
    struct pool pool;
    VEC(uint32_t) starting, stopping; /* routers whose daemons emulator_finish waits for */
    uint32_t unsettled;               /* the router that was last found unsettled */
};

/* Makes the checks that need no sandbox, and finds the path of the daemon's program. */
int emulator_check(const struct graph *graph, struct lab_config *lab, struct error *error);
/* Makes the namespaces, the cables and the configurations, and starts no daemon. */
int emulator_build(const struct graph *graph, const struct lab_config *lab, struct error *error);

/* Attaches to what was built, in this process or another. Call emulator_close in any case. */
int emulator_open(struct emulator *emulator, const struct netstate *state, struct error *error);
void emulator_close(struct emulator *emulator);

/* Carries out an action that the state already shows. */
int emulator_apply(struct emulator *emulator, const struct action *action, struct error *error);
/* Waits for the daemons that the actions have started or stopped. */
int emulator_finish(struct emulator *emulator, struct error *error);
/*
 * Returns 0 if the daemons say that they have converged, with an adjacency on each working link and
 * on no other. Fails with -EAGAIN, and the reason, if not yet, and with -ESRCH if one has died.
 */
int emulator_settled(struct emulator *emulator, struct error *error);
/* Puts the router's name before the message, and returns `result`. */
int emulator_blame(const struct emulator *emulator, uint32_t router, int result,
                   struct error *error);
