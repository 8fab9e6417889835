#include "dataplane/bridge/trunk.h"

#include <linux/if_bridge.h>
#include <syslog.h>

#include "dataplane/netlink/netlink.h"
#include "lib/base/portset.h"

enum {
    FIRST_VLAN = 1,
};

/* A driver may follow the bridge's report with one of its own, which has no options. */
static int keep_port(void *context, struct nlmsghdr *reply, struct error *error)
{
    struct bridge_port *port = context;
    const struct ifinfomsg *header = nlmsg_data(reply);

    (void)error;
    if (header->ifi_index == port->index && !port->options.known)
        bridge_port_parse(port, reply);
    return 0;
}

/* The kernel gives VLANs only in a dump of all ports. */
static int read_port(struct netlink *netlink, struct bridge_port *port, struct error *error)
{
    const struct ifinfomsg header = {.ifi_family = AF_BRIDGE};

    nla_put_u32(netlink_queue(netlink, RTM_GETLINK, NLM_F_DUMP, &header, sizeof(header)),
                IFLA_EXT_MASK, RTEXT_FILTER_BRVLAN_COMPRESSED);
    return netlink_query(netlink, keep_port, port, error);
}

static void put_vlan(struct nl_msg *request, uint16_t vlan, uint16_t flags)
{
    const struct bridge_vlan_info info = {.flags = flags, .vid = vlan};

    nla_put(request, IFLA_BRIDGE_VLAN_INFO, sizeof(info), &info);
}

static void queue_vlans(struct netlink *netlink, int index, uint16_t first, uint16_t last,
                        uint16_t flags)
{
    const struct ifinfomsg header = {.ifi_family = AF_BRIDGE, .ifi_index = index};
    struct nl_msg *request = netlink_queue(netlink, RTM_SETLINK, 0, &header, sizeof(header));
    struct nlattr *vlans = nla_nest_start(request, IFLA_AF_SPEC);

    if (first == last) {
        put_vlan(request, first, flags);
    } else {
        put_vlan(request, first, flags | BRIDGE_VLAN_INFO_RANGE_BEGIN);
        put_vlan(request, last, flags | BRIDGE_VLAN_INFO_RANGE_END);
    }
    nla_nest_end(request, vlans);
}

/* Without one, the port would drop what a neighbour that does not filter sends untagged. */
static void queue_native(struct netlink *netlink, const struct bridge_settings *bridge,
                         struct bridge_port *port)
{
    const uint16_t vlan = bridge->default_vlan ? bridge->default_vlan : FIRST_VLAN;

    if (port->native_vlan || port->vlans[vlan])
        return;
    queue_vlans(netlink, port->index, vlan, vlan,
                BRIDGE_VLAN_INFO_PVID | BRIDGE_VLAN_INFO_UNTAGGED);
    port->vlans[vlan] = true;
    port->native_vlan = vlan;
}

static void queue_missing(struct netlink *netlink, const struct bridge_port *port)
{
    for (int vlan = FIRST_VLAN; vlan <= BRIDGE_LAST_VLAN; vlan++) {
        const uint16_t first = (uint16_t)vlan;

        if (port->vlans[first])
            continue;
        while (vlan < BRIDGE_LAST_VLAN && !port->vlans[vlan + 1])
            vlan++;
        queue_vlans(netlink, port->index, first, (uint16_t)vlan, 0);
    }
}

/* Snooping by VLAN ignores that the port as a whole leads to a multicast router. */
static void queue_multicast_router(struct netlink *netlink, int index)
{
    const struct br_vlan_msg header = {.family = AF_BRIDGE, .ifindex = (uint32_t)index};
    const struct bridge_vlan_info first = {.flags = BRIDGE_VLAN_INFO_ONLY_OPTS, .vid = FIRST_VLAN};
    struct nl_msg *request = netlink_queue(netlink, RTM_NEWVLAN, 0, &header, sizeof(header));
    struct nlattr *entry = nla_nest_start(request, BRIDGE_VLANDB_ENTRY | NLA_F_NESTED);

    nla_put(request, BRIDGE_VLANDB_ENTRY_INFO, sizeof(first), &first);
    nla_put_u16(request, BRIDGE_VLANDB_ENTRY_RANGE, BRIDGE_LAST_VLAN);
    nla_put_u8(request, BRIDGE_VLANDB_ENTRY_MCAST_ROUTER, MDB_RTR_TYPE_PERM);
    nla_nest_end(request, entry);
}

/* A NIC that has no room for every VLAN still carries the rest, so the port stays in use. */
static void commit_vlans(struct trunks *trunks, const struct port *port)
{
    struct error error;

    portset_remove(&trunks->incomplete, port->number);
    if (!netlink_commit(port->runtime->netlink, &error))
        return;
    portset_add(&trunks->incomplete, port->number);
    error_format(&trunks->refusal,
                 "port %s cannot carry every VLAN: %s; try: ethtool -K %s rx-vlan-filter off",
                 port->netdev.name, error.message, port->netdev.name);
}

int trunks_restore(struct trunks *trunks, const struct port *port, struct error *error)
{
    const struct bridge_settings *bridge = &trunks->master->bridge;
    struct netlink *netlink = port->runtime->netlink;

    if (!bridge->vlan_filtering)
        return 0;
    struct bridge_port found = {.index = port->netdev.index};
    const int result = read_port(netlink, &found, error);
    if (result)
        return result;
    queue_native(netlink, bridge, &found);
    queue_missing(netlink, &found);
    if (bridge->vlan_snooping)
        queue_multicast_router(netlink, found.index);
    commit_vlans(trunks, port);
    trunks->natives[port->number] = found.native_vlan;
    return 0;
}

int trunks_check_complete(const struct trunks *trunks, const struct spn_portset *ports,
                          struct error *error)
{
    const struct spn_portset incomplete = portset_and(trunks->incomplete, *ports);

    if (!trunks->master->bridge.vlan_filtering || portset_empty(&incomplete))
        return 0;
    return FAIL(error, ENOSPC, "%s", trunks->refusal.message);
}

static bool share_native(const struct trunks *trunks, const struct spn_portset *ports)
{
    PORTSET_EACH (port, ports) {
        if (!trunks->own_native || trunks->natives[port] != trunks->own_native)
            return false;
    }
    return true;
}

int trunks_check_native(struct trunks *trunks, const struct spn_portset *ports, struct error *error)
{
    struct runtime *runtime = trunks->runtime;
    bool apart = false;

    if (trunks->master->bridge.vlan_filtering) {
        struct bridge_port own = {.index = trunks->master->index};
        const int result = read_port(runtime->netlink, &own, error);
        if (result)
            return result;
        trunks->own_native = own.native_vlan;
        apart = !share_native(trunks, ports);
    }
    if (apart && !runtime->outside_native_vlan)
        runtime_log(runtime, LOG_WARNING,
                    "interface %s lacks the PVID of its ports, so it has no beacons; give it "
                    "that one: bridge vlan add dev %s vid VLAN pvid untagged self",
                    trunks->master->name, trunks->master->name);
    runtime->outside_native_vlan = apart;
    return 0;
}

bool trunks_need_reconcile(const struct trunks *trunks, const struct port *port,
                           const struct bridge_port *report)
{
    if (!trunks->master->bridge.vlan_filtering)
        return false;
    if (!port)
        return report->index == trunks->master->index && report->native_vlan != trunks->own_native;
    if (spn_portset_has(&trunks->incomplete, port->number))
        return false;
    return report->vlan_count != BRIDGE_LAST_VLAN ||
           report->native_vlan != trunks->natives[port->number];
}
