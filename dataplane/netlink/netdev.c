#include "dataplane/netlink/netdev.h"

#include <linux/if.h>
#include <linux/if_arp.h>
#include <linux/if_bonding.h>
#include <linux/if_tun.h>
#include <netinet/in.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/netlink/netlink.h"

static const char *const mark_prefixes[ROLE_COUNT] = {
    [ROLE_PORT] = "spinney-port-",       [ROLE_INTERFACE] = "spinney-interface-",
    [ROLE_HELPER] = "spinney-helper-",   [ROLE_ACCESS] = "spinney-access-",
    [ROLE_GUARDED] = "spinney-guarded-",
};

enum nonce_bit {
    NONCE_NOT_ZERO = 1,
    NONCE_WAS_GATED = 2,
};

/* Reading */

struct mac_text netdev_mac_text(const struct netdev *netdev)
{
    const uint8_t *mac = netdev->mac;
    struct mac_text result;

    sprintf(result.text, "%02x:%02x:%02x:%02x:%02x:%02x", mac[0], mac[1], mac[2], mac[3], mac[4],
            mac[5]);
    return result;
}

bool netdev_was_gated(const struct netdev *netdev)
{
    return netdev->nonce & NONCE_WAS_GATED;
}

static void parse_mark(struct netdev *netdev, const char *name)
{
    for (enum netdev_role role = ROLE_PORT; role < ROLE_COUNT; role++) {
        const size_t length = strlen(mark_prefixes[role]);
        char *rest;

        if (strncmp(name, mark_prefixes[role], length) != 0)
            continue;
        netdev->role = role;
        netdev->nonce = (uint32_t)strtoul(name + length, &rest, 16);
        if (*rest == '-')
            snprintf(netdev->owner, sizeof(netdev->owner), "%s", rest + 1);
    }
}

static void parse_properties(struct netdev *netdev, const struct nlattr *properties)
{
    const struct nlattr *property;
    int left;

    nla_for_each_nested (property, properties, left) {
        if (nla_type(property) == IFLA_ALT_IFNAME)
            parse_mark(netdev, nla_get_string(property));
    }
}

static bool is_persistent_tap(const struct nlattr *data)
{
    return attribute_u8(attribute_in(data, IFLA_TUN_TYPE)) == IFF_TAP &&
           attribute_u8(attribute_in(data, IFLA_TUN_MULTI_QUEUE)) &&
           attribute_u8(attribute_in(data, IFLA_TUN_PERSIST));
}

static bool filters_unicast(const struct nlattr *kind, const struct nlattr *data)
{
    if (attribute_is(kind, "macvlan") || attribute_is(kind, "macvtap"))
        return attribute_u32(attribute_in(data, IFLA_MACVLAN_MODE)) != MACVLAN_MODE_PASSTHRU;
    return attribute_is(kind, "ipvlan") || attribute_is(kind, "ipvtap");
}

static enum netdev_stacking stacking_of(const struct nlattr *kind)
{
    static const char *const exclusive[] = {"macvlan", "macvtap", "ipvlan", "ipvtap", "macsec"};

    for (size_t i = 0; i < COUNT_OF(exclusive); i++)
        if (attribute_is(kind, exclusive[i]))
            return STACKED_EXCLUSIVE;
    return attribute_is(kind, "vlan") ? STACKED_VLAN : STACKED_NOT;
}

/* Unless the kernel says otherwise, it is in the namespace of the interface above. */
static struct netdev_place parse_lower(struct nlattr *const found[])
{
    const struct nlattr *namespace_id = found[IFLA_LINK_NETNSID] ?: found[IFLA_TARGET_NETNSID];

    return (struct netdev_place){
        .index = (int)attribute_u32(found[IFLA_LINK]),
        .elsewhere = namespace_id != NULL,
        .namespace_id = (int32_t)attribute_u32(namespace_id),
    };
}

static void parse_bond(struct netdev *netdev, const struct nlattr *data)
{
    netdev->kind = NETDEV_BOND;
    netdev->ignores_carrier = !attribute_u32(attribute_in(data, IFLA_BOND_MIIMON)) &&
                              !attribute_u32(attribute_in(data, IFLA_BOND_ARP_INTERVAL));
    netdev->sends_copies = attribute_u8(attribute_in(data, IFLA_BOND_MODE)) == BOND_MODE_BROADCAST;
}

