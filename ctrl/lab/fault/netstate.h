/*
 * What has been done to a network. Every fault comes down to a few timed acts. The world keeps the
 * account of them, and real daemons or the simulator carry them out.
 */
#pragma once

#include "lib/graph/graph.h"

enum router_state {
    ROUTER_RUNNING,
    ROUTER_FROZEN,
    ROUTER_KILLED,
    ROUTER_STOPPED,
};

enum act_kind {
    ACT_NOTHING,
    ACT_CARRIER, /* arc's link; value is whether it has any */
    ACT_LOSS,    /* arc; value is a percentage */
    ACT_COST,    /* arc, value */
    ACT_DRAIN,   /* the port that arc leaves; value is whether */
    ACT_REPLUG,  /* the plugs that arc and other leave change places */
    ACT_KILL,    /* router, as for all that follow */
    ACT_STOP,
    ACT_HAND_OVER, /* stop gracefully; ACT_START must follow */
    ACT_START,
    ACT_FREEZE,
    ACT_THAW,
};

struct act {
    spn_time at; /* after the step began */
    enum act_kind kind;
    struct graph_arc arc, other;
    uint32_t router;
    uint32_t value;
};

struct link_faults {
    bool cut;
    bool silent[2], drained[2]; /* by the end that sends */
};

struct world {
    struct graph *graph; /* with `down` and `drained` kept true */
    enum router_state *routers;
    struct link_faults *links;
};

/* Copies the graph. All routers are in that state. */
struct world world_new(const struct graph *graph, enum router_state state);
void world_free(struct world *world);
void world_apply(struct world *world, const struct act *act);

static inline bool world_runs(const struct world *world, uint32_t router)
{
    return world->routers[router] == ROUTER_RUNNING;
}
