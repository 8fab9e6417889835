/* A network of real daemons inside a sandbox, and the doing of acts to it. */
#pragma once

#include "ctrl/lab/config/lab_config.h"
#include "ctrl/lab/emulator/cables.h"
#include "ctrl/lab/fault/netstate.h"

struct rig {
    const struct world *world;
    struct cables cables;
    struct pool pool;
    VEC(uint32_t) starting, stopping; /* routers whose daemons rig_finish waits for */
    uint32_t laggard;                 /* the router that was last found unsettled */
};

/* What can be found wrong before there is a sandbox. Yields the path of the daemon's program. */
int rig_check(const struct graph *graph, const struct setup *setup, const char *daemon,
              char program[PATH_MAX], struct error *error);
/* Makes the sites, the cables and the configurations, and starts no daemon. */
int rig_build(const struct graph *graph, const struct setup *setup, const char *program,
              struct error *error);

/* Takes hold of what was built, in this process or another. Call rig_close in any case. */
int rig_open(struct rig *rig, const struct world *world, struct error *error);
void rig_close(struct rig *rig);

/* Carries out an act that the world has just taken note of. */
int rig_act(struct rig *rig, const struct act *act, struct error *error);
/* Waits for the daemons that the acts have started or stopped. */
int rig_finish(struct rig *rig, struct error *error);
/*
 * Returns 0 if the daemons say that they have converged, with an adjacency on each working link and
 * on no other. Fails with -EAGAIN, and the reason, if not yet, and with -ESRCH if one has died.
 */
int rig_settled(struct rig *rig, struct error *error);
/* Puts the router's name before the message, and returns `result`. */
int rig_blame(const struct rig *rig, uint32_t router, int result, struct error *error);
