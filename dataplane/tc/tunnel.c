#include "dataplane/tc/tunnel.h"

#include <linux/fib_rules.h>
#include <linux/veth.h>

#include "dataplane/base/encapsulation.h"
#include "dataplane/netlink/monitor.h"
#include "dataplane/netlink/netlink.h"

enum {
    HOST_PREFIX = 32
};

static uint32_t inner_mtu(const struct runtime *runtime)
{
    return runtime->settings.mtu - ENCAPSULATION_SIZE;
}

/* The veths */

static int create_veths(struct netlink *netlink, struct netdev *vtep, struct error *error)
{
    struct nl_msg *request = netdev_queue_create(netlink, TUNNEL_VTEP_NAME);
    struct nlattr *info = nla_nest_start(request, IFLA_LINKINFO);

    nla_put_string(request, IFLA_INFO_KIND, "veth");
    struct nlattr *data = nla_nest_start(request, IFLA_INFO_DATA);
    struct nlattr *peer = nla_nest_start(request, VETH_INFO_PEER);
    nlmsg_append(request, &(struct ifinfomsg){0}, sizeof(struct ifinfomsg), NLMSG_ALIGNTO);
    nla_put_string(request, IFLA_IFNAME, TUNNEL_TREE_NAME);
    nla_nest_end(request, peer);
    nla_nest_end(request, data);
    nla_nest_end(request, info);
    return netdev_commit_create(netlink, TUNNEL_VTEP_NAME, ROLE_HELPER, vtep, error);
}

static int bring_up_veth(const struct runtime *runtime, struct netdev *veth, struct error *error)
{
    const int result = netdev_mark(runtime->netlink, veth, ROLE_HELPER, error);

    if (!veth->up)
        netdev_suppress_ipv6(runtime->netlink, veth->index);
    return result ? result : netdev_bring_up(runtime->netlink, veth, runtime->settings.mtu, error);
}

static int ensure_veths(struct tunnel *tunnel, const struct runtime *runtime, struct error *error)
{
    struct netlink *netlink = runtime->netlink;
    struct netdev vtep, tree;
    int result = netdev_get(netlink, TUNNEL_VTEP_NAME, &vtep, error);

    if (!result && !vtep.index)
        result = create_veths(netlink, &vtep, error);
    if (!result)
        result = netdev_get(netlink, TUNNEL_TREE_NAME, &tree, error);
    if (result)
        return result;
    tunnel->vtep = vtep.index;
    tunnel->tree = tree.index;
    result = bring_up_veth(runtime, &vtep, error);
    if (!result)
        result = bring_up_veth(runtime, &tree, error);
    /* Over a virtual link, frames would otherwise reach a neighbour with no checksum. */
    return result ? result : netdev_disable_offloads(netlink, &vtep, error);
}

/* Routing */

static void queue_address(struct netlink *netlink, uint16_t type, uint16_t flags, int index,
                          spn_id address)
{
    const struct ifaddrmsg header = {
        .ifa_family = AF_INET,
        .ifa_prefixlen = HOST_PREFIX,
        .ifa_scope = RT_SCOPE_HOST,
        .ifa_index = index,
    };

    nla_put_u32(netlink_queue(netlink, type, flags, &header, sizeof(header)), IFA_LOCAL,
                htonl(address));
}

/*
 * rp_filter drops an outer packet unless the way back to its source is by the veth. For multicast
 * it looks up a reply from 0.0.0.0, with the UDP ports swapped. This rule matches that lookup and
 * no real packet, and sends it to a table whose one route is the veth.
 */
