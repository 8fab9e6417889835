/*
 * What is outside the simulated network: hosts, plain switches that flood, the routers' access
 * ports, and the wires between them. A wire is a cable that is not a link. Each of the four is
 * numbered from 0 in the order of adding, which may be done at any time.
 *
 * A segment is all that working wires and switches join. Claims cross wires, switches, open access
 * ports and the trees as any data does. Routers hear of each other's takeovers only with `beacons`,
 * since that news is in their reports.
 */
#pragma once

#include "lib/sim/sim.h"

enum sim_place_kind {
    SIM_HOST,
    SIM_SWITCH,
    SIM_ACCESS,
    SIM_ROUTER, /* its own interface, which takes no wire */
};

struct sim_place {
    enum sim_place_kind kind;
    uint32_t index;
};

enum sim_access_kind {
    SIM_LISTED,     /* it starts closed, and opens by election */
    SIM_GUARDED,    /* put in the bridge by hand, under SPN_GUARD_CLOSE */
    SIM_ALARM_ONLY, /* the same under SPN_GUARD_ALARM */
    SIM_UNGUARDED,  /* the same, and the daemon knows nothing of it */
};

struct sim_access_options {
    const char *name; /* NULL for "acc1", "acc2" and so on in each router */
    enum sim_access_kind kind;
    uint16_t priority;
};

/* Names are copied, and serve only in messages. */
struct sim_place sim_add_host(struct sim *sim, const char *name);
struct sim_place sim_add_switch(struct sim *sim, const char *name);
/*
 * It has no carrier until it has a wire. A listed port closes by itself when its carrier goes, even
 * with no daemon. A power cut closes every port, and leaves the carriers alone; ports that were
 * added by hand are open again at the next start.
 */
struct sim_place sim_add_access(struct sim *sim, uint32_t router,
                                const struct sim_access_options *options);
/* A host or an access port takes one wire. One without carrier is plugged in when it gets it. */
uint32_t sim_add_wire(struct sim *sim, struct sim_place first, struct sim_place second,
                      bool carrier);

/* Faults. In an arc of a wire, `link` is the wire, and `from` is 0 for its first end. */

void sim_set_wire_carrier(struct sim *sim, uint32_t wire, bool carrier);
void sim_set_wire_noise(struct sim *sim, struct graph_arc arc, struct sim_noise noise);
/* Of both directions; not 0. At first it is drawn as a link's is. */
void sim_set_wire_delay(struct sim *sim, uint32_t wire, spn_time delay);
void sim_set_access_drained(struct sim *sim, uint32_t access, bool drained);
void sim_set_access_priority(struct sim *sim, uint32_t access, uint16_t priority);
/* Has a host send any frame, which is flooded. Daemons read it if it has the claims' address. */
void sim_host_send(struct sim *sim, uint32_t host, const uint8_t *bytes, size_t size);

/* Observations */

struct sim_access_state {
    uint32_t router;
    spn_access port; /* the router's number for it, as in its events */
    bool open;       /* in the kernel, whatever the daemon thinks */
    uint32_t hosts;  /* how many source addresses it has learned, but for those of claims */
    struct spn_access_status status; /* zeroed if no daemon knows of it */
};

struct sim_access_state sim_access(const struct sim *sim, uint32_t access);
/* How often a router has had its forwarder announce its hosts. */
uint64_t sim_announcements(const struct sim *sim, uint32_t router);

/* Where one broadcast goes at this instant, inside the network and outside it. */
struct sim_flood {
    /* Copies delivered, of which the source counts as one. 2 stands for any more. */
    const uint32_t *routers, *hosts;
    /* Those that carried it to something that accepted it, each once */
    const struct graph_arc *links, *wires;
    uint32_t link_count, wire_count;
};

/*
 * The source is a host or a router. As with sim_broadcast, only cut and silent cables stop the
 * frame, and the result lasts until the next call.
 */
struct sim_flood sim_flood(const struct sim *sim, struct sim_place source);

/*
 * Loops through segments that no election could have prevented. Any other counts in sim_loops, as
 * does one of these that outlasts what its routers need to find it.
 */
enum sim_loop_cause {
    SIM_LOOP_JOINED,  /* ports were open already when a wire joined their segments */
    SIM_LOOP_BY_HAND, /* it runs through a port that was opened by hand */
    SIM_LOOP_CAUSES,
};

struct sim_loop_times {
    uint64_t count;
    spn_time longest, total; /* up to now, if one goes on */
    bool looping;            /* one goes on */
};

struct sim_loop_times sim_segment_loops(const struct sim *sim, enum sim_loop_cause cause);
