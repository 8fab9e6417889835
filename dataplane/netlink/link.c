#include "dataplane/netlink/link.h"

#include <linux/ethtool.h>
#include <linux/if.h>
#include <linux/if_arp.h>
#include <linux/if_tun.h>
#include <linux/sockios.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>

#include "dataplane/netlink/netlink.h"

static const char *const mark_prefixes[ROLE_COUNT] = {
    [ROLE_PORT] = "spinney-port-",
    [ROLE_INTERFACE] = "spinney-interface-",
    [ROLE_HELPER] = "spinney-helper-",
};

/* Reading */

struct mac_text link_mac_text(const struct link *link)
{
    const uint8_t *mac = link->mac;
    struct mac_text result;

    sprintf(result.text, "%02x:%02x:%02x:%02x:%02x:%02x", mac[0], mac[1], mac[2], mac[3], mac[4],
            mac[5]);
    return result;
}

static void parse_mark(struct link *link, const char *name)
{
    for (enum link_role role = ROLE_PORT; role < ROLE_COUNT; role++) {
        const size_t length = strlen(mark_prefixes[role]);
        if (strncmp(name, mark_prefixes[role], length) == 0) {
            link->role = role;
            link->nonce = (uint32_t)strtoul(name + length, NULL, 16);
        }
    }
}

static void parse_properties(struct link *link, const struct nlattr *properties)
{
    const struct nlattr *property;
    int left;

    nla_for_each_nested (property, properties, left) {
        if (nla_type(property) == IFLA_ALT_IFNAME)
            parse_mark(link, nla_get_string(property));
    }
}

static bool is_spare_tap(const struct nlattr *data)
{
    return attribute_u8(attribute_in(data, IFLA_TUN_TYPE)) == IFF_TAP &&
           attribute_u8(attribute_in(data, IFLA_TUN_MULTI_QUEUE)) &&
           attribute_u8(attribute_in(data, IFLA_TUN_PERSIST));
}

static void parse_kind(struct link *link, const struct nlattr *info)
{
    const struct nlattr *kind = attribute_in(info, IFLA_INFO_KIND);
    const struct nlattr *data = attribute_in(info, IFLA_INFO_DATA);

    if (attribute_is(kind, "bridge")) {
        link->kind = LINK_BRIDGE;
        link->runs_stp = attribute_u32(attribute_in(data, IFLA_BR_STP_STATE));
    } else if (attribute_is(kind, "vxlan")) {
        link->kind = LINK_VXLAN;
        link->vni = attribute_u32(attribute_in(data, IFLA_VXLAN_ID));
        link->source = ntohl(attribute_u32(attribute_in(data, IFLA_VXLAN_LOCAL)));
    } else if (attribute_is(kind, "tun") && is_spare_tap(data)) {
        link->kind = LINK_TAP;
    }
}

struct link link_parse(struct nlmsghdr *message)
{
    const struct ifinfomsg *header = nlmsg_data(message);
    struct nlattr *found[IFLA_MAX + 1];
    struct rtnl_link_stats64 counters = {0};

    if (nlmsg_parse(message, sizeof(*header), found, IFLA_MAX, NULL) < 0 || !found[IFLA_IFNAME])
        return (struct link){0};

