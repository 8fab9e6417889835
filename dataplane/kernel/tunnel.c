#include "dataplane/kernel/tunnel.h"

#include <linux/fib_rules.h>
#include <linux/veth.h>

#include "dataplane/base/encapsulation.h"
#include "dataplane/netlink/monitor.h"
#include "dataplane/netlink/netlink.h"

enum {
    HOST_PREFIX = 32
};

static uint32_t inner_mtu(const struct context *context)
{
    return context->settings.mtu - ENCAPSULATION_SIZE;
}

/* The veths */

static int create_veths(struct netlink *netlink, struct link *vtep, struct error *error)
{
    struct nl_msg *request = link_queue_create(netlink, TUNNEL_VTEP_NAME);
    struct nlattr *info = nla_nest_start(request, IFLA_LINKINFO);

    nla_put_string(request, IFLA_INFO_KIND, "veth");
    struct nlattr *data = nla_nest_start(request, IFLA_INFO_DATA);
    struct nlattr *peer = nla_nest_start(request, VETH_INFO_PEER);
    nlmsg_append(request, &(struct ifinfomsg){0}, sizeof(struct ifinfomsg), NLMSG_ALIGNTO);
    nla_put_string(request, IFLA_IFNAME, TUNNEL_TREE_NAME);
    nla_nest_end(request, peer);
    nla_nest_end(request, data);
    nla_nest_end(request, info);
    return link_commit_create(netlink, TUNNEL_VTEP_NAME, ROLE_HELPER, vtep, error);
}

static int bring_up_veth(const struct context *context, struct link *veth, struct error *error)
{
    const int result = link_mark(context->netlink, veth, ROLE_HELPER, error);

    if (!veth->up)
        link_silence(context->netlink, veth->index);
    return result ? result : link_bring_up(context->netlink, veth, context->settings.mtu, error);
}

