/* What we do to a kernel interface that is an access port. Its mark makes all of it undoable. */
#pragma once

#include "dataplane/netlink/netdev.h"
#include "dataplane/port/runtime.h"

static inline bool member_is_marked(const struct netdev *netdev)
{
    return netdev->role == ROLE_ACCESS || netdev->role == ROLE_GUARDED;
}

/* Whether the mark is this daemon's, or a predecessor's. */
bool member_is_ours(const struct runtime *runtime, const struct netdev *netdev);
/* Fails with -EBUSY if it is an access port of another daemon, which is running. */
int member_check_owner(const struct runtime *runtime, const struct netdev *netdev,
                       struct error *error);

/* Closes its gate, and forgets the addresses learned on it. It may be gone, or in no bridge. */
int member_close(struct netlink *netlink, int index, struct error *error);
/* Forgets the addresses only. */
int member_flush(struct netlink *netlink, int index, struct error *error);
/* Fails with -ENOLINK, and leaves it closed, if its link is no longer that of `known`. */
int member_open(struct netlink *netlink, const struct netdev *known, struct error *error);

/*
 * Removes its mark, gives it its former link mode, and updates `netdev`. Unless it is to `leave`
 * its bridge first, it forwards there from then on.
 */
int member_release(struct netlink *netlink, struct netdev *netdev, bool leave, struct error *error);
/* Whether it was added by hand, and only the guard keeps it from forwarding. */
bool member_is_held_closed(const struct netdev *netdev);
/* For good, and without making a loop: it leaves its bridge if it is listed or held closed. */
int member_withdraw(struct netlink *netlink, const struct netdev *netdev, struct error *error);
