/*
 * Counts the data on ports that are kernel interfaces, when the kernel forwards it.
 *
 * That is what the interface has counted, less what has passed its control TAP, so it costs the
 * frames nothing. The figures come from /proc, which unlike netlink waits for no driver's lock.
 */
#pragma once

#include "dataplane/netlink/netdev.h"
#include "dataplane/port/runtime.h"

struct tap;

enum direction {
    DIRECTION_IN,
    DIRECTION_OUT,
    DIRECTION_COUNT,
};

/* A zeroed one has counted nothing. */
struct port_traffic {
    const struct tap *control; /* NULL until it has started */
    int index, control_index;  /* of the interfaces that `offset` was taken from */
    int64_t offset[DIRECTION_COUNT];
    int64_t frames[DIRECTION_COUNT]; /* never falls */
};

/* Counts on from now, if the port's interface or its TAP is a new one. */
void traffic_start(struct port *port, const struct tap *control);
/* Visits the counts of `interface`, and of every port that is a kernel interface. */
void traffic_counters(const struct runtime *runtime, dataplane_counter_fn *visit, void *context);
