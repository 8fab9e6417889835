/* The things that a step of a drill can do to a network. docs/drills.md describes each. */
#pragma once

#include "ctrl/common/document.h"
#include "ctrl/lab/fault/netstate.h"

enum fault_kind {
    FAULT_CUT,
    FAULT_MEND,
    FAULT_MUTE,
    FAULT_MUTE_ONE_WAY,
    FAULT_LOSE,
    FAULT_FLAP,
    FAULT_COST,
    FAULT_DRAIN,
    FAULT_UNDRAIN,
    FAULT_REPLUG,
    FAULT_KILL,
    FAULT_STOP,
    FAULT_START,
    FAULT_RESTART,
    FAULT_FREEZE,
    FAULT_THAW,
    FAULT_STALL,
    FAULT_WAIT,
    FAULT_KIND_COUNT,
};

enum fault_object {
    ON_LINKS, /* the links between two routers, or all of one router's */
    ON_TWO_LINKS,
    ON_ROUTER,
    ON_NOTHING,
};

enum {
    FAULT_MAX_OPTIONS = 3
};

struct fault_type {
    const char *name;
    enum fault_object object;
    enum fault_kind undo; /* FAULT_WAIT if it ends by itself or cannot be undone */
    const char *options[FAULT_MAX_OPTIONS];
};

extern const struct fault_type fault_types[FAULT_KIND_COUNT];

/* How to choose a link when its step is played, where the drill names none. */
enum pick {
    PICK_TREE_LINK,
    PICK_SPARE_LINK,
    PICK_LAST,
    PICK_NONE,
};

struct fault {
    enum fault_kind kind;
    uint32_t router;            /* or a switch or host that was named; or GRAPH_NONE */
    VEC(struct graph_arc) arcs; /* from the router that was named first */
    enum pick pick;

    spn_time duration; /* of a loss or a wait, or from one flap or stall to the next */
    bool ongoing;      /* a loss, flap or stall that goes on through later steps */
    uint32_t percent, times;
    uint32_t cost[2]; /* along the arcs, and back */
};

struct faults {
    VEC(struct fault) list;
};

struct actions {
    VEC(struct action) list; /* in order of time */
};

/* Whether it is the last of the actions that share its time. */
static inline bool actions_end_instant(const struct actions *actions, const struct action *action)
{
    return action + 1 == actions->list.items + actions->list.count || action[1].at != action->at;
}

static inline bool fault_drains(const struct fault *fault)
{
    return fault->kind == FAULT_DRAIN || fault->kind == FAULT_UNDRAIN;
}

/* With its options at their defaults, and nothing to act on. */
struct fault fault_new(enum fault_kind kind);
/* Aims the fault at a router. A fault of links then acts on all of that router's links. */
void fault_aim(struct pool *pool, struct fault *fault, const struct graph *graph, uint32_t router);
/* Drops the cables that it cannot act on, and turns a drain towards the router's end. */
void fault_fit(struct fault *fault, const struct lan *lan);
/* The faults that start every router. */
struct faults faults_start_all(struct pool *pool, const struct graph *graph);
/* Whether swapping those two plugs would join a router to itself, or change nothing. */
bool fault_replug_is_void(const struct graph *graph, struct graph_arc a, struct graph_arc b);

/* The actions that the faults come down to, when all begin at one instant. */
struct actions faults_schedule(struct pool *pool, const struct faults *faults);
/* Brings the state to where the faults leave it, one after another. */
void faults_apply(const struct faults *faults, struct netstate *state);
/* Such as "cut a - b; kill c". */
const char *faults_title(struct pool *pool, const struct faults *faults, const struct graph *graph);

/*
 * Reads a fault such as {cut: [a, b]}, or several under `together`, and adds them to `faults`. The
 * map may also hold the keys of `others`, a list that ends with NULL. Refuses what cannot be done
 * in that state.
 */
int faults_read(struct pool *pool, const struct doc_node *map, const char *const *others,
                const struct netstate *state, struct faults *faults, struct error *error);
/* Reads the options of a fault whose kind is known, and checks that the map has no stray key. */
int fault_read_options(const struct doc_node *map, const char *own_key, const char *const *others,
                       struct fault *fault, struct error *error);
