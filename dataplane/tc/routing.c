#include "dataplane/tc/routing.h"

#include <linux/fib_rules.h>
#include <netinet/in.h>

#include "dataplane/netlink/monitor.h"

enum {
    HOST_PREFIX = 32
};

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
static struct nl_msg *queue_rule(struct netlink *netlink, uint16_t type, uint16_t flags)
{
    const struct fib_rule_hdr header = {
        .family = AF_INET,
        .src_len = HOST_PREFIX,
        .table = OWN_ROUTING_TABLE,
        .action = FR_ACT_TO_TBL,
    };
    struct nl_msg *request = netlink_queue(netlink, type, flags, &header, sizeof(header));

    nla_put_u32(request, FRA_PRIORITY, OWN_ROUTING_TABLE);
    nla_put_u32(request, FRA_SRC, INADDR_ANY);
    nla_put_u8(request, FRA_IP_PROTO, IPPROTO_UDP);
    return request;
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

int routing_check(struct netlink *netlink, const char *vtep_name, struct error *error)
{
    const struct rtmsg header = {.rtm_family = AF_INET, .rtm_table = OWN_ROUTING_TABLE};
    struct netdev vtep;
    int result = netdev_get(netlink, vtep_name, &vtep, error);

    if (result)
        return result;
    set_strict(netlink, true);
    netlink_queue(netlink, RTM_GETROUTE, NLM_F_DUMP, &header, sizeof(header));
    result = netlink_query(netlink, check_route, &vtep, error);
    set_strict(netlink, false);
    return result == -ENOENT ? 0 : result;
}

/* The kernel sends only from an address of its own, so the veth is given the router id. */
int routing_ensure(struct netlink *netlink, int vtep, spn_id id, uint16_t udp_port,
                   struct error *error)
{
    const struct fib_rule_port_range port = {udp_port, udp_port};

    queue_address(netlink, RTM_NEWADDR, NLM_F_CREATE | NLM_F_EXCL, vtep, id);
    int result = netlink_commit_unless(netlink, EEXIST, error);
    if (result)
        return result;
    queue_route(netlink, vtep);
    result = netlink_commit_unless(netlink, EEXIST, error);
    if (result)
        return result;
    nla_put(queue_rule(netlink, RTM_NEWRULE, NLM_F_CREATE | NLM_F_EXCL), FRA_SPORT_RANGE,
            sizeof(port), &port);
    return netlink_commit_unless(netlink, EEXIST, error);
}

int routing_remove_rule(struct netlink *netlink, const struct netdev *veth, struct error *error)
{
    (void)veth;
    queue_rule(netlink, RTM_DELRULE, 0); /* whatever its port */
    return netlink_commit_unless(netlink, ENOENT, error);
}

int routing_remove_address(struct netlink *netlink, int vtep, spn_id id, struct error *error)
{
    queue_address(netlink, RTM_DELADDR, 0, vtep, id);
    return netlink_commit_unless(netlink, EADDRNOTAVAIL, error);
}
