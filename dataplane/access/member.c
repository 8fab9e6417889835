#include "dataplane/access/member.h"

#include <string.h>

#include "dataplane/bridge/gate.h"
#include "dataplane/bridge/option.h"
#include "dataplane/netlink/netlink.h"

bool member_is_ours(const struct runtime *runtime, const struct netdev *netdev)
{
    return member_is_marked(netdev) && strcmp(netdev->owner, runtime->settings.interface) == 0;
}

int member_check_owner(const struct runtime *runtime, const struct netdev *netdev,
                       struct error *error)
{
    struct lock_set locks = {0};

    if (!member_is_marked(netdev) || member_is_ours(runtime, netdev))
        return 0;
    const int result = lock_acquire(&locks, netdev->owner, error);
    lock_release_all(&locks);
    if (result == -EBUSY)
        return FAIL(error, EBUSY, "it is an access port of the spinneyd that has %s",
                    netdev->owner);
    return result;
}

int member_flush(struct netlink *netlink, int index, struct error *error)
{
    option_queue(netlink, index, IFLA_BRPORT_FLUSH, NULL, 0);
    const int result = netlink_commit_unless(netlink, ENODEV, error);

    return result == -EOPNOTSUPP ? 0 : result; /* it is in no bridge */
}

/* The kernel flushes a port as it closes, but not one that somebody has given a backup port. */
int member_close(struct netlink *netlink, int index, struct error *error)
{
    gate_queue(netlink, index, false);
    return netlink_commit_unless(netlink, ENODEV, error) ?: member_flush(netlink, index, error);
}

int member_open(struct netlink *netlink, const struct netdev *known, struct error *error)
{
    gate_queue(netlink, known->index, true);
    const int result =
        netlink_commit_unless(netlink, ENODEV, error) ?: gate_confirm_open(netlink, known, error);

    if (result)
        member_close(netlink, known->index, &(struct error){0});
    return result;
}

/* The mark goes last, so that whatever fails is found again. */
int member_release(struct netlink *netlink, struct netdev *netdev, bool leave, struct error *error)
{
    int result = leave ? netdev_set_master(netlink, netdev->index, 0, error) : 0;

    if (!result && member_is_marked(netdev)) {
        if (netdev_was_gated(netdev))
            gate_queue(netlink, netdev->index, true);
        else
            gate_queue_removal(netlink, netdev->index);
        result = netlink_commit(netlink, error);
    }
    if (result)
        return result;
    netdev_queue_unmark(netlink, netdev);
    result = netlink_commit(netlink, error)
                 ?: netdev_get_by_index(netlink, netdev->index, netdev, error);
    return result || netdev->index ? result : FAIL(error, ENODEV, "it has just been deleted");
}

/* Without carrier it is in no loop, and the next cable is as for any other port of that bridge. */
bool member_is_held_closed(const struct netdev *netdev)
{
    return netdev->role == ROLE_GUARDED && netdev->bridged && netdev->carrier && !netdev->running;
}

int member_withdraw(struct netlink *netlink, const struct netdev *netdev, struct error *error)
{
    const bool stays = netdev->role == ROLE_GUARDED && !member_is_held_closed(netdev);
    struct netdev released = *netdev;

    return member_release(netlink, &released, netdev->bridged && !stays, error);
}
