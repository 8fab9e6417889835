/* Where a drill is played: on real daemons, or in the simulator. The engine cannot tell which. */
#pragma once

#include "ctrl/lab/drill/drill.h"
#include "ctrl/lab/measure/trace.h"
#include "ctrl/lab/os/footprint.h"

struct backend;

struct backend_stats {
    uint64_t control_bytes;             /* sent by all routers since the drill began */
    size_t peak_memory;                 /* of any one */
    const struct footprint *footprints; /* by router, until the next call; NULL if simulated */
};

struct backend_ops {
    spn_time (*now)(struct backend *backend);
    /* Lets time pass, and tells the listener of events. */
    void (*advance)(struct backend *backend, spn_time until);
    /* The state has just taken note of the action. `last` ends those of one instant. */
    int (*action)(struct backend *backend, const struct action *action, bool last,
                  struct error *error);
    /* Starts the meter's broadcasts, or stops them if it is NULL. */
    int (*broadcast)(struct backend *backend, struct meter *meter, struct error *error);
    /* As emulator_settled. */
    int (*settled)(struct backend *backend, struct error *error);
    /* As probe_trace. */
    int (*trace)(struct backend *backend, struct pool *pool, struct sighting *sightings,
                 uint32_t count, struct error *error);
    struct backend_stats (*stats)(struct backend *backend);
    /* Ends a loop, whatever it takes. Nothing more is played after it. */
    void (*halt)(struct backend *backend);
    /* Frees the stage. Fails if what it was to keep could not be written. */
    int (*close)(struct backend *backend, struct error *error);
};

struct backend {
    const struct backend_ops *ops;
    spn_time interval; /* between broadcasts, unless the drill names one */

    /* Set by the engine. Of an event, only kind, time, epoch and interim are sure to be given. */
    void (*listener)(void *context, const struct spn_event *event);
    void *context;
};

/*
 * Both play on `state`, whose routers are all stopped, and return NULL on failure. `keep` is a
 * folder for logs and a capture, or NULL. A real stage makes a sandbox, and returns inside it.
 */
struct backend *backend_open_real(const struct drill *drill, const struct netstate *state,
                                  const char *program, const char *keep, struct error *error);
struct backend *backend_open_simulated(const struct drill *drill, const struct netstate *state,
                                       const char *keep, struct error *error);
