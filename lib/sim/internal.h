/*
 * The inside of the simulator, shared by the files of this folder:
 *
 *   sim.c      the clock
 *   driver.c   one router's driver, and its starts and halts
 *   cable.c    frames in flight, and the faults of links
 *   data.c     beacons and other data on their way, and the faults that stop them
 *   lossy.c    the links that routers are right to hold out
 *   loops.c    the search for a loop
 *   observe.c  where broadcasts go, whether the trees are the best, and statistics
 *
 * outside.h goes on with segments.
 */
#pragma once

#include "lib/base/rng.h"
#include "lib/sim/event_queue.h"
#include "lib/sim/segments.h"

enum sim_frame_kind {
    SIM_FRAME_CONTROL,
    SIM_FRAME_DATA,      /* on a cable */
    SIM_FRAME_PATCHED,   /* data on its way from one interface to another */
    SIM_FRAME_DELIVERED, /* data that has come out of an interface */
    SIM_FRAME_WIRE,      /* data on a wire */
    SIM_FRAME_CLAIM,     /* a copy for the daemon */
};

struct sim_frame {
    enum sim_frame_kind kind;
    struct graph_arc arc;
    uint32_t carrier_changes; /* of its cable, when it left */
    spn_id source;            /* of data: the router whose tree it follows */
    uint8_t laps;             /* of data: how often it has crossed a patch cable */
    spn_access access;        /* of a claim: where the daemon reads it */
    struct journey *journey;  /* of data, where there are wires */
    uint32_t size;
    uint8_t bytes[];
};

/* A data frame's bytes and what the forwarders know of it. */
struct passage {
    const uint8_t *bytes;
    size_t size;
    spn_id source;
    uint8_t laps;
    struct journey *journey;
};

/* Arrays of two are indexed by the end that sends. */
struct cable {
    bool carrier;
    uint32_t carrier_changes;
    bool drained[2];
    spn_time delay[2];
    struct sim_noise noise[2];
    uint32_t sent[2];      /* frames, for `lose_every` */
    uint32_t data_loss[2]; /* percent */
    spn_time
        sound_since[2]; /* it has lost no data, or SPN_NEVER; kept only where there are wires */
};

static inline bool cable_is_silent(const struct cable *cable, size_t end)
{
    return cable->noise[end].loss_percent >= 100 || cable->noise[end].lose_every == 1;
}

static inline bool cable_passes(const struct cable *cable, size_t end)
{
    return cable->carrier && !cable_is_silent(cable, end);
}

/* What becomes of data at one router, apart from its plan. Zeroed, it is healthy. */
struct data_path {
    bool interface_down;
    uint32_t drops; /* of enum sim_drop */
    uint32_t congestion_percent;
    uint64_t overflows;
    char *fault;
    const struct sim_driver *patched_to;
};

/* What stands for the daemon and the kernel of one router. */
struct sim_driver {
    struct sim *sim;
    uint32_t index;
    struct spn_settings *settings; /* NULL for the common ones */
    spn_id id;                     /* at its last start */
    spn_time hello, dead;          /* the same */
    struct spn_router *router;     /* NULL while halted */
    struct spn_plan installed;     /* outlives the daemon */
    uint64_t flushes;
    struct data_path data;
    bool beacons; /* from its next start */
    bool frozen, stuck, cannot_open, woken;
    bool keeps_alive;      /* while frozen */
    uint64_t failure_seed; /* while stuck */
    spn_time timer_at;
    uint32_t busy_passes;            /* in a row that asked for another at once */
    VEC(struct sim_frame *) backlog; /* while frozen */
    VEC(uint8_t) handover;

    VEC(uint32_t) access; /* its access ports, by its own number for them */
    uint64_t announcements;
    bool powered_off;
    bool missed_inside;   /* a claim from the trees found no room while it was frozen */
    spn_time sound_since; /* it has dropped no data; as that of a cable */
    spn_time able_since;  /* its daemon has been able to close a port; the same */
};

/* Room for searches, which may be used through a const simulator. */
struct sim_scratch {
    uint32_t *copies;
    struct graph_arc *arcs, *queues[2];
    uint64_t *marks, last_mark;
};

struct sim {
    struct pool pool;
    struct sim_options options;
    struct rng rng;
    struct graph *graph;
    struct sim_driver *drivers;
    struct cable *cables;
    struct sim_scratch *scratch;
    struct outside *outside; /* NULL until something is added there */

