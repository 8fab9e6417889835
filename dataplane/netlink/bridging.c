#include "dataplane/netlink/bridging.h"

#include <linux/if.h>
#include <linux/if_bridge.h>

#include "dataplane/netlink/netlink.h"

struct bridge_settings bridge_settings_parse(const struct nlattr *nest)
{
    struct br_boolopt_multi flags = {0};
    uint16_t default_vlan = 0;

    nla_memcpy(&flags, attribute_in(nest, IFLA_BR_MULTI_BOOLOPT), sizeof(flags));
    nla_memcpy(&default_vlan, attribute_in(nest, IFLA_BR_VLAN_DEFAULT_PVID), sizeof(default_vlan));
    return (struct bridge_settings){
        .stp = attribute_u32(attribute_in(nest, IFLA_BR_STP_STATE)),
        .mst = flags.optval & 1U << BR_BOOLOPT_MST_ENABLE,
        .vlan_filtering = attribute_u8(attribute_in(nest, IFLA_BR_VLAN_FILTERING)),
        .vlan_snooping = flags.optval & 1U << BR_BOOLOPT_MCAST_VLAN_SNOOPING,
        .default_vlan = default_vlan,
    };
}

struct bridge_port_options bridge_port_options_parse(const struct nlattr *nest)
{
    struct bridge_port_options options = {0};
    const struct nlattr *option;
    int left;

    if (!nest)
        return options;
    nla_for_each_nested (option, nest, left) {
        if (nla_type(option) < BRIDGE_PORT_OPTIONS && nla_len(option) == sizeof(uint8_t)) {
            options.known |= UINT64_C(1) << nla_type(option);
            options.values[nla_type(option)] = nla_get_u8(option);
        }
    }
    return options;
}

/* A range comes as its first VLAN and then its last. */
static void parse_vlans(struct bridge_port *port, const struct nlattr *nest)
{
    const struct nlattr *entry;
    uint16_t previous = 0;
    int left;

    nla_for_each_nested (entry, nest, left) {
        struct bridge_vlan_info info = {0};

        if (nla_type(entry) == IFLA_BRIDGE_VLAN_INFO)
            nla_memcpy(&info, entry, sizeof(info));
        if (!info.vid || info.vid > BRIDGE_LAST_VLAN)
            continue;
        const uint16_t first = info.flags & BRIDGE_VLAN_INFO_RANGE_END ? previous + 1 : info.vid;
        for (uint16_t vlan = first; vlan <= info.vid; vlan++) {
            port->vlans[vlan] = true;
            port->vlan_count++;
        }
        if (info.flags & BRIDGE_VLAN_INFO_PVID)
            port->native_vlan = info.vid;
        previous = info.vid;
    }
}

void bridge_port_parse(struct bridge_port *port, struct nlmsghdr *message)
{
    const struct ifinfomsg *header = nlmsg_data(message);
    const struct nlattr *vlans = nlmsg_find_attr(message, sizeof(*header), IFLA_AF_SPEC);

    *port = (struct bridge_port){
        .index = header->ifi_index,
        .running = header->ifi_flags & IFF_RUNNING,
        .options =
            bridge_port_options_parse(nlmsg_find_attr(message, sizeof(*header), IFLA_PROTINFO)),
    };
    if (vlans)
        parse_vlans(port, vlans);
}

struct bridge_port_visitor {
    bridge_port_visit_fn *visit;
    void *context;
    int last_index;
};

static int visit_report(void *context, struct nlmsghdr *reply, struct error *error)
{
    struct bridge_port_visitor *visitor = context;
    struct bridge_port port;

    bridge_port_parse(&port, reply);
    /* A driver may follow the bridge's report with one of its own. */
    if (port.index == visitor->last_index)
        return 0;
    visitor->last_index = port.index;
    return visitor->visit(visitor->context, &port, error);
}

int bridge_port_each(struct netlink *netlink, bridge_port_visit_fn *visit, void *context,
                     struct error *error)
{
    const struct ifinfomsg header = {.ifi_family = AF_BRIDGE};

    nla_put_u32(netlink_queue(netlink, RTM_GETLINK, NLM_F_DUMP, &header, sizeof(header)),
                IFLA_EXT_MASK, RTEXT_FILTER_BRVLAN_COMPRESSED);
    return netlink_query(netlink, visit_report,
                         &(struct bridge_port_visitor){.visit = visit, .context = context}, error);
}
