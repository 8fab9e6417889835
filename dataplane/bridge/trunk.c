#include "dataplane/bridge/trunk.h"

#include <linux/if_bridge.h>
#include <syslog.h>

#include "dataplane/netlink/netlink.h"
#include "lib/base/portset.h"

enum {
    FIRST_VLAN = 1,
};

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

static void queue_trunk(struct netlink *netlink, const struct bridge_settings *bridge,
                        struct bridge_port *found)
{
    queue_native(netlink, bridge, found);
    queue_missing(netlink, found);
    if (bridge->vlan_snooping)
        queue_multicast_router(netlink, found->index);
}

static void restore_port(struct trunks *trunks, const struct port *port, struct bridge_port *found)
{
    queue_trunk(trunks->runtime->netlink, &trunks->master->bridge, found);
    commit_vlans(trunks, port);
    trunks->natives[port->number] = found->native_vlan;
}

struct trunk_visit {
    struct trunks *trunks;
    const struct spn_portset *ports;
    int helper; /* the index of one more, or 0 */
};

static int visit_report(void *context, struct bridge_port *found, struct error *error)
{
    const struct trunk_visit *visit = context;
    struct trunks *trunks = visit->trunks;

    if (found->index == trunks->master->index)
        trunks->own_native = found->native_vlan;
    PORTSET_EACH (number, visit->ports) {
        const struct port *port = trunks->runtime->ports[number];

        if (port->netdev.index == found->index)
            restore_port(trunks, port, found);
    }
    if (found->index != visit->helper)
        return 0;
    queue_trunk(trunks->runtime->netlink, &trunks->master->bridge, found);
    trunks->natives[0] = found->native_vlan;
    return netlink_commit(trunks->runtime->netlink, error);
}

static int visit_reports(struct trunk_visit visit, struct error *error)
{
    struct trunks *trunks = visit.trunks;

    if (!trunks->master->bridge.vlan_filtering)
        return 0;
    trunks->own_native = 0;
    return bridge_port_each(trunks->runtime->netlink, visit_report, &visit, error);
}

int trunks_restore(struct trunks *trunks, const struct spn_portset *ports, struct error *error)
{
    return visit_reports((struct trunk_visit){.trunks = trunks, .ports = ports}, error);
}

/* It stands in for port 0. */
int trunks_restore_helper(struct trunks *trunks, int index, struct error *error)
{
    struct spn_portset ports = {0};
    const int result = visit_reports(
        (struct trunk_visit){.trunks = trunks, .ports = &ports, .helper = index}, error);

    portset_add(&ports, 0);
    if (!result)
        trunks_check_native(trunks, &ports);
    return result;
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

void trunks_check_native(struct trunks *trunks, const struct spn_portset *ports)
{
    struct runtime *runtime = trunks->runtime;
    const bool apart = trunks->master->bridge.vlan_filtering && !share_native(trunks, ports);

    if (apart && !runtime->outside_native_vlan)
        runtime_log(runtime, LOG_WARNING,
                    "interface %s lacks the PVID of its ports, so it has no beacons; give it "
                    "that one: bridge vlan add dev %s vid VLAN pvid untagged self",
                    trunks->master->name, trunks->master->name);
    runtime->outside_native_vlan = apart;
}

static bool is_altered(const struct bridge_port *report, uint16_t native)
{
    return report->vlan_count != BRIDGE_LAST_VLAN || report->native_vlan != native;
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
    return is_altered(report, trunks->natives[port->number]);
}

bool trunks_helper_needs_reconcile(const struct trunks *trunks, const struct bridge_port *report)
{
    return trunks->master->bridge.vlan_filtering && is_altered(report, trunks->natives[0]);
}
