/*
 * Notices a loss of carrier that the kernel has yet to announce.
 *
 * For most NICs the kernel announces such losses once a second at most, and only then passes them
 * on to a VLAN, a macvlan or the like. So we poll the NIC, however far below the port it is. Asking
 * over netlink takes the kernel's global network lock, which a driver may hold for seconds, and the
 * event loop would wait as long. The count of carrier changes in sysfs needs no lock.
 */
#pragma once

#include "dataplane/netlink/netdev.h"

/* A zeroed one watches nothing. */
struct carrier_watch {
    /* The lowest of the port and those below it that reports late. Its index is 0 if none does. */
    struct netdev source;
    bool below; /* it is not the port itself */
    bool open;  /* never if /sys shows another network namespace than the source's */
    int descriptor;
};

/* Takes the port as it was just read, and reads what is below it. A failure changes nothing. */
int carrier_update(struct carrier_watch *watch, struct netlink *netlink, const struct netdev *port,
                   struct error *error);
void carrier_close(struct carrier_watch *watch);
/* False only if the last update is known to hold. */
bool carrier_may_have_changed(const struct carrier_watch *watch);

/* The port's carrier and its count of changes, with what the kernel has yet to pass on to it. */
static inline bool carrier_is_up(const struct carrier_watch *watch, const struct netdev *port)
{
    return port->carrier && (!watch->below || watch->source.carrier);
}

static inline uint32_t carrier_changes(const struct carrier_watch *watch, const struct netdev *port)
{
    return port->carrier_changes + (watch->below ? watch->source.carrier_changes : 0);
}