static int ensure_veths(struct tunnel *tunnel, const struct context *context, struct error *error)
{
    struct netlink *netlink = context->netlink;
    struct link vtep, tree;
    int result = link_get(netlink, TUNNEL_VTEP_NAME, &vtep, error);

    if (!result && !vtep.index)
        result = create_veths(netlink, &vtep, error);
    if (!result)
        result = link_get(netlink, TUNNEL_TREE_NAME, &tree, error);
    if (result)
        return result;
    tunnel->vtep = vtep.index;
    tunnel->tree = tree.index;
    result = bring_up_veth(context, &vtep, error);
    if (!result)
        result = bring_up_veth(context, &tree, error);
    /* Over a virtual link, frames would otherwise reach a neighbour's fast path unfinished. */
    return result ? result : link_disable_offloads(netlink, &vtep, error);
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
 * it asks as if for a reply from 0.0.0.0, with the UDP ports swapped. This rule catches that
 * question and no real packet, and sends it to a table whose one route is the veth.
 */
static void queue_rule(struct netlink *netlink, uint16_t type, uint16_t flags)
{
    const struct fib_rule_hdr header = {
        .family = AF_INET,
        .src_len = HOST_PREFIX,
        .table = MONITOR_ROUTING_TABLE,
        .action = FR_ACT_TO_TBL,
    };
    const struct fib_rule_port_range port = {ENCAPSULATION_UDP_PORT, ENCAPSULATION_UDP_PORT};
    struct nl_msg *request = netlink_queue(netlink, type, flags, &header, sizeof(header));

    nla_put_u32(request, FRA_PRIORITY, MONITOR_ROUTING_TABLE);
    nla_put_u32(request, FRA_SRC, INADDR_ANY);
    nla_put_u8(request, FRA_IP_PROTO, IPPROTO_UDP);
    nla_put(request, FRA_SPORT_RANGE, sizeof(port), &port);
}

static void queue_route(struct netlink *netlink, int index)
{
    const struct rtmsg header = {
        .rtm_family = AF_INET,
        .rtm_table = MONITOR_ROUTING_TABLE,
        .rtm_protocol = RTPROT_STATIC,
        .rtm_scope = RT_SCOPE_LINK,
        .rtm_type = RTN_UNICAST,
    };

    nla_put_u32(netlink_queue(netlink, RTM_NEWROUTE, NLM_F_CREATE, &header, sizeof(header)),
                RTA_OIF, index);
}

static int check_route(void *context, struct nlmsghdr *answer, struct error *error)
{
    const struct link *vtep = context;
    const struct rtmsg *route = nlmsg_data(answer);
    const int index = (int)attribute_u32(nlmsg_find_attr(answer, sizeof(*route), RTA_OIF));

    if (route->rtm_table != MONITOR_ROUTING_TABLE || (index && index == vtep->index))
        return 0;
    return FAIL(error, EEXIST, "routing table %d holds other routes; the tc forwarder needs it",
                MONITOR_ROUTING_TABLE);
}

/* Only a strict socket has the kernel dump one table, and the others may be huge. */
static void set_strict(const struct netlink *netlink, int strict)
{
    setsockopt(netlink_descriptor(netlink), SOL_NETLINK, NETLINK_GET_STRICT_CHK, &strict,
               sizeof(strict));
}

int tunnel_check(struct netlink *netlink, struct error *error)
{
    const struct rtmsg header = {.rtm_family = AF_INET, .rtm_table = MONITOR_ROUTING_TABLE};
    struct link vtep;
    int result = link_get(netlink, TUNNEL_VTEP_NAME, &vtep, error);

    if (result)
        return result;
    set_strict(netlink, true);
    netlink_queue(netlink, RTM_GETROUTE, NLM_F_DUMP, &header, sizeof(header));
    result = netlink_ask(netlink, check_route, &vtep, error);
    set_strict(netlink, false);
    return result == -ENOENT ? 0 : result;
}

/* The kernel sends only from an address of its own, so the veth is given the router id. */
static int ensure_routing(const struct tunnel *tunnel, const struct context *context,
                          struct error *error)
{
    struct netlink *netlink = context->netlink;

    queue_address(netlink, RTM_NEWADDR, NLM_F_CREATE | NLM_F_EXCL, tunnel->vtep,
                  context->settings.router_id);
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

int tunnel_remove_rule(struct netlink *netlink, struct error *error)
{
    queue_rule(netlink, RTM_DELRULE, 0);
    return netlink_commit_unless(netlink, ENOENT, error);
}

/* The VXLAN device */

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

static int renumber(const struct tunnel *tunnel, const struct context *context,
                    const struct link *link, struct error *error)
{
    put_vxlan(link_queue_change(context->netlink, link->index), context->settings.router_id, 0);
    const int result = netlink_commit(context->netlink, error);
    if (result)
        return result;
    queue_address(context->netlink, RTM_DELADDR, 0, tunnel->vtep, link->source);
    return netlink_commit_unless(context->netlink, EADDRNOTAVAIL, error);
}

/* It is brought up only at the start and when made anew: later, that is the operator's choice. */
static int ensure_vxlan(struct tunnel *tunnel, const struct context *context, struct error *error)
{
    const char *name = context->settings.interface;
    const spn_id id = context->settings.router_id;
    struct link link;
    int result = link_get(context->netlink, name, &link, error);

    if (!result && !link.index) {
        put_vxlan(link_queue_create(context->netlink, name), id, tunnel->vtep);
        result = link_commit_create(context->netlink, name, ROLE_INTERFACE, &link, error);
    }
    if (!result && link.vni != ENCAPSULATION_VNI)
        result = FAIL(error, EINVAL, "it exists and is not one that the tc forwarder made");
    if (!result && link.source != id)
        result = renumber(tunnel, context, &link, error);
    if (result)
        return result;
    link.up |= link.index == tunnel->interface;
    result = link_bring_up(context->netlink, &link, inner_mtu(context), error);
    if (!result)
        tunnel->interface = link.index;
    return result;
}

int tunnel_ensure(struct tunnel *tunnel, const struct context *context, struct error *error)
{
    int result = ensure_veths(tunnel, context, error);

    if (!result)
        result = ensure_routing(tunnel, context, error);
    if (result)
        error_prefix(error, "%s: ", TUNNEL_VTEP_NAME);
    else if ((result = ensure_vxlan(tunnel, context, error)))
        error_prefix(error, "interface %s: ", context->settings.interface);
    return result;
}

bool tunnel_disturbed_by(const struct tunnel *tunnel, const struct context *context,
                         const struct link *link)
{
    if (link->index == tunnel->interface)
        return link->deleted || link->mtu != inner_mtu(context);
    if (link->index == tunnel->vtep || link->index == tunnel->tree)
        return link->deleted || !link->up || link->mtu != context->settings.mtu;
    return false;
}
