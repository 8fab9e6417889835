#include "dataplane/host/links.h"

#include <arpa/inet.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/netlink/netlink.h"

static struct nlattr *link_field(struct nlmsghdr *message, int type)
{
    return nlmsg_find_attr(message, sizeof(struct ifinfomsg), type);
}

struct host_link links_parse(struct nlmsghdr *message)
{
    const struct nlattr *info = link_field(message, IFLA_LINKINFO);
    const struct nlattr *data = attribute_in(info, IFLA_INFO_DATA);
    struct host_link link = {
        .netdev = netdev_parse(message),
        .has_xdp = attribute_u8(attribute_in(link_field(message, IFLA_XDP), IFLA_XDP_ATTACHED)),
    };

    if (link.netdev.kind == NETDEV_BRIDGE) {
        link.calls_iptables = attribute_u8(attribute_in(data, IFLA_BR_NF_CALL_IPTABLES));
        link.calls_ip6tables = attribute_u8(attribute_in(data, IFLA_BR_NF_CALL_IP6TABLES));
    }
    return link;
}

static int add_link(void *context, struct nlmsghdr *message, struct error *error)
{
    struct host_links *links = context;

    if (links->count == links->capacity) {
        const size_t capacity = 2 * links->capacity + 16;
        struct host_link *items = reallocarray(links->items, capacity, sizeof(*items));

        if (!items)
            return FAIL(error, ENOMEM, "out of memory");
        links->items = items;
        links->capacity = capacity;
    }
    links->items[links->count++] = links_parse(message);
    return 0;
}

static int add_address(void *context, struct nlmsghdr *message, struct error *error)
{
    struct host_links *links = context;
    const struct ifaddrmsg *header = nlmsg_data(message);
    const struct nlattr *address = nlmsg_find_attr(message, sizeof(*header), IFA_LOCAL)
                                       ?: nlmsg_find_attr(message, sizeof(*header), IFA_ADDRESS);
    const struct host_link *found = links_at(links, (int)header->ifa_index);

    (void)error;
    /* IPv6 gives every interface a link-local address unasked. */
    if (found && address && !*found->address &&
        (header->ifa_family != AF_INET6 || header->ifa_scope != RT_SCOPE_LINK))
        inet_ntop(header->ifa_family, nla_data(address), links->items[found - links->items].address,
                  sizeof(found->address));
    return 0;
}

int links_read(struct host_links *links, struct netlink *netlink, struct error *error)
{
    const struct ifinfomsg any_link = {0};
    const struct ifaddrmsg any_address = {0};

    nla_put_u32(netlink_queue(netlink, RTM_GETLINK, NLM_F_DUMP, &any_link, sizeof(any_link)),
                IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
    const int result = netlink_query(netlink, add_link, links, error);
    if (result)
        return result;
    netlink_queue(netlink, RTM_GETADDR, NLM_F_DUMP, &any_address, sizeof(any_address));
    return netlink_query(netlink, add_address, links, error);
}

const struct host_link *links_find(const struct host_links *links, const char *name)
{
    LINK_EACH (link, links)
        if (strcmp(link->netdev.name, name) == 0)
            return link;
    return NULL;
}

const struct host_link *links_at(const struct host_links *links, int index)
{
    LINK_EACH (link, links)
        if (link->netdev.index == index)
            return link;
    return NULL;
}
