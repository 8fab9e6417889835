#include "dataplane/bridge/gate.h"

#include <linux/if.h>
#include <linux/if_bridge.h>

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

void gate_queue_removal(struct netlink *netlink, int index)
{
    queue_state(netlink, index, IF_LINK_MODE_DEFAULT, IF_OPER_UP);
}

bool gate_is_overruled(bool running, const struct bridge_port_options *options)
{
    return running && bridge_port_differs(options, IFLA_BRPORT_STATE, BR_STATE_FORWARDING);
}

static int read_open(struct netlink *netlink, const struct netdev *known, struct error *error)
{
    struct netdev netdev;
    const int result = netdev_get_by_index(netlink, known->index, &netdev, error);

    if (result || netdev.running)
        return result;
    if (!netdev.carrier || netdev.dormant || netdev.carrier_changes != known->carrier_changes)
        return FAIL(error, ENOLINK, "it has lost its link");
    return FAIL(error, EAGAIN,
                "the kernel does not let it become operational; see its state in: ip link show %s",
                netdev.name);
}

/* The kernel may not have dealt with a new carrier yet. Reading the interface makes it do so. */
int gate_confirm_open(struct netlink *netlink, const struct netdev *known, struct error *error)
{
    const int result = read_open(netlink, known, error);

    if (result != -EAGAIN)
        return result;
    gate_queue(netlink, known->index, true);
    return netlink_commit_unless(netlink, ENODEV, error) ?: read_open(netlink, known, error);
}

static const char *why_not_bridged(const struct netdev *netdev, int result)
{
    if (result == -EINVAL && netdev->filters_unicast)
        return "an ipvlan cannot be bridged; use a VLAN, or a macvlan in mode passthru";
    if (result == -EBUSY)
        return "a macvlan, an ipvlan or another switch takes its frames; move that to the bridge";
    if (result == -EOPNOTSUPP)
        return "it cannot be bridged; a wireless station needs 4addr mode, or a VXLAN over it";
    if (result == -EXFULL)
        return "the bridge has 1023 ports, which is all that the kernel allows";
    return "it cannot join the bridge";
}

int gate_join_bridge(struct netlink *netlink, struct netdev *netdev, int bridge,
                     struct error *error)
{
    if (netdev->gated && netdev->master == bridge)
        return 0;
    gate_queue(netlink, netdev->index, false);
    int result = netlink_commit(netlink, error);
    if (!result && (result = netdev_set_master(netlink, netdev->index, bridge, error)))
        error_prefix(error, "%s: ", why_not_bridged(netdev, result));
    if (!result)
        result = netdev_get_by_index(netlink, netdev->index, netdev, error);
    return result || netdev->index ? result : FAIL(error, ENODEV, "it has just been deleted");
}

int gate_leave_bridge(struct netlink *netlink, const struct netdev *netdev, struct error *error)
{
    if (netdev->bridged)
        nla_put_u32(netdev_queue_change(netlink, netdev->index), IFLA_MASTER, 0);
    gate_queue(netlink, netdev->index, false);
    return netlink_commit(netlink, error);
}

int gate_remove(struct netlink *netlink, const struct netdev *netdev, struct error *error)
{
    const int result = netdev->bridged ? netdev_set_master(netlink, netdev->index, 0, error) : 0;

    if (result || !netdev->gated)
        return result;
    gate_queue_removal(netlink, netdev->index);
    return netlink_commit(netlink, error);
}
