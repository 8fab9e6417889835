/*
 * Faults that never stop, and what they cost the rest of a simulated network.
 *
 * The *healthy part* is the routers that are not sick, with the links between them that are neither
 * sick nor cut. It is *dark* while one of its routers misses the broadcasts of another that it
 * joins.
 */
#pragma once

#include "lib/sim/sim.h"

enum {
    SICK_MAX_PARTS = 3,
    SICK_LONG_DEAD_MS = 40000,
};

enum sickness_kind {
    /* Of a link */
    SICK_FLAPPING, /* it loses carrier */
    SICK_NOISY,
    /* Of a router */
    SICK_FROZEN,
    SICK_BLOCKED,
    SICK_CRASHING,
    SICK_REBOOTING, /* it loses its forwarding state too */
    SICK_CANNOT_OPEN,
    SICK_OTHERWISE, /* in some way that the test sees to */
    SICK_KIND_COUNT,
};

/* Bad and good spells take turns, and the first is bad. */
struct sickness {
    enum sickness_kind kind;
    uint32_t subject;   /* a link or a router */
    spn_time bad, good; /* with no good spell, the first lasts for ever */
    struct sim_noise noise[2];

    bool is_bad;
    spn_time turns_at;
};

struct sick_network {
    struct sim *sim;
    enum spn_tree tree;
    spn_time resolution; /* how often the healthy part is looked at */
    struct sickness parts[SICK_MAX_PARTS];
    uint32_t part_count;

    /* Since sick_network_watch */
    spn_time outage, longest_outage;

    spn_time dark_for;
    bool dark;
    uint32_t suspect;      /* the last source whose broadcast fell short */
    uint64_t changes_seen; /* of sim_changes */
};

const char *sickness_name(enum sickness_kind kind);
static inline bool sickness_is_of_link(enum sickness_kind kind)
{
    return kind < SICK_FROZEN;
}

/* Restarts a router with a `dead-ms` of SICK_LONG_DEAD_MS. */
void sickness_give_long_timers(struct sim *sim, uint32_t router);

/* The first bad spell begins after `delay`. The subject counts as sick at once. */
void sick_network_add(struct sick_network *network, struct sickness sickness, spn_time delay);
/* Ends every sickness. */
void sick_network_cure(struct sick_network *network);
bool sick_network_router_is_healthy(const struct sick_network *network, uint32_t router);
/* Whether it and both its ends are, be it cut or not. */
bool sick_network_link_is_healthy(const struct sick_network *network, uint32_t link);
/* The caller frees this copy of the graph, in which the other links are down. */
struct graph *sick_network_healthy_part(const struct sick_network *network);

void sick_network_watch(struct sick_network *network);
/* As sim_advance, with the sicknesses taking their course. */
void sick_network_advance(struct sick_network *network, spn_time duration);
/* Runs until the healthy part is not dark. Returns false if it still is after `limit`. */
bool sick_network_await_delivery(struct sick_network *network, spn_time limit);
