#include "dataplane/tc/tunnel.h"

#include <linux/veth.h>
#include <syslog.h>

#include "dataplane/base/address.h"
#include "dataplane/base/encapsulation.h"
#include "dataplane/netlink/driver.h"
#include "dataplane/netlink/netlink.h"
#include "dataplane/tc/programs.h"
#include "dataplane/tc/routing.h"
#include "dataplane/tc/udp_port.h"

enum {
    VTEP_SPARE_ROOM = 64, /* more than any frame that `interface` takes passes its MTU by */
};

/* The veths */

/*
 * IP would cut a long packet into fragments, which no filter forwards and nothing counts. With room
 * to spare at this end it stays whole. The other end takes `mtu` and a VLAN tag, as every veth
 * does, and what is longer counts as dropped.
 */
static uint32_t vtep_mtu(const struct runtime *runtime)
{
    return runtime->settings.mtu + VTEP_SPARE_ROOM;
}

uint64_t tunnel_too_long(const struct tunnel *tunnel, struct netlink *netlink)
{
    struct netdev tree;

    netdev_get_by_index(netlink, tunnel->tree, &tree, &(struct error){0});
    return tree.receive_drops;
}

static int create_veths(struct netlink *netlink, struct netdev *vtep, struct error *error)
{
    struct nl_msg *request = netdev_queue_create(netlink, TUNNEL_VTEP_NAME);
    struct nlattr *info = nla_nest_start(request, IFLA_LINKINFO);

    nla_put_string(request, IFLA_INFO_KIND, "veth");
    struct nlattr *data = nla_nest_start(request, IFLA_INFO_DATA);
    struct nlattr *peer = nla_nest_start(request, VETH_INFO_PEER);
    nlmsg_append(request, &(struct ifinfomsg){0}, sizeof(struct ifinfomsg), NLMSG_ALIGNTO);
    nla_put_string(request, IFLA_IFNAME, TUNNEL_TREE_NAME);
    nla_nest_end(request, peer);
    nla_nest_end(request, data);
    nla_nest_end(request, info);
    return netdev_commit_create(netlink, TUNNEL_VTEP_NAME, ROLE_HELPER, vtep, error);
}

static int bring_up_veth(struct netlink *netlink, struct netdev *veth, uint32_t mtu,
                         struct error *error)
{
    int result = netdev_mark(netlink, veth, ROLE_HELPER, error);

    if (!result && veth->master)
        result = netdev_set_master(netlink, veth->index, 0, error);
    if (!veth->up)
        netdev_suppress_ipv6(netlink, veth->index);
    return result ? result : netdev_bring_up(netlink, veth, mtu, error);
}

/* Reads the device of that name. If a helper that we know was renamed, that is undone first. */
static int find_helper(struct netlink *netlink, const char *name, int known, struct netdev *found,
                       struct error *error)
{
    int result = netdev_get(netlink, name, found, error);

    if (result || found->index || !known)
        return result;
    result = netdev_get_by_index(netlink, known, found, error);
    if (!result && found->role == ROLE_HELPER) {
        netdev_queue_flag(netlink, known, IFF_UP, false);
        nla_put_string(netdev_queue_change(netlink, known), IFLA_IFNAME, name);
        result = netlink_commit(netlink, error);
    }
    return result ? result : netdev_get(netlink, name, found, error);
}

static int ensure_veths(struct tunnel *tunnel, const struct runtime *runtime, struct error *error)
{
    struct netlink *netlink = runtime->netlink;
    struct netdev vtep, tree;
    int result = find_helper(netlink, TUNNEL_VTEP_NAME, tunnel->vtep, &vtep, error);

    if (!result && !vtep.index)
        result = create_veths(netlink, &vtep, error);
    if (!result)
        result = find_helper(netlink, TUNNEL_TREE_NAME, tunnel->tree, &tree, error);
    if (result)
        return result;
    tunnel->vtep = vtep.index;
    tunnel->tree = tree.index;
    result = bring_up_veth(netlink, &vtep, vtep_mtu(runtime), error);
    if (!result)
        result = bring_up_veth(netlink, &tree, runtime->settings.mtu, error);
    /* It came up with no carrier, and sends nothing until the kernel has looked at it again. */
    if (!result && !vtep.carrier)
        result = netdev_get_by_index(netlink, vtep.index, &vtep, error);
    /* Over a virtual link, frames would otherwise reach a neighbour with no checksum. */
    return result ? result : driver_disable_offloads(netlink, &vtep, error);
}

static int ensure_port_programs(const struct tunnel *tunnel, struct netlink *netlink,
                                struct error *error)
{
    const struct filter_place outward = {tunnel->tree, PRIORITY_SET_PORT},
                              inward = {tunnel->vtep, PRIORITY_SET_PORT};

    if (tunnel->udp_port == ENCAPSULATION_UDP_PORT)
        return 0;
    return program_ensure(netlink, outward, tunnel->to_wire_port, error)
               ?: program_ensure(netlink, inward, tunnel->to_local_port, error);
}

