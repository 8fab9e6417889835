/*
 * Many routers on a virtual clock. They are the routers of spinney.h, joined by cables that can
 * misbehave. Nothing depends on the wall clock, so a seed replays a simulation exactly.
 *
 * The simulator looks for a loop after every change of forwarding state. Routers and links are
 * numbered as in the graph. Running out of memory aborts. segments.h adds hosts and switches.
 */
#pragma once

#include "lib/graph/graph.h"
#include "lib/tree/stats.h"

struct sim;

/* Any callback may be NULL. They may call the functions that take the simulator const. */
struct sim_observer {
    void *context;
    void (*event)(void *context, uint32_t router, const struct spn_event *event);
    /* Every control frame as it is sent. */
    void (*frame)(void *context, struct graph_arc arc, const uint8_t *frame, size_t size);
    /* Every data frame as it comes out of a router's interface. */
    void (*data)(void *context, uint32_t router, const uint8_t *frame, size_t size);
    /* Every data frame, claims and beacons too, as it reaches a host. */
    void (*host)(void *context, uint32_t host, const uint8_t *frame, size_t size);
    /* A router has its forwarder announce its hosts. */
    void (*announce)(void *context, uint32_t router);
    /* After anything that may change where a broadcast goes. */
    void (*change)(void *context);
    /* Every few tens of thousands of passes, for progress displays. */
    void (*progress)(void *context);
};

struct sim_options {
    uint64_t seed;
    struct spn_settings settings; /* for every router, but for the id and the name */
    spn_time delay;               /* of every cable; not 0 */
    bool skewed;                  /* multiply each direction's delay by a factor from 1 to 100 */
    bool beacons;                 /* routers send them, and make reports */
    struct sim_observer observer;
};

/* What one direction of a cable does to frames. Zeroed, it does nothing. */
struct sim_noise {
    uint32_t loss_percent; /* 100 is silence */
    uint32_t duplicate_percent;
    spn_time jitter;     /* each frame is up to this much later, and may be overtaken */
    uint32_t lose_every; /* 2 loses every second frame, and so on; 1 is silence */
};

/* Copies the graph, and starts every router at time 0. */
struct sim *sim_new(const struct graph *graph, const struct sim_options *options);
void sim_free(struct sim *sim);

spn_time sim_now(const struct sim *sim);
void sim_advance(struct sim *sim, spn_time duration);
/*
 * Runs until every working link has its adjacency, no other link has one, and every running router
 * has converged. Returns false if that has not happened after `limit`.
 *
 * It waits for a working link that is held out to come back, unless the reason is `lossy` and the
 * cable is noisy. Such a link may go without an adjacency if there is another way between its ends.
 * It also waits for a router whose forwarder has been mended to return to transit, and for each
 * segment to have the forwarder that sim_verify wants, with no election under way.
 */
bool sim_settle(struct sim *sim, spn_time limit);

/* Faults. Each takes effect at the present instant. */

void sim_set_carrier(struct sim *sim, uint32_t link, bool carrier);
void sim_set_noise(struct sim *sim, struct graph_arc arc, struct sim_noise noise);
/* Of both directions, for frames that are sent from now on; not 0. */
void sim_set_delay(struct sim *sim, uint32_t link, spn_time delay);
/* Both act on the port that the arc leaves. */
void sim_set_cost(struct sim *sim, struct graph_arc arc, uint32_t cost);
void sim_set_drained(struct sim *sim, struct graph_arc arc, bool drained);
/*
 * Swaps the plugs that the two arcs leave, so that links a-b and c-d become c-b and a-d. All four
 * ports see their carrier change. Costs stay with the ports.
 */
void sim_replug(struct sim *sim, struct graph_arc first, struct graph_arc second);

/* Puts a frame on the cable as if the arc's router had sent it, whatever the noise. */
void sim_inject(struct sim *sim, struct graph_arc arc, const uint8_t *bytes, size_t size);

enum sim_halt {
    SIM_KILL,      /* the daemon dies and the kernel goes on forwarding */
    SIM_POWER_OFF, /* the forwarding state is gone too */
    SIM_STOP,      /* the daemon closes its ports and tells its neighbours */
    SIM_GRACEFUL,  /* the daemon asks for a grace period, and the next start adopts its state */
};

/* The last two run the clock for as long as the daemon takes to stop. */
void sim_halt(struct sim *sim, uint32_t router, enum sim_halt how);
/* Does nothing to a router that is running. */
void sim_start(struct sim *sim, uint32_t router);
/* A frozen daemon keeps its forwarding state, and finds its frames waiting when it thaws. */
void sim_set_frozen(struct sim *sim, uint32_t router, bool frozen);
/* The same, but it goes on sending hellos, as one does that is blocked in its forwarder. */
void sim_set_blocked(struct sim *sim, uint32_t router, bool blocked);
/*
 * Makes every install fail. The seed decides which ports and sources can still be changed, often
 * none. As with a real forwarder, nothing opens while anything is left to close.
 */
