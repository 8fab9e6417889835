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
     * Does all that needs no change to the kernel's state; the first audit does the rest. The EAL
     * is running. The caller fills in the base.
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
    /*
     * Reads our kernel state and makes what is missing, such as `interface`. What another kind of
     * forwarder left is gone by then.
     */
    int (*audit)(struct forwarder *forwarder, struct error *error);
    /* Whether this news of a kernel interface, ours or not, calls for an audit. */
    bool (*disturbed_by)(const struct forwarder *forwarder, const struct link *link);

    /* The rest may be NULL. */

    /* Forgets the addresses learned on the ports. */
    int (*flush)(struct forwarder *forwarder, struct error *error);
    void (*counters)(const struct forwarder *forwarder, dataplane_counter_fn *visit, void *context);
};

extern const struct forwarder_driver bridge_forwarder, tc_forwarder, dpdk_forwarder;