static void queue_rule(struct netlink *netlink, uint16_t type, uint16_t flags)
{
    const struct fib_rule_hdr header = {
        .family = AF_INET,
        .src_len = HOST_PREFIX,
        .table = OWN_ROUTING_TABLE,
        .action = FR_ACT_TO_TBL,
    };
    const struct fib_rule_port_range port = {ENCAPSULATION_UDP_PORT, ENCAPSULATION_UDP_PORT};
    struct nl_msg *request = netlink_queue(netlink, type, flags, &header, sizeof(header));

    nla_put_u32(request, FRA_PRIORITY, OWN_ROUTING_TABLE);
    nla_put_u32(request, FRA_SRC, INADDR_ANY);
    nla_put_u8(request, FRA_IP_PROTO, IPPROTO_UDP);
    nla_put(request, FRA_SPORT_RANGE, sizeof(port), &port);
}

static void queue_route(struct netlink *netlink, int index)
{
    const struct rtmsg header = {
        .rtm_family = AF_INET,
        .rtm_table = OWN_ROUTING_TABLE,
        .rtm_protocol = RTPROT_STATIC,
        .rtm_scope = RT_SCOPE_LINK,
        .rtm_type = RTN_UNICAST,
    };

    nla_put_u32(netlink_queue(netlink, RTM_NEWROUTE, NLM_F_CREATE, &header, sizeof(header)),
                RTA_OIF, index);
}

static int check_route(void *context, struct nlmsghdr *reply, struct error *error)
{
    const struct netdev *vtep = context;
    const struct rtmsg *route = nlmsg_data(reply);
    const int index = (int)attribute_u32(nlmsg_find_attr(reply, sizeof(*route), RTA_OIF));

    if (route->rtm_table != OWN_ROUTING_TABLE || (index && index == vtep->index))
        return 0;
    return FAIL(error, EEXIST, "routing table %d holds other routes; the tc forwarder needs it",
                OWN_ROUTING_TABLE);
}

/* Only a strict socket has the kernel dump one table, and the others may be huge. */
static void set_strict(const struct netlink *netlink, int strict)
{
    setsockopt(netlink_descriptor(netlink), SOL_NETLINK, NETLINK_GET_STRICT_CHK, &strict,
               sizeof(strict));
}

int tunnel_check(struct netlink *netlink, struct error *error)
{
    const struct rtmsg header = {.rtm_family = AF_INET, .rtm_table = OWN_ROUTING_TABLE};
    struct netdev vtep;
    int result = netdev_get(netlink, TUNNEL_VTEP_NAME, &vtep, error);

    if (result)
        return result;
    set_strict(netlink, true);
    netlink_queue(netlink, RTM_GETROUTE, NLM_F_DUMP, &header, sizeof(header));
    result = netlink_query(netlink, check_route, &vtep, error);
    set_strict(netlink, false);
    return result == -ENOENT ? 0 : result;
}

/* The kernel sends only from an address of its own, so the veth is given the router id. */
static int ensure_routing(const struct tunnel *tunnel, const struct runtime *runtime,
                          struct error *error)
{
    struct netlink *netlink = runtime->netlink;

    queue_address(netlink, RTM_NEWADDR, NLM_F_CREATE | NLM_F_EXCL, tunnel->vtep,
                  runtime->settings.router_id);
    int result = netlink_commit_unless(netlink, EEXIST, error);
    if (result)
        return result;
    queue_route(netlink, tunnel->vtep);
    result = netlink_commit_unless(netlink, EEXIST, error);
    if (result)
        return result;
    queue_rule(netlink, RTM_NEWRULE, NLM_F_CREATE | NLM_F_EXCL);
    return netlink_commit_unless(netlink, EEXIST, error);
}

int tunnel_remove_rule(struct netlink *netlink, const struct netdev *veth, struct error *error)
{
    (void)veth;
    queue_rule(netlink, RTM_DELRULE, 0);
    return netlink_commit_unless(netlink, ENOENT, error);
}

/* The VXLAN device */

int tunnel_check_interface(const struct netdev *netdev, struct error *error)
{
    if (netdev->vni == ENCAPSULATION_VNI)
        return 0;
    return FAIL(error, EINVAL, "interface %s exists and is not one that the tc forwarder made",
                netdev->name);
}

