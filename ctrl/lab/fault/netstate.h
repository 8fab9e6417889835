/*
 * The state of a network's links and routers. Every fault comes down to a few timed actions. A back
 * end carries them out, and this records their effect, against which the measurements are judged.
 */
#pragma once

#include "ctrl/lab/config/lan.h"

enum router_state {
    ROUTER_RUNNING,
    ROUTER_FROZEN,
    ROUTER_STALLING, /* frozen and thawed in turn, until further notice */
    ROUTER_KILLED,
    ROUTER_STOPPED,
};

enum action_kind {
    ACTION_NOTHING,
    ACTION_CARRIER, /* arc's link; value is whether it has carrier */
    ACTION_LOSS,    /* arc; value is a percentage */
    ACTION_COST,    /* arc, value */
    ACTION_DRAIN,   /* the port that arc leaves; value is whether it is drained */
    ACTION_REPLUG,  /* the plugs that arc and other leave change places */
    ACTION_KILL,    /* router, as for all that follow */
    ACTION_STOP,
    ACTION_GRACEFUL_STOP, /* stop gracefully; ACTION_START must follow */
    ACTION_START,
    ACTION_FREEZE,
    ACTION_THAW,
};

struct action {
    spn_time at;     /* after the step began */
    spn_time repeat; /* if not 0, it is done again this often, while netstate_repeats it */
    enum action_kind kind;
    struct graph_arc arc, other;
    uint32_t router;
    uint32_t value;
};

struct link_faults {
    bool cut, flapping;
    bool erratic;    /* it works only at times, since it is flapping or an end is stalling */
    bool drained[2]; /* by the end that sends */
    uint8_t loss[2]; /* likewise, in percent */
};

struct netstate {
    struct graph *graph; /* `down` and `drained` are kept up to date; an erratic link is down */
    struct graph *whole; /* likewise, with the switches, the hosts and their cables */
    struct lan lan;      /* of those two */
    enum router_state *routers; /* by node; switches and hosts always run */
    struct link_faults *links;  /* by link of `whole`, as is the next */
    bool *forwards;             /* the uplinks that were last seen to, if anybody has looked */
};

/* Copies the graph. Every router begins in the state `initial`. */
struct netstate netstate_new(const struct graph *graph, enum router_state initial);
struct netstate netstate_of_lan(const struct lan *lan, enum router_state initial);
void netstate_free(struct netstate *state);
void netstate_apply(struct netstate *state, const struct action *action);
/* Whether the action, yet to be applied, may make a loop that no router could prevent. */
bool netstate_may_loop(const struct netstate *state, const struct action *action);
/* Whether the fault that a repeating action belongs to is still going on. */
bool netstate_repeats(const struct netstate *state, const struct action *action);

static inline bool netstate_runs(const struct netstate *state, uint32_t router)
{
    return state->routers[router] == ROUTER_RUNNING;
}

/* Whether its daemon is there, but may not answer. */
static inline bool netstate_is_frozen(const struct netstate *state, uint32_t router)
{
    return state->routers[router] == ROUTER_FROZEN || state->routers[router] == ROUTER_STALLING;
}

/* Whether it never works, as opposed to being erratic. */
static inline bool netstate_is_broken(const struct netstate *state, uint32_t link)
{
    return state->whole->links.items[link].down && !state->links[link].erratic;
}

/* Whether it drops frames, be it some or all. */
static inline bool netstate_is_lossy(const struct netstate *state, uint32_t link)
{
    return state->links[link].loss[0] || state->links[link].loss[1];
}
