/* Where a drill is played: on real daemons, or in the simulator. The drill cannot tell which. */
#pragma once

#include "ctrl/lab/config/lab_config.h"
#include "ctrl/lab/measure/meter.h"
#include "ctrl/lab/measure/settling.h"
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
    /* The state already shows the action. `last` marks the last action of an instant. */
    int (*apply)(struct backend *backend, const struct action *action, bool last,
                 struct error *error);
    /* Starts the meter's broadcasts, or stops them if it is NULL. */
    int (*broadcast)(struct backend *backend, struct meter *meter, struct error *error);
    report_fn *report; /* whose context is the back end */
    /* As probe_trace. */
    int (*trace)(struct backend *backend, struct pool *pool, struct trace *traces, uint32_t count,
                 struct error *error);
    struct backend_stats (*stats)(struct backend *backend);
    /* Ends a loop, whatever it takes. Nothing more is played after it. */
    void (*halt)(struct backend *backend);
    /* Fails if the logs or the capture could not be written. */
    int (*close)(struct backend *backend, struct error *error);
};

struct backend {
    const struct backend_ops *ops;
    struct netstate state; /* every router is stopped at first; the caller applies the actions */
    spn_time interval;     /* between broadcasts, unless the drill names one */
    spn_time finest;       /* the least that the drill may name */

    /* Set by the caller. An event may lack its neighbour and its alarm. */
    void (*listener)(void *context, uint32_t router, const struct spn_event *event);
    void *context;
};

struct backend_options {
    struct pool *pool; /* holds the back end */
    const struct graph *graph;
    const struct lab_config *config;
    const spn_time *delays; /* by link; for the simulator alone */
    uint32_t source_count;  /* the most that a meter will have */
    uint64_t seed;
    const char *keep; /* a folder for logs and a capture, or NULL */
};

/* Both return NULL on failure. The real one makes a sandbox, and returns inside it. */
struct backend *backend_open_real(const struct backend_options *options, struct error *error);
struct backend *backend_open_simulated(const struct backend_options *options, struct error *error);