/* The kernel lets only the source change once the device is made. */
static void put_vxlan(struct nl_msg *request, spn_id source, int new_underlay)
{
    struct nlattr *info = nla_nest_start(request, IFLA_LINKINFO);

    nla_put_string(request, IFLA_INFO_KIND, "vxlan");
    struct nlattr *data = nla_nest_start(request, IFLA_INFO_DATA);
    nla_put_u32(request, IFLA_VXLAN_LOCAL, htonl(source));
    if (new_underlay) {
        nla_put_u32(request, IFLA_VXLAN_LINK, new_underlay);
        nla_put_u32(request, IFLA_VXLAN_ID, ENCAPSULATION_VNI);
        nla_put_u32(request, IFLA_VXLAN_GROUP, htonl(ENCAPSULATION_GROUP));
        nla_put_u16(request, IFLA_VXLAN_PORT, htons(ENCAPSULATION_UDP_PORT));
        nla_put_u8(request, IFLA_VXLAN_TTL, ENCAPSULATION_TTL);
        nla_put_u8(request, IFLA_VXLAN_UDP_CSUM, false);
        /* It would send unicast straight to the router that it learned, and not along a tree. */
        nla_put_u8(request, IFLA_VXLAN_LEARNING, false);
    }
    nla_nest_end(request, data);
    nla_nest_end(request, info);
}

static int renumber(const struct tunnel *tunnel, const struct runtime *runtime,
                    const struct netdev *netdev, struct error *error)
{
    put_vxlan(netdev_queue_change(runtime->netlink, netdev->index), runtime->settings.router_id, 0);
    const int result = netlink_commit(runtime->netlink, error);
    if (result)
        return result;
    queue_address(runtime->netlink, RTM_DELADDR, 0, tunnel->vtep, netdev->source);
    return netlink_commit_unless(runtime->netlink, EADDRNOTAVAIL, error);
}

/* It is brought up only at the start and when made anew: later, that is the operator's choice. */
static int ensure_vxlan(struct tunnel *tunnel, const struct runtime *runtime, struct error *error)
{
    const char *name = runtime->settings.interface;
    const spn_id id = runtime->settings.router_id;
    struct netdev netdev;
    int result = netdev_get(runtime->netlink, name, &netdev, error);

    if (!result && !netdev.index) {
        put_vxlan(netdev_queue_create(runtime->netlink, name), id, tunnel->vtep);
        result = netdev_commit_create(runtime->netlink, name, ROLE_INTERFACE, &netdev, error);
    }
    if (!result && netdev.vni != ENCAPSULATION_VNI)
        result = FAIL(error, EINVAL, "it exists and is not one that the tc forwarder made");
    if (!result && netdev.source != id)
        result = renumber(tunnel, runtime, &netdev, error);
    if (result)
        return result;
    netdev.up |= netdev.index == tunnel->interface;
    result = netdev_bring_up(runtime->netlink, &netdev, inner_mtu(runtime), error);
    if (!result)
        tunnel->interface = netdev.index;
    return result;
}

int tunnel_ensure(struct tunnel *tunnel, const struct runtime *runtime, struct error *error)
{
    int result = ensure_veths(tunnel, runtime, error);

    if (!result)
        result = ensure_routing(tunnel, runtime, error);
    if (result)
        error_prefix(error, "%s: ", TUNNEL_VTEP_NAME);
    else if ((result = ensure_vxlan(tunnel, runtime, error)))
        error_prefix(error, "interface %s: ", runtime->settings.interface);
    return result;
}

bool tunnel_needs_reconcile(const struct tunnel *tunnel, const struct runtime *runtime,
                            const struct netdev *netdev)
{
    if (netdev->index == tunnel->interface)
        return netdev->deleted || netdev->mtu != inner_mtu(runtime);
    if (netdev->index == tunnel->vtep || netdev->index == tunnel->tree)
        return netdev->deleted || !netdev->up || netdev->mtu != runtime->settings.mtu;
    return false;
}
