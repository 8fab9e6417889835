/*
 * Notices a loss of carrier that the kernel has yet to announce.
 *
 * For most NICs the kernel announces such losses once a second at most, so we poll. Asking over
 * netlink takes the kernel's global network lock, which a driver may hold for seconds, and the
 * event loop would wait as long. The count of carrier changes in sysfs needs no lock.
 */
#pragma once

#include "dataplane/netlink/netdev.h"

/* A zeroed one is closed. */
struct carrier_counter {
    bool open;
    int descriptor;
};

/* It stays closed if /sys shows another network namespace. */
void carrier_open(struct carrier_counter *carrier, const struct netdev *netdev);
void carrier_close(struct carrier_counter *carrier);
/* False only if `netdev` is known to be up to date. */
bool carrier_may_have_changed(const struct carrier_counter *carrier, const struct netdev *netdev);
