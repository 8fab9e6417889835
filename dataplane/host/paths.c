/*
 * The hooks of netfilter that each forwarder's frames pass, and a sample for each such path.
 *
 * What a filter of tc passes from one interface to another meets no hook on either. So hellos meet
 * none at all, and wrapped data only at the routers where it starts and ends.
 */
#include <stdio.h>

#include "dataplane/base/encapsulation.h"
#include "dataplane/host/files.h"
#include "dataplane/host/inspection.h"
#include "dataplane/host/remedy.h"

#include <linux/netfilter_bridge.h>

struct path_check {
    const struct inspection *inspection;
    struct firewall *firewall;
    int failure;
    struct error *error;
};

/* Warns of the first obstacle on the path, and says whether there was one. */
static bool follow(struct path_check *check, const char *traffic, struct sample sample,
                   const struct hook *path, size_t length)
{
    struct obstacle obstacle;

    for (size_t i = 0; i < length && !check->failure; i++) {
        check->failure = firewall_try(check->firewall, &sample, &path[i], &obstacle, check->error);
        if (!check->failure && obstacle.engine != ENGINE_NONE) {
            warn_of_obstacle(check->inspection->warnings, traffic, &path[i], &obstacle);
            return true;
        }
    }
    return false;
}

/* Of all IPv4 that crosses a bridge, a beacon is the one packet whose headers are known. */
static struct sample hosts_sample(uint8_t family)
{
    return family == NFPROTO_IPV4 ? sample_multicast(ENCAPSULATION_GROUP, SPN_BEACON_UDP_PORT)
                                  : sample_udp(ETH_P_IPV6, SPN_BEACON_UDP_PORT);
}

static void check_tunnel(struct path_check *check)
{
    const struct netdev *vtep = &check->inspection->vtep.netdev;
    const struct hook inward[] = {
        {NFPROTO_NETDEV, NF_NETDEV_INGRESS, .in = vtep},
        {NFPROTO_IPV4, NF_INET_PRE_ROUTING, .in = vtep},
        {NFPROTO_IPV4, NF_INET_LOCAL_IN, .in = vtep},
    };
    const struct hook outward[] = {
        {NFPROTO_IPV4, NF_INET_LOCAL_OUT, .out = vtep},
        {NFPROTO_IPV4, NF_INET_POST_ROUTING, .out = vtep},
        {NFPROTO_NETDEV, NF_NETDEV_EGRESS, .out = vtep},
    };
    const struct dataplane_settings *settings = check->inspection->settings;
    const struct sample others =
        sample_multicast(ENCAPSULATION_GROUP, encapsulation_local_port(settings->vxlan_port));
    struct sample own = others;

    octets_set(&own.frame[offsetof(struct encapsulation, ip.saddr)],
               &(uint32_t){htonl(settings->router_id)}, sizeof(uint32_t));
    follow(check, "incoming VXLAN", others, inward, COUNT_OF(inward));
    follow(check, "outgoing VXLAN", own, outward, COUNT_OF(outward));
}

/* Bridges */

/* Rules that let beacons pass may yet stop all that hosts need, and no alarm would say so. */
static bool check_transit(struct path_check *check, const struct netdev *member,
                          const struct netdev *onward)
{
    const struct netdev *bridge = &check->inspection->bridge->netdev;
    const struct hook path[] = {
        {NFPROTO_NETDEV, NF_NETDEV_INGRESS, member, NULL, bridge},
        {NFPROTO_BRIDGE, NF_BR_PRE_ROUTING, member, NULL, bridge},
        {NFPROTO_BRIDGE, NF_BR_FORWARD, member, onward, bridge},
        {NFPROTO_BRIDGE, NF_BR_POST_ROUTING, NULL, onward, bridge},
    };
    const struct {
        const char *name;
        struct sample sample;
    } kinds[] = {{"unicast", sample_unicast()}, {"ARP", sample_arp()}};
    char traffic[SPN_TEXT_SIZE];

    for (size_t i = 0; i < COUNT_OF(kinds); i++) {
        snprintf(traffic, sizeof(traffic), "%s that %s bridges by %s", kinds[i].name, bridge->name,
                 member->name);
        if (follow(check, traffic, kinds[i].sample, path, COUNT_OF(path)))
            return true;
    }
    return false;
}

