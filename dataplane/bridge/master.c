#include "dataplane/bridge/master.h"

#include <string.h>
#include <syslog.h>

#include "dataplane/base/address.h"
#include "dataplane/netlink/netlink.h"

/*
 * Such a bridge ignores the states of its ports. With VLAN filtering it obeys those of VLANs, which
 * follow a port's only in the first instance.
 */
static int check_mst(const struct netdev *netdev, struct error *error)
{
    if (!netdev->bridge.mst)
        return 0;
    return FAIL(error, EINVAL,
                "interface %s has mst_enabled, and would forward on closed ports; "
                "turn it off: ip link set %s type bridge mst_enabled 0",
                netdev->name, netdev->name);
}

int master_check(const struct netdev *netdev, struct error *error)
{
    if (netdev->bridge.stp)
        return FAIL(error, EINVAL,
                    "interface %s runs STP; turn it off: ip link set %s type bridge stp_state 0",
                    netdev->name, netdev->name);
    if (netdev->kind != NETDEV_BRIDGE)
        return FAIL(error, EINVAL, "interface %s exists and is not a bridge", netdev->name);
    return check_mst(netdev, error);
}

static int create(const struct runtime *runtime, struct netdev *netdev, struct error *error)
{
    const char *name = runtime->settings.interface;
    struct nl_msg *request = netdev_queue_create(runtime->netlink, name);
    uint8_t mac[SPN_MAC_SIZE];

    /* Without an address of its own it would borrow a port's, and change it when that one goes. */
    interface_address(runtime->settings.router_id, mac);
    nla_put(request, IFLA_ADDRESS, sizeof(mac), mac);
    struct nlattr *info = nla_nest_start(request, IFLA_LINKINFO);
    nla_put_string(request, IFLA_INFO_KIND, "bridge");
    nla_nest_end(request, info);
    return netdev_commit_create(runtime->netlink, name, ROLE_INTERFACE, netdev, error);
}

static int stop_stp(const struct runtime *runtime, const struct netdev *netdev, struct error *error)
{
    struct nl_msg *request = netdev_queue_change(runtime->netlink, netdev->index);
    struct nlattr *info = nla_nest_start(request, IFLA_LINKINFO);

    nla_put_string(request, IFLA_INFO_KIND, "bridge");
    struct nlattr *data = nla_nest_start(request, IFLA_INFO_DATA);
    nla_put_u32(request, IFLA_BR_STP_STATE, 0);
    nla_nest_end(request, data);
    nla_nest_end(request, info);

    const int result = netlink_commit(runtime->netlink, error);
    if (result)
        error_prefix(error, "cannot turn STP off: ");
    else
        runtime_log(runtime, LOG_WARNING,
                    "interface %s: turned STP back off, or each repair would take 30 s; "
                    "if NetworkManager turned it on, set bridge.stp to no in its profile",
                    netdev->name);
    return result;
}

/* It is brought up only at the start and when made anew: later, that is the operator's choice. */
static int restore(const struct runtime *runtime, int known, struct netdev *netdev,
                   struct error *error)
{
    const bool missing = !netdev->index;
    int result = missing ? create(runtime, netdev, error) : 0;

    if (!result && missing && known)
        runtime_log(runtime, LOG_WARNING,
                    "%s was deleted, and is made anew without its IP addresses or the ports that "
                    "were added by hand",
                    netdev->name);
    if (!result && netdev->kind != NETDEV_BRIDGE)
        result = FAIL(error, EINVAL, "it exists and is not a bridge; delete it or rename it");
    if (!result && netdev->bridge.stp)
        result = stop_stp(runtime, netdev, error);
    if (result)
        return result;

    struct netdev found = *netdev;
    found.up |= netdev->index == known;
    netdev->up |= netdev->index != known;
    netdev->mtu = runtime_interface_mtu(runtime);
    return netdev_bring_up(runtime->netlink, &found, netdev->mtu, error);
}

/* While it is down the gates still follow the plan, so it finds a tree whenever it comes up. */
int master_check_forwarding(const struct netdev *master, struct error *fault)
{
    if (master->up)
        return check_mst(master, fault);
    return FAIL(fault, ENETDOWN, "the bridge %s is down; bring it up: ip link set %s up",
                master->name, master->name);
}

int master_ensure(struct netdev *master, struct runtime *runtime, struct error *error)
{
    struct netdev netdev;
    const int unread = netdev_get(runtime->netlink, runtime->settings.interface, &netdev, error);
    const int result = unread ?: restore(runtime, master->index, &netdev, error);

    if (result) {
        error_prefix(error, "interface %s: ", runtime->settings.interface);
        /* At the start the failure itself is the news. Wrapped frames pass without the bridge. */
        if (!unread && master->index && !runtime->encapsulates)
            runtime_set_fault(runtime, error->message);
        return result;
    }
    *master = netdev;
    return 0;
}

bool master_needs_reconcile(const struct netdev *master, const struct netdev *event)
{
    const struct bridge_settings *was = &master->bridge, *now = &event->bridge;

    return event->deleted || event->index != master->index ||
           strcmp(event->name, master->name) != 0 || event->up != master->up ||
           event->mtu != master->mtu || now->stp || now->mst != was->mst ||
           now->vlan_filtering != was->vlan_filtering || now->vlan_snooping != was->vlan_snooping ||
           now->default_vlan != was->default_vlan;
}