static void parse_vxlan(struct netdev *netdev, const struct nlattr *data)
{
    const struct nlattr *port = attribute_in(data, IFLA_VXLAN_PORT);

    netdev->kind = NETDEV_VXLAN;
    netdev->vni = attribute_u32(attribute_in(data, IFLA_VXLAN_ID));
    netdev->source = ntohl(attribute_u32(attribute_in(data, IFLA_VXLAN_LOCAL)));
    netdev->group = ntohl(attribute_u32(attribute_in(data, IFLA_VXLAN_GROUP)));
    netdev->underlay = (int)attribute_u32(attribute_in(data, IFLA_VXLAN_LINK));
    netdev->udp_port = port ? ntohs(nla_get_u16(port)) : 0;
    netdev->learns = attribute_u8(attribute_in(data, IFLA_VXLAN_LEARNING));
    if (attribute_u8(attribute_in(data, IFLA_VXLAN_COLLECT_METADATA)))
        netdev->vxlan_mode = "external";
    else if (attribute_in(data, IFLA_VXLAN_GBP))
        netdev->vxlan_mode = "gbp";
    else if (attribute_in(data, IFLA_VXLAN_GPE))
        netdev->vxlan_mode = "gpe";
    else if (attribute_u8(attribute_in(data, IFLA_VXLAN_REMCSUM_RX)))
        netdev->vxlan_mode = "remcsumrx";
    else if (attribute_u8(attribute_in(data, IFLA_VXLAN_UDP_ZERO_CSUM6_RX)))
        netdev->vxlan_mode = "udp6zerocsumrx";
}

static void parse_kind(struct netdev *netdev, const struct nlattr *info)
{
    const struct nlattr *kind = attribute_in(info, IFLA_INFO_KIND);
    const struct nlattr *data = attribute_in(info, IFLA_INFO_DATA);

    netdev->bridged = attribute_is(attribute_in(info, IFLA_INFO_SLAVE_KIND), "bridge");
    if (netdev->bridged)
        netdev->options = bridge_port_options_parse(attribute_in(info, IFLA_INFO_SLAVE_DATA));
    netdev->filters_unicast = filters_unicast(kind, data);
    netdev->stacking = stacking_of(kind);
    if (attribute_is(kind, "bridge")) {
        netdev->kind = NETDEV_BRIDGE;
        netdev->bridge = bridge_settings_parse(data);
    } else if (attribute_is(kind, "bond")) {
        parse_bond(netdev, data);
    } else if (attribute_is(kind, "team")) {
        netdev->kind = NETDEV_BOND;
    } else if (attribute_is(kind, "vxlan")) {
        parse_vxlan(netdev, data);
    } else if (attribute_is(kind, "tun") && is_persistent_tap(data)) {
        netdev->kind = NETDEV_TAP;
    }
}

struct netdev netdev_parse(struct nlmsghdr *message)
{
    const struct ifinfomsg *header = nlmsg_data(message);
    struct nlattr *found[IFLA_MAX + 1];
    struct rtnl_link_stats64 counters = {0};

    if (nlmsg_parse(message, sizeof(*header), found, IFLA_MAX, NULL) < 0 || !found[IFLA_IFNAME])
        return (struct netdev){0};

    const uint8_t state = attribute_u8(found[IFLA_OPERSTATE]);
    struct netdev netdev = {
        .index = header->ifi_index,
        .mtu = attribute_u32(found[IFLA_MTU]),
        .deleted = message->nlmsg_type == RTM_DELLINK,
        .offloads_changed = attribute_u32(found[IFLA_EVENT]) == IFLA_EVENT_FEATURES,
        .ethernet = header->ifi_type == ARPHRD_ETHER,
        .up = header->ifi_flags & IFF_UP,
        .all_multicast = header->ifi_flags & IFF_ALLMULTI,
        .has_switch_id = found[IFLA_PHYS_SWITCH_ID] != NULL,
        .elsewhere = found[IFLA_TARGET_NETNSID] != NULL,
        .carrier = header->ifi_flags & IFF_LOWER_UP,
        .carrier_changes = attribute_u32(found[IFLA_CARRIER_CHANGES]),
        /* The kernel reports at once only if the interface's parent or peer has another index. */
        .reports_late = !found[IFLA_LINK] || nla_get_s32(found[IFLA_LINK]) == header->ifi_index,
        .master = (int)attribute_u32(found[IFLA_MASTER]),
        .gated = attribute_u8(found[IFLA_LINKMODE]) == IF_LINK_MODE_DORMANT,
        .running = state == IF_OPER_UP || state == IF_OPER_UNKNOWN,
        .dormant = header->ifi_flags & IFF_DORMANT,
    };
    nla_memcpy(&counters, found[IFLA_STATS64], sizeof(counters));
    netdev.send_drops = counters.tx_dropped;
    netdev.receive_overflows = counters.rx_missed_errors + counters.rx_fifo_errors;
    netdev.receive_drops = counters.rx_dropped;
    nla_strlcpy(netdev.name, found[IFLA_IFNAME], sizeof(netdev.name));
    nla_memcpy(netdev.mac, found[IFLA_ADDRESS], sizeof(netdev.mac));
    parse_kind(&netdev, found[IFLA_LINKINFO]);
    if (netdev.stacking != STACKED_NOT)
        netdev.lower = parse_lower(found);
    if (found[IFLA_PROP_LIST])
        parse_properties(&netdev, found[IFLA_PROP_LIST]);
    return netdev;
}

