/*
 * What a forwarder implements. It moves data frames as the plan says, and is driven from the event
 * loop's thread. dataplane/forwarders.h lists them all.
 */
#pragma once

#include "dataplane/port/port.h"

/* The first member of each forwarder's own structure. */
struct forwarder {
    const struct forwarder_driver *driver;
    struct runtime *runtime;
    bool in_doubt; /* set by `attach` or `install`, to have `reconcile` called soon */
};

/* A clean-up must also work while another forwarder is running, or none is. */
typedef int cleanup_fn(struct netlink *netlink, const struct netdev *netdev, struct error *error);

struct forwarder_driver {
    size_t size;       /* of its structure, which the caller allocates, zeroes and frees */
    bool encapsulates; /* if not, frames cross a Linux bridge as they are, on a shared tree */
    bool in_kernel;    /* it needs kernel interfaces, so each device is relayed to a TAP */
    enum netdev_kind interface_kind;            /* of the `interface` that it makes */
    const char *helper_names[LOCK_MAX_HELPERS]; /* other interfaces of fixed names that it makes */

    /* Fails if this interface, which exists, cannot serve as `interface`. */
    int (*check_interface)(const struct netdev *netdev, struct error *error);

    /*
     * Takes on a port, without opening it. A device is attached once its driver has opened it, and
     * a kernel interface each time that it appears.
     */
    int (*attach)(struct forwarder *forwarder, struct port *port, struct error *error);
    /* Lets go of an attached port, whose interface may be gone already. Kernel state stays. */
    void (*detach)(struct forwarder *forwarder, struct port *port);

    /*
     * As spn_driver.install: it closes first, and opens only if that succeeds and `may_open` is
     * set, which a forwarder whose former ports cannot forward may ignore. The plan may name ports
     * that are not attached: leave those out. It may be the last plan again, and lasts for the
     * call.
     */
    int (*install)(struct forwarder *forwarder, const struct spn_plan *plan, bool may_open,
                   struct error *error);
    /*
     * Reads our kernel state and makes what is missing, such as `interface`. What another kind of
     * forwarder left is gone by then.
     */
    int (*reconcile)(struct forwarder *forwarder, struct error *error);
    /* Whether this event of a kernel interface, ours or not, calls for `reconcile`. */
    bool (*needs_reconcile)(const struct forwarder *forwarder, const struct netdev *netdev);

    /* Removes all that a forwarder of this kind may have left on a port. */
    cleanup_fn *clear_port;

    /* The rest may be NULL. */

    /*
     * Does all that needs no change to the kernel's state; the first `reconcile` does the rest. The
     * EAL is running.
     */
    int (*open)(struct forwarder *forwarder, struct error *error);
    /* Comes after every port was detached. Kernel state stays. */
    void (*close)(struct forwarder *forwarder);
    /* Whether an event that calls for `reconcile` is too dangerous to wait for others. */
    bool (*may_loop)(const struct forwarder *forwarder, const struct netdev *netdev);
    /* As `needs_reconcile`, for any bridge's report on any of its ports. */
    bool (*bridge_port_needs_reconcile)(const struct forwarder *forwarder,
                                        const struct bridge_port *port);
    /* Stops what it left on a port or a helper from forwarding. */
    cleanup_fn *close_port;
    /* Removes whatever would outlast a helper, which is about to be deleted. */
    cleanup_fn *clear_helper;
    /* Forgets the addresses learned on the ports. */
    int (*flush)(struct forwarder *forwarder, struct error *error);
    void (*counters)(const struct forwarder *forwarder, dataplane_counter_fn *visit, void *context);
    /* As dataplane_overflows, for a port whose own driver does not count them. */
    uint64_t (*overflows)(const struct forwarder *forwarder, const struct port *port);
};