    const uint8_t state = attribute_u8(found[IFLA_OPERSTATE]);
    struct link link = {
        .index = header->ifi_index,
        .mtu = attribute_u32(found[IFLA_MTU]),
        .deleted = message->nlmsg_type == RTM_DELLINK,
        .ethernet = header->ifi_type == ARPHRD_ETHER,
        .up = header->ifi_flags & IFF_UP,
        .all_multicast = header->ifi_flags & IFF_ALLMULTI,
        .carrier = header->ifi_flags & IFF_LOWER_UP,
        .carrier_changes = attribute_u32(found[IFLA_CARRIER_CHANGES]),
        /* The kernel hurries only for an interface that rests on one with another index. */
        .reports_late = !found[IFLA_LINK] || nla_get_s32(found[IFLA_LINK]) == header->ifi_index,
        .master = (int)attribute_u32(found[IFLA_MASTER]),
        .gated = attribute_u8(found[IFLA_LINKMODE]) == IF_LINK_MODE_DORMANT,
        .running = state == IF_OPER_UP || state == IF_OPER_UNKNOWN,
    };
    nla_memcpy(&counters, found[IFLA_STATS64], sizeof(counters));
    link.send_drops = counters.tx_dropped;
    nla_strlcpy(link.name, found[IFLA_IFNAME], sizeof(link.name));
    nla_memcpy(link.mac, found[IFLA_ADDRESS], sizeof(link.mac));
    if (attribute_is(attribute_in(found[IFLA_LINKINFO], IFLA_INFO_SLAVE_KIND), "bridge"))
        link.bridge = link.master;
    parse_kind(&link, found[IFLA_LINKINFO]);
    if (found[IFLA_PROP_LIST])
        parse_properties(&link, found[IFLA_PROP_LIST]);
    return link;
}

static struct nl_msg *queue(struct netlink *netlink, uint16_t type, uint16_t flags, int index)
{
    const struct ifinfomsg header = {.ifi_index = index};

    return netlink_queue(netlink, type, flags, &header, sizeof(header));
}

static int keep_link(void *link, struct nlmsghdr *answer, struct error *error)
{
    (void)error;
    *(struct link *)link = link_parse(answer);
    return 0;
}

static int ask_for_one(struct netlink *netlink, struct link *link, struct error *error)
{
    *link = (struct link){0};
    const int result = netlink_ask(netlink, keep_link, link, error);
    return result == -ENODEV ? 0 : result;
}

int link_get(struct netlink *netlink, const char *name, struct link *link, struct error *error)
{
    struct link found;

    nla_put_string(queue(netlink, RTM_GETLINK, 0, 0), IFLA_IFNAME, name);
    const int result = ask_for_one(netlink, &found, error);
    /* The kernel also answers to alternative names, by which two ports could be one. */
    *link = strcmp(found.name, name) == 0 ? found : (struct link){0};
    return result;
}

int link_get_by_index(struct netlink *netlink, int index, struct link *link, struct error *error)
{
    queue(netlink, RTM_GETLINK, 0, index);
    return ask_for_one(netlink, link, error);
}

struct visitor {
    link_visit_fn *visit;
    void *context;
};

static int visit_link(void *context, struct nlmsghdr *answer, struct error *error)
{
    const struct visitor *visitor = context;
    const struct link link = link_parse(answer);

    return visitor->visit(visitor->context, &link, error);
}

