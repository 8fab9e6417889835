/*
 * Whether the routers say that they are done, be they daemons or simulated. Traces then show
 * whether their trees are right.
 */
#pragma once

#include "ctrl/lab/fault/netstate.h"

struct port_report {
    bool adjacent, restarting;
    enum spn_reason reason, held_out;
    bool forwarding, settling; /* of an access port */
};

/* What a router says of itself. */
struct router_report {
    bool converged;
    uint64_t epoch;
    struct port_report ports[SPN_MAX_PORTS]; /* with the access ports after the others */
};

/* Fails with -EAGAIN if the router does not answer, and with -ESRCH if it has died. */
typedef int report_fn(void *context, uint32_t router, struct router_report *report,
                      struct error *error);

/* One wait for a network to settle. Zero what the caller does not set. */
struct settling {
    const struct netstate *state;
    report_fn *report;
    void *context;
    spn_time began, timeout;
    enum spn_reason *held_out; /* by link, or NULL: a check that succeeds fills it in */

    spn_time allowance; /* for sound links that the routers were still holding out */
    uint32_t unsettled; /* the router that was last found so */
};

/*
 * Returns 0 if every running router has converged, with each sound link in use and no adjacency on
 * a broken one, and the right uplinks forward. What becomes of a link that is erratic or lossy is
 * left to the routers. Fails with -EAGAIN, and the reason, if not yet, and as `report` does.
 */
int settling_check(struct settling *settling, spn_time now, struct error *error);
/* The timeout runs from when the last mended link was readmitted, unless that takes too long. */
spn_time settling_deadline(const struct settling *settling);