static struct nl_msg *queue(struct netlink *netlink, uint16_t type, uint16_t flags, int index)
{
    const struct ifinfomsg header = {.ifi_index = index};

    return netlink_queue(netlink, type, flags, &header, sizeof(header));
}

static int keep_netdev(void *netdev, struct nlmsghdr *reply, struct error *error)
{
    (void)error;
    *(struct netdev *)netdev = netdev_parse(reply);
    return 0;
}

static int query_one(struct netlink *netlink, struct netdev *netdev, struct error *error)
{
    *netdev = (struct netdev){0};
    const int result = netlink_query(netlink, keep_netdev, netdev, error);
    return result == -ENODEV ? 0 : result;
}

int netdev_get(struct netlink *netlink, const char *name, struct netdev *netdev,
               struct error *error)
{
    struct netdev found;

    nla_put_string(queue(netlink, RTM_GETLINK, 0, 0), IFLA_IFNAME, name);
    const int result = query_one(netlink, &found, error);
    /* The kernel also answers to alternative names, by which two ports could be one. */
    *netdev = strcmp(found.name, name) == 0 ? found : (struct netdev){0};
    return result;
}

int netdev_get_by_index(struct netlink *netlink, int index, struct netdev *netdev,
                        struct error *error)
{
    return netdev_get_at(netlink, (struct netdev_place){.index = index}, netdev, error);
}

int netdev_get_at(struct netlink *netlink, struct netdev_place place, struct netdev *netdev,
                  struct error *error)
{
    struct nl_msg *request = queue(netlink, RTM_GETLINK, 0, place.index);

    if (place.elsewhere)
        nla_put_s32(request, IFLA_TARGET_NETNSID, place.namespace_id);
    return query_one(netlink, netdev, error);
}

struct netdev_visitor {
    netdev_visit_fn *visit;
    void *context;
};

static int visit_netdev(void *context, struct nlmsghdr *reply, struct error *error)
{
    const struct netdev_visitor *visitor = context;
    const struct netdev netdev = netdev_parse(reply);

    return visitor->visit(visitor->context, &netdev, error);
}

int netdev_each(struct netlink *netlink, netdev_visit_fn *visit, void *context, struct error *error)
{
    return netdev_each_member(netlink, 0, visit, context, error);
}

int netdev_each_member(struct netlink *netlink, int master, netdev_visit_fn *visit, void *context,
                       struct error *error)
{
    struct nl_msg *request = queue(netlink, RTM_GETLINK, NLM_F_DUMP, 0);

    /* With a mask, the kernel also makes room for an interface that has many names. */
    nla_put_u32(request, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
    if (master)
        nla_put_u32(request, IFLA_MASTER, master);
    return netlink_query(netlink, visit_netdev, &(struct netdev_visitor){visit, context}, error);
}

/* Writing */

struct nl_msg *netdev_queue_change(struct netlink *netlink, int index)
{
    return queue(netlink, RTM_NEWLINK, 0, index);
}

void netdev_queue_flag(struct netlink *netlink, int index, uint32_t flag, bool on)
{
    struct ifinfomsg *header = nlmsg_data(nlmsg_hdr(netdev_queue_change(netlink, index)));

    header->ifi_change = flag;
    header->ifi_flags = on ? flag : 0;
}

struct nl_msg *netdev_queue_create(struct netlink *netlink, const char *name)
{
    struct nl_msg *request = queue(netlink, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL, 0);

