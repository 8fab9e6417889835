/* Who sends the numbered broadcasts, and how often. */
#pragma once

#include "ctrl/lab/fault/fault.h"
#include "ctrl/lab/measure/meter.h"

#define TRAFFIC_FINEST ((spn_time)50)

struct traffic {
    uint32_t count;        /* of sources */
    const uint32_t *named; /* NULL if they are chosen for each step */
    spn_time interval;
};

#define TRAFFIC_DEFAULT ((struct traffic){.count = 3})

/* The most sources that a meter will have. A count is that of routers, and again that of hosts. */
uint32_t traffic_most_sources(const struct traffic *traffic, const struct lan *lan);
/* Reads a count, or a list of routers and hosts. A NULL node changes nothing. */
int traffic_read_sources(struct pool *pool, const struct doc_node *node, const struct lan *lan,
                         struct traffic *traffic, struct error *error);
/*
 * A new meter for the time of those faults. Unless the sources are named, they are the ends of the
 * first link that is touched, whose own trees are the likeliest to use it, and then running routers
 * from all over the network. Hosts follow, one to a segment, first where the faults touch one.
 */
struct meter *traffic_meter(const struct traffic *traffic, const struct netstate *state,
                            const struct faults *faults);