/* `onward` is where it forwards the member's frames, or NULL if there is nowhere. */
static bool check_member(struct path_check *check, const struct netdev *member,
                         const struct netdev *onward)
{
    const struct netdev *bridge = &check->inspection->bridge->netdev;
    const struct hook path[] = {
        {NFPROTO_NETDEV, NF_NETDEV_INGRESS, member, NULL, bridge},
        {NFPROTO_BRIDGE, NF_BR_PRE_ROUTING, member, NULL, bridge},
        {NFPROTO_BRIDGE, NF_BR_LOCAL_IN, member, NULL, bridge},
        {NFPROTO_BRIDGE, NF_BR_LOCAL_OUT, NULL, member, bridge},
        {NFPROTO_BRIDGE, NF_BR_POST_ROUTING, NULL, member, bridge},
        {NFPROTO_NETDEV, NF_NETDEV_EGRESS, NULL, member, bridge},
        {NFPROTO_BRIDGE, NF_BR_FORWARD, member, onward, bridge},
        {NFPROTO_BRIDGE, NF_BR_FORWARD, onward, member, bridge},
    };
    char traffic[SPN_TEXT_SIZE];

    snprintf(traffic, sizeof(traffic), "frames that %s bridges by %s", bridge->name, member->name);
    return follow(check, traffic, hosts_sample(NFPROTO_IPV4), path,
                  COUNT_OF(path) - (onward ? 0 : 2)) ||
           (onward && check_transit(check, member, onward));
}

/* br_netfilter shows a bridge's IP packets to the rules for routed ones. */
static void check_br_netfilter(struct path_check *check, uint8_t family, bool forwards)
{
    const struct host_link *link = check->inspection->bridge;
    const struct netdev *bridge = &link->netdev;
    const bool six = family == NFPROTO_IPV6;
    const char *sysctl =
        six ? "net/bridge/bridge-nf-call-ip6tables" : "net/bridge/bridge-nf-call-iptables";
    const bool asks = six ? link->calls_ip6tables : link->calls_iptables;
    const struct hook path[] = {
        {family, NF_INET_PRE_ROUTING, bridge, NULL, bridge},
        {family, NF_INET_FORWARD, bridge, bridge, bridge},
        {family, NF_INET_POST_ROUTING, NULL, bridge, bridge},
    };
    char traffic[SPN_TEXT_SIZE];

    if (!(asks ? sysctl_exists(sysctl) : sysctl_is_on(sysctl)))
        return;
    snprintf(traffic, sizeof(traffic), "IPv%d that %s bridges (br_netfilter is on)", six ? 6 : 4,
             bridge->name);
    if (follow(check, traffic, hosts_sample(family), path, forwards ? COUNT_OF(path) : 1) || six ||
        !forwards)
        return;
    snprintf(traffic, sizeof(traffic), "unicast IPv4 that %s bridges (br_netfilter is on)",
             bridge->name);
    follow(check, traffic, sample_unicast(), path, COUNT_OF(path));
}

static void check_bridge(struct path_check *check)
{
    const struct inspection *inspection = check->inspection;
    const bool bridges = inspection_uses(inspection, FORWARDER_BRIDGE);
    const uint32_t count = bridges ? inspection->port_count : 0;
    uint32_t members = !bridges;

    for (size_t i = 0; bridges && i < DATAPLANE_MAX_PORTS; i++)
        members += *inspection->settings->ports[i].name != '\0';
    LINK_EACH (link, &inspection->links)
        members += inspection_is_access_port(inspection, link);

    /* What may pass to any one access port is the operator's choice. */
    const struct netdev *other = members > 1 ? &any_netdev : NULL;
    check_br_netfilter(check, NFPROTO_IPV4, other);
    check_br_netfilter(check, NFPROTO_IPV6, other);
    if (!bridges)
        check_member(check, &inspection->local.netdev, other);
    for (uint32_t i = 0; i < count; i++)
        if (check_member(check, &inspection->ports[i]->netdev,
                         count > 1 ? &inspection->ports[(i + 1) % count]->netdev : other))
            break;
}

int inspect_paths(const struct inspection *inspection, struct error *error)
{
    struct path_check check = {.inspection = inspection, .error = error};
    const int result = firewall_open(&check.firewall, error);

    if (result)
        return result;
    if (inspection->bridge)
        check_bridge(&check);
    if (inspection_uses(inspection, FORWARDER_TC))
        check_tunnel(&check);
    firewall_close(check.firewall);
    return check.failure;
}
