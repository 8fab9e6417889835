/* Which kernel interfaces may be access ports. It needs no running dataplane. */
#pragma once

#include "dataplane/base/types.h"
#include "dataplane/netlink/netdev.h"

/* Fails, with the reason, for an interface that is Spinney's own or that no bridge takes. */
int selection_check(const char *interface, const struct netdev *netdev, struct error *error);
/* Fails with -EINVAL if no gate would hold on it. It may ask the driver. */
int selection_check_hardware(struct netlink *netlink, const struct netdev *netdev,
                             struct error *error);
/* Whether a pattern that matches it may take it. `bridge` is the index of ours. */
bool selection_is_free(const struct netdev *netdev, int bridge);