    nla_put_string(request, IFLA_IFNAME, name);
    return request;
}

static void queue_mark(struct netlink *netlink, uint16_t type, const struct netdev *netdev)
{
    struct nl_msg *request = queue(netlink, type, 0, netdev->index);
    struct nlattr *properties = nla_nest_start(request, IFLA_PROP_LIST | NLA_F_NESTED);
    char name[ALTIFNAMSIZ];

    snprintf(name, sizeof(name), "%s%08x%s%s", mark_prefixes[netdev->role], netdev->nonce,
             *netdev->owner ? "-" : "", netdev->owner);
    nla_put_string(request, IFLA_ALT_IFNAME, name);
    nla_nest_end(request, properties);
}

void netdev_queue_unmark(struct netlink *netlink, const struct netdev *netdev)
{
    if (netdev->role != ROLE_NONE)
        queue_mark(netlink, RTM_DELLINKPROP, netdev);
}

/* Distributions backport, so the version says little. A request that names nothing finds out. */
int netdev_check_marks(struct netlink *netlink, struct error *error)
{
    queue(netlink, RTM_DELLINKPROP, 0, 0);
    if (netlink_commit(netlink, &(struct error){0}) != -EOPNOTSUPP)
        return 0;
    return FAIL(error, EOPNOTSUPP,
                "this kernel is too old: it has no alternative names for interfaces, by which "
                "Spinney knows its ports; run Linux 5.5 or later");
}

static int replace_mark(struct netlink *netlink, struct netdev *netdev, const struct netdev *marked,
                        struct error *error)
{
    queue_mark(netlink, RTM_NEWLINKPROP, marked);
    netdev_queue_unmark(netlink, netdev);
    const int result = netlink_commit(netlink, error);
    if (!result)
        *netdev = *marked;
    return result;
}

int netdev_mark(struct netlink *netlink, struct netdev *netdev, enum netdev_role role,
                struct error *error)
{
    struct netdev marked = *netdev;

    if (netdev->role != ROLE_NONE)
        return 0;
    marked.role = role;
    marked.nonce = arc4random() | NONCE_NOT_ZERO;
    return replace_mark(netlink, netdev, &marked, error);
}

int netdev_mark_access(struct netlink *netlink, struct netdev *netdev, enum netdev_role role,
                       const char *owner, struct error *error)
{
    struct netdev marked = *netdev;

    if (netdev->role == role)
        return 0;
    marked.role = role;
    if (netdev->role == ROLE_NONE)
        marked.nonce = (arc4random() & ~(uint32_t)NONCE_WAS_GATED) | NONCE_NOT_ZERO |
                       (netdev->gated ? NONCE_WAS_GATED : 0);
    snprintf(marked.owner, sizeof(marked.owner), "%s", owner);
    return replace_mark(netlink, netdev, &marked, error);
}

int netdev_commit_create(struct netlink *netlink, const char *name, enum netdev_role role,
                         struct netdev *netdev, struct error *error)
{
    int result = netlink_commit(netlink, error);

    if (!result)
        result = netdev_get(netlink, name, netdev, error);
    return result ? result : netdev_mark(netlink, netdev, role, error);
}

int netdev_set_master(struct netlink *netlink, int index, int master, struct error *error)
{
    nla_put_u32(netdev_queue_change(netlink, index), IFLA_MASTER, master);
    return netlink_commit(netlink, error);
}

int netdev_bring_up(struct netlink *netlink, const struct netdev *netdev, uint32_t mtu,
                    struct error *error)
{
    if (netdev->mtu != mtu)
        nla_put_u32(netdev_queue_change(netlink, netdev->index), IFLA_MTU, mtu);
    if (!netdev->up)
        netdev_queue_flag(netlink, netdev->index, IFF_UP, true);
    return netlink_commit(netlink, error);
}

void netdev_suppress_ipv6(struct netlink *netlink, int index)
{
    struct nl_msg *request = netdev_queue_change(netlink, index);
    struct nlattr *families = nla_nest_start(request, IFLA_AF_SPEC);
    struct nlattr *ipv6 = nla_nest_start(request, AF_INET6);
    struct error ignored; /* a kernel without IPv6 refuses, and sends nothing anyway */

    nla_put_u8(request, IFLA_INET6_ADDR_GEN_MODE, IN6_ADDR_GEN_MODE_NONE);
    nla_nest_end(request, ipv6);
    nla_nest_end(request, families);
    netlink_commit(netlink, &ignored);
}

int netdev_delete(struct netlink *netlink, int index, struct error *error)
{
    queue(netlink, RTM_DELLINK, 0, index);
    return netlink_commit_unless(netlink, ENODEV, error);
}
