/*
 * The inside of the simulator, shared by the files of this folder:
 *
 *   sim.c      the clock
 *   machine.c  one router's driver, and its starts and halts
 *   jam.c      what a failed install leaves behind
 *   cable.c    frames on their way, and the faults of links
 *   loops.c    the search for a loop
 *   observe.c  broadcasts, verdicts and costs
 */
#pragma once

#include "lib/base/rng.h"
#include "lib/sim/agenda.h"
#include "lib/sim/sim.h"

struct parcel {
    struct graph_arc arc;
    uint32_t carrier_changes; /* of its cable, when it left */
    uint32_t size;
    uint8_t bytes[];
};

/* Arrays of two go by the end that sends. */
struct cable {
    bool carrier;
    uint32_t carrier_changes;
    bool drained[2];
    spn_time delay[2];
    struct sim_noise noise[2];
};

struct machine {
    struct sim *sim;
    uint32_t index;
    struct spn_settings *settings; /* NULL for the common ones */
    spn_id id;                     /* at its last start */
    struct spn_router *router;     /* NULL while halted */
    struct spn_plan installed;     /* outlives the daemon */
    bool frozen, stuck, poked;
    uint64_t jam_seed; /* while stuck */
    spn_time timer_at;
    uint32_t restless;            /* runs in a row that asked for another at once */
    VEC(struct parcel *) backlog; /* while frozen */
    VEC(uint8_t) handover;
};

/* Room for searches, which may be used through a const simulator. */
struct scratch {
    uint32_t *copies;
    struct graph_arc *arcs, *queues[2];
    uint64_t *marks, last_mark;
};

struct sim {
    struct pool pool;
    struct sim_options options;
    struct rng rng;
    struct graph *graph;
    struct machine *machines;
    struct cable *cables;
    struct scratch *scratch;

    spn_time now;
    struct agenda agenda;
    VEC(uint32_t) poked; /* routers to run at this instant */
    uint64_t steps;
    uint32_t laggard; /* the last router that was seen not to have settled */

    uint64_t frames, bytes, loops;
    struct error first_loop;
};

/* The arc that leaves a router by a port. */
static inline struct graph_arc sim_arc(const struct sim *sim, uint32_t router, spn_port port)
{
    return sim->graph->routers.items[router].ports.items[port];
}

/* The machine that an arc leaves, and its port. */
static inline struct machine *sim_sender(const struct sim *sim, struct graph_arc arc)
{
    return &sim->machines[sim->graph->links.items[arc.link].end[arc.from]];
}

static inline spn_port sim_port(const struct sim *sim, struct graph_arc arc)
{
    return sim->graph->links.items[arc.link].port[arc.from];
}

static inline bool machine_runs(const struct machine *machine)
{
    return machine->router && !machine->frozen;
}

/* sim.c */
/* Runs the routers that have had input, and returns when none has. */
void sim_run_poked(struct sim *sim);
/* Moves to the next instant at which something happens, unless that is after `end`. */
bool sim_step(struct sim *sim, spn_time end);
void sim_announce_change(const struct sim *sim);

/* machine.c */
void machine_boot(struct machine *machine);
void machine_poke(struct machine *machine);
void machine_run(struct machine *machine);
/* Takes over the parcel. */
void machine_receive(struct machine *machine, struct parcel *parcel);
/* Tells the daemon, if it runs, how the port is now. */
void machine_update_port(struct machine *machine, spn_port port);

/* cable.c */
void cable_send(struct sim *sim, struct graph_arc arc, const uint8_t *frame, size_t size);
void cable_deliver(struct sim *sim, struct parcel *parcel);
/* Brings the link in the graph up to date. */
void cable_update_graph(struct sim *sim, uint32_t link);

/* loops.c */
/* Looks for a loop through what the machine has installed and `before` had closed. */
void loops_check(struct machine *machine, const struct spn_plan *before);
