#include "dataplane/base/encapsulation.h"
#include "dataplane/host/inspection.h"
#include "dataplane/tc/udp_port.h"

static void check_address(const struct inspection *inspection, const struct host_link *port)
{
    if (*port->address)
        host_warn(inspection->warnings,
                  "port %s has the address %s, which does not work on a port of a bridge once ARP "
                  "or neighbour entries age; move its addresses to %s",
                  port->netdev.name, port->address, inspection->interface.netdev.name);
}

static void check_uppers(const struct inspection *inspection, const struct host_link *port)
{
    const char *name = port->netdev.name;

    LINK_EACH (upper, &inspection->links) {
        if (upper->netdev.lower.elsewhere || upper->netdev.lower.index != port->netdev.index)
            continue;
        if (upper->netdev.stacking == STACKED_VLAN)
            host_warn(
                inspection->warnings,
                "VLAN %s goes dormant whenever port %s is closed, which routing daemons take "
                "for down; list a VLAN of Spinney's own in place of %s, or use 'forwarder: tc'",
                upper->netdev.name, name, name);
        else
            host_warn(inspection->warnings,
                      "%s is stacked on port %s, which therefore cannot join a bridge; stack it on "
                      "%s, or use 'forwarder: tc'",
                      upper->netdev.name, name, inspection->interface.netdev.name);
        return; /* a trunk may have hundreds */
    }
}

static void check_kind(const struct inspection *inspection, const struct netdev *port)
{
    if (port->filters_unicast)
        host_warn(inspection->warnings,
                  "port %s gets only the unicast for its own address, so other hosts' is lost; use "
                  "a VLAN or a macvlan in mode passthru, or 'forwarder: tc'",
                  port->name);
    if (port->carrier && port->dormant)
        host_warn(inspection->warnings,
                  "port %s is not used while its parent or its driver keeps it dormant; do not "
                  "list both an interface and its VLAN, and let any 802.1X finish",
                  port->name);
}

static void check_bridge(const struct inspection *inspection, const struct netdev *bridge)
{
    if (bridge->bridge.stp || bridge->bridge.mst)
        host_warn(inspection->warnings,
                  "the daemon refuses %s while it has %s; run: ip link set %s type bridge %s 0",
                  bridge->name, bridge->bridge.stp ? "STP" : "MST", shell_word(bridge->name).text,
                  bridge->bridge.stp ? "stp_state" : "mst_enabled");
}

/* Beacons end at `interface`, so they do not see what the operator's bridge does beyond it. */
static void check_outer_bridge(const struct inspection *inspection, const struct netdev *bridge)
{
    const char *interface = inspection->interface.netdev.name;

    if (!bridge->up)
        host_warn(inspection->warnings,
                  "%s is in the bridge %s, which is down, so its hosts are cut off; run: ip link "
                  "set %s up",
                  interface, bridge->name, shell_word(bridge->name).text);
    if (bridge->bridge.stp)
        host_warn(inspection->warnings,
                  "%s is in the bridge %s, whose STP blocks it for a time whenever it comes up; if "
                  "no loop depends on STP, run: ip link set %s type bridge stp_state 0",
                  interface, bridge->name, shell_word(bridge->name).text);
}

static void check_port_mtu(const struct inspection *inspection, const struct netdev *port)
{
    const uint32_t needed = inspection->settings->mtu;

    if (port->mtu < needed)
        host_warn(inspection->warnings,
                  "port %s has an MTU of %u and is not used, since %s at %u needs %u; lower 'mtu' "
                  "on every router, or run: ip link set %s mtu %u",
                  port->name, port->mtu, inspection->interface.netdev.name,
                  inspection->interface.netdev.mtu, needed, shell_word(port->name).text, needed);
}

static void check_xdp(const struct inspection *inspection, const struct host_link *port)
{
    if (port->has_xdp)
        host_warn(inspection->warnings,
                  "port %s has an XDP program, which sees frames before Spinney does; it must pass "
                  "them all, or be removed (see: ip link show %s)",
                  port->netdev.name, shell_word(port->netdev.name).text);
}

/* A bridge drops what is too long for the port that it would leave by, and tells nobody. */
static void check_host_mtus(const struct inspection *inspection)
{
    const struct netdev *interface = &inspection->interface.netdev;
    const struct netdev *largest = &inspection->bridge->netdev;

    LINK_EACH (link, &inspection->links)
        if (link->netdev.mtu > largest->mtu && inspection_is_access_port(inspection, link))
            largest = &link->netdev;
    if (largest->mtu > interface->mtu)
        host_warn(inspection->warnings,
                  "%s has an MTU of %u but %s only %u, so large frames vanish; set 'mtu: %u' on "
                  "every router and its ports, or an MTU of %u on %s and any hosts behind it",
                  largest->name, largest->mtu, interface->name, interface->mtu,
                  largest->mtu + inspection->settings->mtu - interface->mtu, interface->mtu,
                  largest->name);
}

static void check_udp_port(const struct inspection *inspection)
{
    const struct netdev *local = &inspection->local.netdev;
    const uint16_t port = encapsulation_local_port(inspection->settings->vxlan_port);
    struct error refusal;

    if (local->up && local->udp_port == port)
        return; /* it has the port */
    LINK_EACH (link, &inspection->links)
        if (udp_port_check_netdev(&link->netdev, port, &refusal))
            host_warn(inspection->warnings, "%s", refusal.message);
}

void inspect_interfaces(const struct inspection *inspection)
{
    if (inspection_uses(inspection, FORWARDER_TC))
        check_udp_port(inspection);
    if (inspection->bridge)
        check_host_mtus(inspection);
    if (inspection_interface_is_bridge(inspection))
        check_bridge(inspection, &inspection->interface.netdev);
    else if (inspection->bridge)
        check_outer_bridge(inspection, &inspection->bridge->netdev);
    for (uint32_t i = 0; i < inspection->port_count; i++) {
        const struct host_link *port = inspection->ports[i];

        if (inspection_uses(inspection, FORWARDER_BRIDGE)) {
            check_address(inspection, port);
            check_uppers(inspection, port);
            check_kind(inspection, &port->netdev);
        }
        check_port_mtu(inspection, &port->netdev);
        check_xdp(inspection, port);
    }
}
