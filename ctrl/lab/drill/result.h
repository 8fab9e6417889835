/* What a drill found. The table, the JSON and the HTML page are three views of it. */
#pragma once

#include "ctrl/lab/config/delays.h"
#include "ctrl/lab/measure/meter.h"
#include "ctrl/lab/measure/trace.h"
#include "ctrl/lab/os/footprint.h"

/*
 * The network at rest. Routers and links keep their numbers through a drill, though a replugged
 * link changes one end. A link is `down` if it is cut, silent or flapping, or if an end is not
 * running. The graph has the switches and hosts too, but the traces keep to the routers.
 */
struct snapshot {
    struct graph *graph;
    enum router_state *routers;
    const bool *forwards; /* by link: an uplink by which a traced broadcast left its router */
    /* Ascending by source. A shared tree has at least one in each component of the network. */
    VEC(struct trace) traces;
};

/* Each is counted from the step's first fault, and is SPN_NEVER if it did not happen. */
struct timeline {
    spn_time detected; /* the first router noticed */
    spn_time repaired; /* the last gap in the broadcasts ended */
    spn_time final;    /* the last router switched to the final trees */
};

/* A link that a router held out during a step. */
struct held_link {
    uint32_t link;
    enum spn_reason reason;
    bool remains;    /* it still is, as the step ends */
    bool groundless; /* the drill did nothing to it that would explain the reason */
};

struct step_result {
    const char *title; /* such as "cut a - b" */
    uint32_t line;     /* in the drill file; 0 for the start */
    bool restoring;    /* it undoes the previous step of a sweep */
    bool may_loop;     /* it did something that no router could keep from looping */

    VEC(uint32_t) links, routers; /* that the step acted on */
    VEC(uint32_t) sources;        /* of the numbered broadcasts */
    VEC(uint32_t) cut_off;        /* running routers and hosts, from the largest component */
    VEC(struct held_link) held_out;

    struct measurement measured;
    struct timeline timeline;
    uint64_t epochs;        /* how far the epoch number rose */
    uint64_t control_bytes; /* sent by all routers while the step lasted, hellos included */
    spn_time duration;      /* until the routers were seen to have settled */

    const struct footprint *footprints; /* by router, at its end; NULL unless asked for */

    VEC(const char *) failures; /* sentences: what was expected and what was measured */

    /* One step's `after` is the next one's `before`. The start has no `before`. */
    const struct snapshot *before, *after;
};

struct drill_result {
    struct pool pool;
    const char *file, *network;
    struct lan lan; /* the drill's, as first cabled */
    enum spn_tree tree;
    enum spn_algorithm algorithm;
    bool simulated;
    struct delays delays; /* if simulated */
    uint64_t seed;
    spn_time interval;  /* between one source's broadcasts */
    size_t peak_memory; /* of any one router: resident if real, the protocol's if simulated */

    struct step_result start; /* from the last daemon's start to the first agreed trees */
    VEC(struct step_result) steps;
    uint32_t steps_not_run; /* because the network was left looping or unsettled, or time was up */
    bool passed;
};

static inline bool step_passed(const struct step_result *step)
{
    return step->failures.count == 0;
}

/* Such as "a - b", as it is cabled after the step. */
const char *held_link_name(struct pool *pool, const struct step_result *step,
                           const struct held_link *held);

void drill_result_free(struct drill_result *result);

/* The indexes of all steps, the worst first: failed, then by outage, then by routers cut off. */
uint32_t *drill_ranking(const struct drill_result *result, struct pool *pool);
