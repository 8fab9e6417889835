#include "dataplane/access/selection.h"

#include <fnmatch.h>
#include <string.h>

#include "dataplane/port/suitability.h"

/* The TAPs go with their daemon, and so bear no mark. */
static bool is_own_device(const char *interface, const struct netdev *netdev)
{
    static const char *const names[] = {"spnctl[0-9]*", "spn-data[0-9]*", "spinney-*"};

    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (fnmatch(names[i], netdev->name, 0) == 0)
            return true;
    return netdev->role == ROLE_INTERFACE || netdev->role == ROLE_HELPER ||
           strcmp(netdev->name, interface) == 0;
}

int selection_check(const char *interface, const struct netdev *netdev, struct error *error)
{
    if (is_own_device(interface, netdev))
        return FAIL(error, EINVAL, "it is one of Spinney's own devices");
    if (!netdev->ethernet)
        return FAIL(error, EINVAL, "it carries no Ethernet frames, so it cannot be bridged");
    if (netdev->kind == NETDEV_BRIDGE)
        return FAIL(error, EINVAL,
                    "a bridge cannot join another; list its ports, or a veth that leads to it");
    return 0;
}

int selection_check_hardware(struct netlink *netlink, const struct netdev *netdev,
                             struct error *error)
{
    const int result = suitability_check(netlink, netdev, true, error);

    if (result != -EINVAL)
        return result;
    return FAIL(error, EINVAL,
                "it belongs to a hardware switch, where a closed port may go on forwarding");
}

/*
 * One that is down may be on its way into a container, or be about to get its name, and would take
 * our gate along. One that filters unicast is no use in a bridge, if the kernel takes it at all.
 */
bool selection_is_free(const struct netdev *netdev, int bridge)
{
    if (netdev->master)
        return netdev->master == bridge;
    if (netdev->lower.index && netdev->lower.index == bridge && !netdev->lower.elsewhere)
        return false; /* a VLAN of the bridge, or the like */
    return (netdev->up || netdev->role == ROLE_ACCESS) && !netdev->filters_unicast;
}
