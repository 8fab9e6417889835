/* A forwarder moves data frames as the plan says. It is driven from the event loop's thread. */
#pragma once

#include "dataplane/port/port.h"

/* The first member of each forwarder's own structure. */
struct forwarder {
    const struct forwarder_driver *driver;
    struct context *context;
};

struct forwarder_driver {
    /*
     * Makes `interface` if it is missing and brings it up. The EAL is running, no port is open yet,
     * and what another kind of forwarder left in the kernel is gone. The caller fills in the base.
     */
    int (*open)(struct forwarder **forwarder, struct context *context, struct error *error);
    /* Comes after every port was detached. Kernel state stays. */
    void (*close)(struct forwarder *forwarder);

    /*
     * Takes on a port, without opening it. A device is attached once its driver has opened it, and
     * a kernel interface each time that it appears.
     */
    int (*attach)(struct forwarder *forwarder, struct port *port, struct error *error);
    /* Lets go of an attached port, whose interface may be gone already. Kernel state stays. */
    void (*detach)(struct forwarder *forwarder, struct port *port);

    /*
     * As spn_driver.install. The plan may name ports that are not attached: leave those out. It may
     * also be the same plan again, and lasts only for the call.
     */
    int (*install)(struct forwarder *forwarder, const struct spn_plan *plan, struct error *error);

    /* The rest may be NULL. */

    /* Forgets the addresses learned on the ports. */
    int (*flush)(struct forwarder *forwarder, struct error *error);
    /* Somebody may have changed our kernel state: reads it and mends it. An install follows. */
    int (*audit)(struct forwarder *forwarder, struct error *error);
    /* Whether this news of a kernel interface, ours or not, calls for an audit. */
    bool (*disturbed_by)(const struct forwarder *forwarder, const struct link *link);
    void (*counters)(const struct forwarder *forwarder, dataplane_counter_fn *visit, void *context);
};

extern const struct forwarder_driver bridge_forwarder, tc_forwarder, dpdk_forwarder;
