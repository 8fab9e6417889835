/* Where a drill is played: on real daemons, or in the simulator. The engine cannot tell which. */
#pragma once

#include "ctrl/lab/drill/drill.h"
#include "ctrl/lab/measure/trace.h"
#include "ctrl/lab/os/footprint.h"

struct stage;

struct vitals {
    uint64_t control_bytes;             /* sent by all routers since the drill began */
    size_t peak_memory;                 /* of any one */
    const struct footprint *footprints; /* by router, until the next call; NULL if simulated */
};

struct stage_type {
    spn_time (*now)(struct stage *stage);
    /* Lets time pass, and tells the listener of events. */
    void (*pass)(struct stage *stage, spn_time until);
    /* The world has just taken note of the act. `last` ends those of one instant. */
    int (*act)(struct stage *stage, const struct act *act, bool last, struct error *error);
    /* Starts the meter's broadcasts, or stops them if it is NULL. */
    int (*broadcast)(struct stage *stage, struct meter *meter, struct error *error);
    /* As rig_settled. */
    int (*settled)(struct stage *stage, struct error *error);
    /* As probe_trace. */
    int (*trace)(struct stage *stage, struct pool *pool, struct sighting *sightings, uint32_t count,
                 struct error *error);
    struct vitals (*vitals)(struct stage *stage);
    /* Ends a loop, whatever it takes. Nothing more is played after it. */
    void (*halt)(struct stage *stage);
    /* Frees the stage. Fails if what it was to keep could not be written. */
    int (*close)(struct stage *stage, struct error *error);
};

struct stage {
    const struct stage_type *type;
    spn_time interval; /* between broadcasts, unless the drill names one */

    /* Set by the engine. Of an event, only kind, time, epoch and interim are sure to be given. */
    void (*listener)(void *context, const struct spn_event *event);
    void *context;
};

/*
 * Both play on `world`, whose routers are all stopped, and return NULL on failure. `keep` is a
 * folder for logs and a capture, or NULL. A real stage makes a sandbox, and returns inside it.
 */
struct stage *stage_open_real(const struct drill *drill, const struct world *world,
                              const char *program, const char *keep, struct error *error);
struct stage *stage_open_simulated(const struct drill *drill, const struct world *world,
                                   const char *keep, struct error *error);