/* The VXLAN device */

int tunnel_check_interface(const struct netdev *netdev, struct error *error)
{
    if (netdev->vni == ENCAPSULATION_VNI)
        return 0;
    return FAIL(error, EINVAL, "interface %s exists and is not one that the tc forwarder made",
                netdev->name);
}

/* Once the device is made, the kernel refuses a request that so much as names its port. */
static void put_vxlan(struct nl_msg *request, const struct tunnel *tunnel, spn_id source,
                      bool create)
{
    struct nlattr *info = nla_nest_start(request, IFLA_LINKINFO);

    nla_put_string(request, IFLA_INFO_KIND, "vxlan");
    struct nlattr *data = nla_nest_start(request, IFLA_INFO_DATA);
    nla_put_u32(request, IFLA_VXLAN_LOCAL, htonl(source));
    nla_put_u32(request, IFLA_VXLAN_LINK, tunnel->vtep);
    nla_put_u32(request, IFLA_VXLAN_GROUP, htonl(ENCAPSULATION_GROUP));
    nla_put_u8(request, IFLA_VXLAN_TTL, ENCAPSULATION_TTL);
    /* It would send unicast straight to the router that it learned, and not along a tree. */
    nla_put_u8(request, IFLA_VXLAN_LEARNING, false);
    if (create) {
        nla_put_u32(request, IFLA_VXLAN_ID, ENCAPSULATION_VNI);
        nla_put_u16(request, IFLA_VXLAN_PORT, htons(tunnel->udp_port));
        nla_put_u8(request, IFLA_VXLAN_UDP_CSUM, false);
    }
    nla_nest_end(request, data);
    nla_nest_end(request, info);
}

static int create_vxlan(const struct tunnel *tunnel, const struct runtime *runtime,
                        struct netdev *netdev, struct error *error)
{
    const struct dataplane_settings *settings = &runtime->settings;
    const char *name = runtime_local_name(runtime);
    const bool helper = runtime_has_local_helper(runtime);
    struct nl_msg *request = netdev_queue_create(runtime->netlink, name);
    uint8_t mac[SPN_MAC_SIZE];

    interface_address(settings->router_id, mac);
    nla_put(request, IFLA_ADDRESS, sizeof(mac), mac);
    put_vxlan(request, tunnel, settings->router_id, true);
    const int result = netdev_commit_create(runtime->netlink, name,
                                            helper ? ROLE_HELPER : ROLE_INTERFACE, netdev, error);
    if (!result && helper)
        netdev_suppress_ipv6(runtime->netlink, netdev->index);
    return result;
}

static bool leads_astray(const struct tunnel *tunnel, const struct runtime *runtime,
                         const struct netdev *netdev)
{
    return netdev->source != runtime->settings.router_id || netdev->underlay != tunnel->vtep ||
           netdev->group != ENCAPSULATION_GROUP || netdev->learns;
}

/* The device joins its group only as it comes up, so one that is to find it anew is set down. */
static int redirect_vxlan(const struct tunnel *tunnel, const struct runtime *runtime,
                          const struct netdev *netdev, struct error *error)
{
    struct netlink *netlink = runtime->netlink;
    const spn_id id = runtime->settings.router_id;
    const bool rejoin = netdev->up && (netdev->underlay != tunnel->vtep ||
                                       netdev->group != ENCAPSULATION_GROUP || netdev->learns);

    if (rejoin) /* which also forgets what it has learned */
        netdev_queue_flag(netlink, netdev->index, IFF_UP, false);
    put_vxlan(netdev_queue_change(netlink, netdev->index), tunnel, id, false);
    if (rejoin)
        netdev_queue_flag(netlink, netdev->index, IFF_UP, true);
    const int result = netlink_commit(netlink, error);
    if (result || netdev->source == id)
        return result;
    return routing_remove_address(netlink, tunnel->vtep, netdev->source, error);
}

/* It is brought up only at the start and when made anew: later, that is the operator's choice. */
static int ensure_vxlan(struct tunnel *tunnel, const struct runtime *runtime, struct error *error)
{
    struct netdev netdev;
    int result = find_helper(runtime->netlink, runtime_local_name(runtime), tunnel->interface,
                             &netdev, error);

    if (!result && !netdev.index) {
        result = create_vxlan(tunnel, runtime, &netdev, error);
        if (!result && tunnel->interface && netdev.role == ROLE_INTERFACE)
            runtime_log(runtime, LOG_WARNING,
                        "%s was deleted, and is made anew without its IP addresses or bridge",
                        netdev.name);
    }
    if (!result && (netdev.vni != ENCAPSULATION_VNI || netdev.udp_port != tunnel->udp_port))
        result = FAIL(error, EINVAL, "it exists and is not one that the tc forwarder made");
    if (!result && leads_astray(tunnel, runtime, &netdev))
        result = redirect_vxlan(tunnel, runtime, &netdev, error);
    if (result)
        return result;
    netdev.up |= netdev.index == tunnel->interface;
    result = netdev_bring_up(runtime->netlink, &netdev, runtime_interface_mtu(runtime), error);
    if (!result)
        tunnel->interface = netdev.index;
    return result == -EADDRINUSE ? udp_port_explain(runtime->netlink, tunnel->udp_port, error)
                                 : result;
}

