#include "dataplane/bridge/gate.h"

#include <linux/if.h>

#include "dataplane/netlink/netlink.h"

static void queue_state(struct netlink *netlink, int index, uint8_t mode, uint8_t state)
{
    struct nl_msg *request = netdev_queue_change(netlink, index);

    nla_put_u8(request, IFLA_LINKMODE, mode);
    nla_put_u8(request, IFLA_OPERSTATE, state);
}

void gate_queue(struct netlink *netlink, int index, bool open)
{
    queue_state(netlink, index, IF_LINK_MODE_DORMANT, open ? IF_OPER_UP : IF_OPER_DORMANT);
}

int gate_join_bridge(struct netlink *netlink, const struct netdev *netdev, int bridge,
                     struct error *error)
{
    if (netdev->gated && netdev->master == bridge)
        return 0;
    gate_queue(netlink, netdev->index, false);
    const int result = netlink_commit(netlink, error);
    return result ? result : netdev_set_master(netlink, netdev->index, bridge, error);
}

int gate_remove(struct netlink *netlink, const struct netdev *netdev, struct error *error)
{
    const int result = netdev->bridged ? netdev_set_master(netlink, netdev->index, 0, error) : 0;

    if (result || !netdev->gated)
        return result;
    queue_state(netlink, netdev->index, IF_LINK_MODE_DEFAULT, IF_OPER_UP);
    return netlink_commit(netlink, error);
}
