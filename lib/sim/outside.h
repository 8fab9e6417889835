/*
 * The inside of segments.h:
 *
 *   wires.c          hosts, switches and wires, and the frames on them
 *   access.c         a router's access ports, as its kernel and its daemon have them
 *   flood.c          where a frame would go at this instant
 *   segment_loops.c  the search for a loop, and who is to blame for one
 *   segment_judge.c  whether each segment has the right forwarder
 *
 * The last three share no code with the election.
 */
#pragma once

#include "lib/sim/internal.h"

#define NO_WIRE UINT32_MAX

/* What all copies of one frame share, so that a storm of them ends. */
struct journey {
    uint32_t holders;
    VEC(uint8_t) crossings; /* by wire_arc_index */
};

struct wire {
    struct cable cable;
    struct sim_place end[2];
};

/* A host or a switch */
struct station {
    const char *name;
    VEC(struct graph_arc) arcs; /* that leave it */
};

struct sim_access_port {
    char name[SPN_PORT_NAME_SIZE];
    enum sim_access_kind kind;
    uint16_t priority;
    bool drained;
    uint32_t router;
    spn_access number;
    struct graph_arc arc; /* that leaves it; its link may be NO_WIRE */

    bool open;
    bool by_hand; /* it is open, and no daemon opened it */
    bool missed;  /* a claim found no room while the daemon was frozen */

    VEC(struct spn_host) hosts; /* learned while it is open, and used only to tell its daemon */

    bool looping; /* what it sends comes round, and is sent again */
    /* Since when, over cables that lose nothing, and with a daemon that can act; or SPN_NEVER: */
    spn_time looping_since;   /* that has been so */
    spn_time returning_since; /* it is closed, and what it sends has come back to its router */
};

struct outside {
    VEC(struct station) hosts, switches;
    VEC(struct sim_access_port) ports;
    VEC(struct wire) wires;
    struct flood *flood; /* room for searches, as the simulator's `scratch` */

    spn_time loop_deadline; /* the earliest by which some port must have ended a loop */
    struct sim_loop_times loops[SIM_LOOP_CAUSES]; /* but for the time of one that goes on */
    spn_time loop_began[SIM_LOOP_CAUSES];
};

static inline uint32_t wire_arc_index(struct graph_arc arc)
{
    return 2 * arc.link + arc.from;
}

static inline struct cable *wire_cable(const struct sim *sim, struct graph_arc arc)
{
    return &sim->outside->wires.items[arc.link].cable;
}

/* Where the arc leads. */
static inline struct sim_place wire_head(const struct sim *sim, struct graph_arc arc)
{
    return sim->outside->wires.items[arc.link].end[!arc.from];
}

static inline spn_access access_count(const struct sim_driver *driver)
{
    return (spn_access)driver->access.count;
}

static inline struct sim_access_port *access_port_of(const struct sim_driver *driver,
                                                     spn_access number)
{
    return &driver->sim->outside->ports.items[driver->access.items[number]];
}

static inline bool access_has_carrier(const struct sim *sim, const struct sim_access_port *port)
{
    return port->arc.link != NO_WIRE && wire_cable(sim, port->arc)->carrier;
}

/* Whether a daemon may close it. */
static inline bool access_is_electable(const struct sim_access_port *port)
{
    return port->kind == SIM_LISTED || port->kind == SIM_GUARDED;
}

/* wires.c */
/* Makes it at the first call. */
struct outside *outside_of(struct sim *sim);
/* The caller holds it. NULL where there is nothing outside. */
struct journey *journey_new(struct sim *sim);
void journey_release(struct sim *sim, struct journey *journey);
/* Does nothing on an arc of NO_WIRE. */
void wire_send(struct sim *sim, struct graph_arc arc, const struct passage *passage);
/* The same for a new frame. */
void wire_originate(struct sim *sim, struct graph_arc arc, const uint8_t *bytes, size_t size);
/* Takes ownership of the frame. */
void wire_deliver(struct sim *sim, struct sim_frame *frame);

/* access.c */
void access_send_claim(struct sim_driver *driver, spn_access number, const uint8_t *bytes,
                       size_t size);
int access_set_open(struct sim_driver *driver, spn_access number, bool open);
size_t access_get_hosts(const struct sim_driver *driver, spn_access number,
                        struct spn_host hosts[SPN_MAX_HOSTS]);
void access_set_hosts(struct sim_driver *driver, spn_access number, const struct spn_host *hosts,
                      size_t count);
void access_power_off(struct sim_driver *driver);
/* Before a daemon starts. What a daemon opened stays open only if it is listed and handed over. */
void access_start(struct sim_driver *driver);
/* Its wire, or that wire's carrier, has changed. */
void access_notice_carrier(struct sim *sim, struct sim_access_port *port);
/* Tells the daemon, if it runs, how its access ports are now. */
void access_update_all(struct sim_driver *driver);
void access_read_claim(struct sim_driver *driver, const struct sim_frame *frame);
void access_report_missed_claims(struct sim_driver *driver);
/* Copies the frame to every open access port but `in`. */
void access_flood(struct sim_driver *driver, spn_access in, const struct passage *passage);
void access_arrive_from_wire(struct sim *sim, struct sim_access_port *port,
                             const struct sim_frame *frame);
void access_arrive_from_trees(struct sim_driver *driver, const struct passage *passage);

/* flood.c */

/* What a search leaves out, besides cut and silent cables. Zeroed, it is nothing. */
struct flood_limits {
    bool no_ports_by_hand;
    /* Unless 0: what has not been sound since before that time */
    spn_time wires_before;
    spn_time trees_before; /* links, and routers' forwarders */
    bool both_ways;        /* a wire counts only if its other direction does too */
};

struct flood *flood_new(struct sim *sim);
/* Follows a frame that is sent on an arc of a wire. The next function asks where it went. */
void flood_from_wire(const struct sim *sim, struct graph_arc arc, struct flood_limits limits);
/* How often the arc carried it, up to 2. */
uint32_t flood_crossings(const struct sim *sim, struct graph_arc arc);
/* Follows a frame that the port sends, and says whether it comes back to it or to its bridge. */
bool flood_returns(const struct sim *sim, const struct sim_access_port *port,
                   struct flood_limits limits);

/* segment_loops.c. Each of the first three follows a change, and does nothing without segments. */
void segment_loops_check(struct sim *sim);
void segment_loops_check_install(struct sim_driver *driver);
void segment_loops_check_opening(struct sim *sim, const struct sim_access_port *port);
/* Follows the passing of time. */
void segment_loops_check_age(struct sim *sim);

/* segment_judge.c */
int segments_judge(const struct sim *sim, struct error *error);
bool segments_have_settled(const struct sim *sim);