    spn_time now;
    struct event_queue events;
    VEC(uint32_t) woken; /* routers that are due a pass at this instant */
    uint64_t passes;
    uint32_t unsettled; /* the last router that was seen not to have settled */

    uint64_t frames, bytes, changes, loops;
    struct error first_loop;
};

/* The arc that leaves a router by a port. */
static inline struct graph_arc sim_arc(const struct sim *sim, uint32_t router, spn_port port)
{
    return sim->graph->routers.items[router].ports.items[port];
}

/* The driver that an arc leaves, and its port. */
static inline struct sim_driver *sim_sender(const struct sim *sim, struct graph_arc arc)
{
    return &sim->drivers[sim->graph->links.items[arc.link].end[arc.from]];
}

static inline spn_port sim_port(const struct sim *sim, struct graph_arc arc)
{
    return sim->graph->links.items[arc.link].port[arc.from];
}

/* The router that the arc leaves must not be halted. */
static inline struct spn_port_status sim_port_status(const struct sim *sim, struct graph_arc arc)
{
    return spn_router_port_status(sim_sender(sim, arc)->router, sim_port(sim, arc));
}

static inline bool sim_driver_is_running(const struct sim_driver *driver)
{
    return driver->router && !driver->frozen;
}

static inline bool sim_driver_is_sound(const struct sim_driver *driver)
{
    return !driver->stuck && !driver->cannot_open && !driver->data.fault;
}

/* sim.c */
/* Gives a pass to each router that has had input, and returns when none has. */
void sim_serve_woken(struct sim *sim);
/* Moves to the next instant at which something happens, unless that is after `end`. */
bool sim_step(struct sim *sim, spn_time end);
void sim_notify_change(struct sim *sim);
/* Gives a new cable its delays. */
void sim_draw_delays(struct sim *sim, struct cable *cable);

/* driver.c */
void sim_driver_boot(struct sim_driver *driver);
void sim_driver_wake(struct sim_driver *driver);
void sim_driver_make_pass(struct sim_driver *driver);
/* Takes ownership of the frame. */
void sim_driver_receive(struct sim_driver *driver, struct sim_frame *frame);
/* Tells the daemon, if it runs, how the port is now. */
void sim_driver_update_port(struct sim_driver *driver, spn_port port);
/* The same for its interface and its forwarder. */
void sim_driver_update_data_path(struct sim_driver *driver);

/* cable.c */
struct sim_frame *sim_frame_new(struct sim *sim, enum sim_frame_kind kind, const uint8_t *bytes,
                                size_t size);
void sim_frame_free(struct sim *sim, struct sim_frame *frame);
/* Draws how often the next frame that is sent from that end will arrive. */
uint32_t cable_copies(struct sim *sim, struct cable *cable, size_t end);
/* Takes ownership of the frame, as does cable_deliver. The cable is the arc's link or wire. */
void cable_carry(struct sim *sim, const struct cable *cable, struct graph_arc arc,
                 struct sim_frame *frame);
void cable_send(struct sim *sim, struct graph_arc arc, const uint8_t *bytes, size_t size);
void cable_deliver(struct sim *sim, struct sim_frame *frame);
/* Brings the link in the graph up to date. */
void cable_update_graph(struct sim *sim, uint32_t link);

/* data.c */
/* The ports to which a driver copies a frame that came in on `in`, or NULL if it drops it. */
const struct spn_portset *data_egress_ports(const struct sim_driver *driver, spn_id source,
                                            spn_port in);
struct sim_frame *data_frame(struct sim *sim, enum sim_frame_kind kind,
                             const struct passage *passage);
struct passage data_passage(const struct sim_frame *frame, spn_id source);
void data_arrive(struct sim_driver *driver, spn_port in, const struct sim_frame *frame);
void data_arrive_by_patch(struct sim_driver *driver, const struct sim_frame *frame);
/* What came in by an access port goes to the interface and the trees. */
void data_arrive_by_access(struct sim_driver *driver, const struct sim_frame *frame);

/* lossy.c */
/* Whether the link works, its cable is noisy, and an end holds it out as `lossy`. */
bool lossy_is_held_out(const struct sim *sim, uint32_t link);
/* A copy of the graph in which each such link is drained, or down if it has no adjacency. */
struct graph *lossy_graph(const struct sim *sim);
/* Whether that graph has more components than the real one. */
bool lossy_parts_network(const struct sim *sim);

/* loops.c */
/* Looks for a loop through what the driver has installed and `before` had closed. */
void loops_check(struct sim_driver *driver, const struct spn_plan *before);
