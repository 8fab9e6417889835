/*
 * Teaches switches where a bridge's hosts are, as a hypervisor does after a migration: by a RARP
 * broadcast from each address. The frames go straight out of ports, since the bridge would also
 * send each to its host's own segment, whose switch would then learn the wrong way.
 */
#pragma once

#include "dataplane/port/runtime.h"

/* A port of the bridge that bears on announcements. */
struct outlet {
    int index;
    bool inward; /* it leads to the trees, so the addresses learned on it are not announced */
    bool used; /* the frames leave by it: an open way inward, or an access port that just opened */
};

struct announcer;

int announcer_open(struct announcer **opened, const struct runtime *runtime, struct error *error);
/* Takes NULL. */
void announcer_close(struct announcer *announcer);
/* Copies the outlets, and announces from the event loop at a bounded pace. Failures are logged. */
void announcer_start(struct announcer *announcer, int bridge, const struct outlet *outlets,
                     size_t count);