void sim_set_stuck(struct sim *sim, uint32_t router, bool stuck);
/* Makes the forwarder close what it should and open nothing. An install fails if it had to open. */
void sim_set_cannot_open(struct sim *sim, uint32_t router, bool cannot_open);
/* Gives the router other settings, the id included. They count from its next start. */
void sim_set_settings(struct sim *sim, uint32_t router, const struct spn_settings *settings);
/* Whether its driver carries beacons, from its next start. At first that is as the options say. */
void sim_set_beacons(struct sim *sim, uint32_t router, bool beacons);

/*
 * Data. Beacons, and frames that are sent with sim_send_data, cross one cable after another as the
 * installed plans direct, and meet the cables' noise. The faults below leave control frames alone.
 */

/* Sends a frame into the router's interface, as its daemon sends a beacon. */
void sim_send_data(struct sim *sim, uint32_t router, const uint8_t *bytes, size_t size);

enum sim_drop {
    SIM_DROP_TRANSIT = 1 << 0, /* from one port to another */
    SIM_DROP_INBOUND = 1 << 1, /* from a port to the interface */
    SIM_DROP_OWN = 1 << 2,     /* from the interface to a port */
};

/* Has a router drop those kinds of data, unknown to its daemon, as a firewall would. */
void sim_set_drops(struct sim *sim, uint32_t router, uint32_t drops);
/* The same for a share of the data on one arc, which the port at either end may be dropping. */
void sim_set_data_loss(struct sim *sim, struct graph_arc arc, uint32_t percent);
/* Has a router drop that share of all data for want of room, which its daemon can find out. */
void sim_set_congestion(struct sim *sim, uint32_t router, uint32_t percent);
/* While its interface is down, a router still forwards between its ports. */
void sim_set_interface(struct sim *sim, uint32_t router, bool up);
/* The forwarder drops all data, and gives its daemon that cause. NULL mends it. */
void sim_set_fault(struct sim *sim, uint32_t router, const char *cause);
/* Joins two routers' interfaces by a patch cable. Frames go a few times round the loop. */
void sim_set_patched(struct sim *sim, uint32_t first, uint32_t second, bool patched);

/* Observations */

/* The network as it is now. A link is `down` if it is cut or silent, or an end is not running. */
const struct graph *sim_graph(const struct sim *sim);
/* NULL while it is halted. */
const struct spn_router *sim_router(const struct sim *sim, uint32_t router);
/* Those with which it would start now. */
struct spn_settings sim_settings(const struct sim *sim, uint32_t router);
/* How often it has had its forwarder forget the learned addresses. */
uint64_t sim_flushes(const struct sim *sim, uint32_t router);
/* How often anything has happened that may change where a broadcast goes. */
uint64_t sim_changes(const struct sim *sim);

/* Where one broadcast goes at this instant. */
struct sim_reach {
    const uint32_t *copies;       /* delivered, by router; the source counts as one */
    const struct graph_arc *arcs; /* that carried it to a router that accepted it */
    uint32_t arc_count;
};

/*
 * Follows the installed plans over the cables, without regard to the faults of data. The result
 * lasts until the next call.
 */
struct sim_reach sim_broadcast(const struct sim *sim, uint32_t source);
/* How many changes left a loop. With any, `error` describes the first. */
uint64_t sim_loops(const struct sim *sim, struct error *error);
/*
 * Returns 0 if there never was a loop and the running routers have the best trees, or -EDOM. A
 * noisy link that is held out as `lossy` counts as drained, or as down if it has no adjacency.
 *
 * Each segment must have one forwarder, which no other port there outranks. It may have none where
 * a port by hand serves it, or claims come back. It is not judged if it has a noisy or one-way
 * wire, or hears the claims of a port elsewhere.
 */
int sim_verify(const struct sim *sim, struct error *error);

/* What the latest epoch cost, over all running routers. */
struct sim_stats {
    struct message_stats algorithm; /* the configured algorithm's own messages */
    struct message_stats survey;    /* topology broadcasts that ran besides it */
    spn_time began;                 /* the first router started the algorithm */
    spn_time final;                 /* the last had its result */
    spn_time switched;              /* the last had grafted */
    uint64_t frames, bytes;         /* all control traffic since time 0 */
    size_t peak_memory;             /* the most that any one router has held */
};

struct sim_stats sim_stats(const struct sim *sim);