/* The whole */

/*
 * The device, the programs and the rule all have the port in them, and only the device shows which.
 * So unless it has today's, they all go: the device and the programs by way of the veths.
 */
static int remove_if_moved(const struct tunnel *tunnel, const struct runtime *runtime,
                           struct error *error)
{
    struct netlink *netlink = runtime->netlink;
    struct netdev netdev, vtep;
    int result = netdev_get(netlink, runtime_local_name(runtime), &netdev, error)
                     ?: netdev_get(netlink, TUNNEL_VTEP_NAME, &vtep, error);

    if (result || netdev.udp_port == tunnel->udp_port)
        return result;
    if (netdev.index && netdev.role != ROLE_HELPER)
        runtime_log(runtime, LOG_WARNING,
                    "%s moves from UDP port %u to %u, and is made anew without its IP addresses "
                    "or bridge",
                    netdev.name, netdev.udp_port, tunnel->udp_port);
    result = routing_remove_rule(netlink, &vtep, error);
    return result || !vtep.index ? result : netdev_delete(netlink, vtep.index, error);
}

static int load_port_programs(struct tunnel *tunnel, struct error *error)
{
    if (tunnel->udp_port == ENCAPSULATION_UDP_PORT)
        return 0;
    int result = tunnel->to_wire_port = program_load_set_port(ENCAPSULATION_UDP_PORT, error);
    if (result >= 0)
        result = tunnel->to_local_port = program_load_set_port(tunnel->udp_port, error);
    if (result >= 0)
        return 0;
    error_prefix(error, "'vxlan-port' needs CAP_BPF: ");
    tunnel_close(tunnel);
    return result;
}

static int check_port(const struct tunnel *tunnel, const struct runtime *runtime,
                      struct error *error)
{
    struct netdev netdev;
    const int result = netdev_get(runtime->netlink, runtime_local_name(runtime), &netdev, error);
    const bool same_port = netdev.udp_port == tunnel->udp_port;

    if (result || (same_port && netdev.up))
        return result;
    if (netdev.kind == NETDEV_VXLAN && !same_port && netdev.role == ROLE_NONE)
        return FAIL(error, EINVAL, "interface %s exists with UDP port %u, and 'vxlan-port' is %u",
                    netdev.name, netdev.udp_port, tunnel->udp_port);
    return udp_port_check(runtime->netlink, tunnel->udp_port, error);
}

int tunnel_open(struct tunnel *tunnel, const struct runtime *runtime, struct error *error)
{
    tunnel->udp_port = encapsulation_local_port(runtime->settings.vxlan_port);
    return routing_check(runtime->netlink, TUNNEL_VTEP_NAME, error)
               ?: check_port(tunnel, runtime, error) ?: load_port_programs(tunnel, error);
}

void tunnel_close(struct tunnel *tunnel)
{
    program_close(tunnel->to_wire_port);
    program_close(tunnel->to_local_port);
}

int tunnel_ensure(struct tunnel *tunnel, const struct runtime *runtime, struct error *error)
{
    int result = tunnel->vtep ? 0 : remove_if_moved(tunnel, runtime, error);

    if (!result)
        result = ensure_veths(tunnel, runtime, error);
    if (!result)
        result = ensure_port_programs(tunnel, runtime->netlink, error);
    if (!result)
        result = routing_ensure(runtime->netlink, tunnel->vtep, runtime->settings.router_id,
                                tunnel->udp_port, error);
    if (result)
        error_prefix(error, "%s: ", TUNNEL_VTEP_NAME);
    else if ((result = ensure_vxlan(tunnel, runtime, error)))
        error_prefix(error, "interface %s: ", runtime_local_name(runtime));
    return result;
}

static bool veth_is_altered(const struct netdev *veth, const char *name, uint32_t mtu)
{
    return veth->deleted || !veth->up || veth->master || veth->mtu != mtu ||
           strcmp(veth->name, name) != 0;
}

bool tunnel_needs_reconcile(const struct tunnel *tunnel, const struct runtime *runtime,
                            const struct netdev *netdev)
{
    if (netdev->index == tunnel->interface)
        return netdev->deleted || netdev->mtu != runtime_interface_mtu(runtime) ||
               leads_astray(tunnel, runtime, netdev);
    if (netdev->index == tunnel->vtep)
        return veth_is_altered(netdev, TUNNEL_VTEP_NAME, vtep_mtu(runtime)) ||
               netdev->offloads_changed;
    return netdev->index == tunnel->tree &&
           veth_is_altered(netdev, TUNNEL_TREE_NAME, runtime->settings.mtu);
}