int link_each(struct netlink *netlink, link_visit_fn *visit, void *context, struct error *error)
{
    /* With a mask, the kernel also makes room for an interface that has many names. */
    nla_put_u32(queue(netlink, RTM_GETLINK, NLM_F_DUMP, 0), IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
    return netlink_ask(netlink, visit_link, &(struct visitor){visit, context}, error);
}

/* Writing */

struct nl_msg *link_queue_change(struct netlink *netlink, int index)
{
    return queue(netlink, RTM_NEWLINK, 0, index);
}

void link_queue_flag(struct netlink *netlink, int index, uint32_t flag, bool on)
{
    struct ifinfomsg *header = nlmsg_data(nlmsg_hdr(link_queue_change(netlink, index)));

    header->ifi_change = flag;
    header->ifi_flags = on ? flag : 0;
}

struct nl_msg *link_queue_create(struct netlink *netlink, const char *name)
{
    struct nl_msg *request = queue(netlink, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL, 0);

    nla_put_string(request, IFLA_IFNAME, name);
    return request;
}

static void queue_mark(struct netlink *netlink, uint16_t type, const struct link *link)
{
    struct nl_msg *request = queue(netlink, type, 0, link->index);
    struct nlattr *properties = nla_nest_start(request, IFLA_PROP_LIST | NLA_F_NESTED);
    char name[ALTIFNAMSIZ];

    snprintf(name, sizeof(name), "%s%08x", mark_prefixes[link->role], link->nonce);
    nla_put_string(request, IFLA_ALT_IFNAME, name);
    nla_nest_end(request, properties);
}

void link_queue_unmark(struct netlink *netlink, const struct link *link)
{
    if (link->role != ROLE_NONE)
        queue_mark(netlink, RTM_DELLINKPROP, link);
}

int link_mark(struct netlink *netlink, struct link *link, enum link_role role, struct error *error)
{
    struct link marked = *link;

    if (link->role != ROLE_NONE)
        return 0;
    marked.role = role;
    marked.nonce = arc4random() | 1;
    queue_mark(netlink, RTM_NEWLINKPROP, &marked);
    const int result = netlink_commit(netlink, error);
    if (!result)
        *link = marked;
    return result;
}

int link_commit_create(struct netlink *netlink, const char *name, enum link_role role,
                       struct link *link, struct error *error)
{
    int result = netlink_commit(netlink, error);

    if (!result)
        result = link_get(netlink, name, link, error);
    return result ? result : link_mark(netlink, link, role, error);
}

int link_set_master(struct netlink *netlink, int index, int master, struct error *error)
{
    nla_put_u32(link_queue_change(netlink, index), IFLA_MASTER, master);
    return netlink_commit(netlink, error);
}

int link_bring_up(struct netlink *netlink, const struct link *link, uint32_t mtu,
                  struct error *error)
{
    if (link->mtu != mtu)
        nla_put_u32(link_queue_change(netlink, link->index), IFLA_MTU, mtu);
    if (!link->up)
        link_queue_flag(netlink, link->index, IFF_UP, true);
    return netlink_commit(netlink, error);
}

void link_silence(struct netlink *netlink, int index)
{
    struct nl_msg *request = link_queue_change(netlink, index);
    struct nlattr *families = nla_nest_start(request, IFLA_AF_SPEC);
    struct nlattr *ipv6 = nla_nest_start(request, AF_INET6);
    struct error ignored; /* a kernel without IPv6 is silent already */

    nla_put_u8(request, IFLA_INET6_ADDR_GEN_MODE, IN6_ADDR_GEN_MODE_NONE);
    nla_nest_end(request, ipv6);
    nla_nest_end(request, families);
    netlink_commit(netlink, &ignored);
}

int link_delete(struct netlink *netlink, int index, struct error *error)
{
    queue(netlink, RTM_DELLINK, 0, index);
    return netlink_commit_unless(netlink, ENODEV, error);
}

/* What rtnetlink does not cover */

static int ethtool(const struct netlink *netlink, const struct link *link, void *command)
{
    struct ifreq request = {.ifr_data = command};

    memcpy(request.ifr_name, link->name, sizeof(request.ifr_name));
    return ioctl(netlink_descriptor(netlink), SIOCETHTOOL, &request);
}

uint32_t link_speed(const struct netlink *netlink, const struct link *link)
{
    struct ethtool_cmd command = {.cmd = ETHTOOL_GSET};

    if (ethtool(netlink, link, &command) < 0)
        return 0;
    /* ethtool_cmd_speed overflows an int when the speed is unknown. */
    const uint32_t speed = (uint32_t)command.speed_hi << 16 | command.speed;
    return speed == (uint32_t)SPEED_UNKNOWN ? 0 : speed;
}

int link_disable_offloads(const struct netlink *netlink, const struct link *link,
                          struct error *error)
{
    /* Segmentation offload depends on this one, and goes with it. */
    struct ethtool_value command = {.cmd = ETHTOOL_STXCSUM, .data = 0};

    if (ethtool(netlink, link, &command) < 0)
        return FAIL(error, errno, "cannot turn off checksum offload: %s", strerror(errno));
    return 0;
}
