/*
 * The tc forwarder has a routing rule that satisfies rp_filter. An earlier rule defeats it, and
 * wg-quick, for one, puts its own before all others. So the kernel is asked how it would route
 * another router's packet, which runs the real check.
 */
#include "dataplane/base/encapsulation.h"
#include "dataplane/host/files.h"
#include "dataplane/host/inspection.h"
#include "dataplane/netlink/monitor.h"
#include "dataplane/netlink/netlink.h"
#include "dataplane/tc/tunnel.h"

#define SOME_ROUTER UINT32_C(0xcb007153) /* 203.0.113.83, which is for examples (RFC 5737) */

static int ignore_route(void *context, struct nlmsghdr *reply, struct error *error)
{
    (void)context, (void)reply, (void)error;
    return 0;
}

/* `port_field` is RTA_DPORT or RTA_SPORT, whichever is to be the UDP port. */
static int route_a_packet(const struct inspection *inspection, int port_field, struct error *error)
{
    const struct rtmsg header = {.rtm_family = AF_INET, .rtm_dst_len = 32, .rtm_src_len = 32};
    struct nl_msg *request =
        netlink_queue(inspection->netlink, RTM_GETROUTE, 0, &header, sizeof(header));

    nla_put_u32(request, RTA_IIF, inspection->vtep.netdev.index);
    nla_put_u32(request, RTA_SRC, htonl(SOME_ROUTER));
    nla_put_u32(request, RTA_DST, htonl(ENCAPSULATION_GROUP));
    nla_put_u8(request, RTA_IP_PROTO, IPPROTO_UDP);
    nla_put_u16(request, port_field,
                htons(encapsulation_local_port(inspection->settings->vxlan_port)));
    return netlink_query(inspection->netlink, ignore_route, NULL, error);
}

int inspect_reverse_path(const struct inspection *inspection, struct error *error)
{
    const struct netdev *vtep = &inspection->vtep.netdev;

    /* Only while the VXLAN device is up does the machine belong to the group. */
    if (!inspection_uses(inspection, FORWARDER_TC) || !vtep->up || !inspection->local.netdev.up ||
        !(sysctl_is_on("net/ipv4/conf/all/rp_filter") ||
          sysctl_is_on("net/ipv4/conf/" TUNNEL_VTEP_NAME "/rp_filter")))
        return 0;

    const int result = route_a_packet(inspection, RTA_DPORT, error);
    if (result != -EXDEV && result != -EINVAL)
        return result == -ENODEV ? 0 : result;
    /* An old kernel looks up the way back without swapping the ports, so the rule fits the reply.
     */
    if (route_a_packet(inspection, RTA_SPORT, error) == 0)
        host_warn(inspection->warnings,
                  "rp_filter drops the data that arrives on %s, since this kernel lacks a fix of "
                  "Linux 5.13; upgrade it, or set rp_filter to 0 for 'all' and %s",
                  vtep->name, vtep->name);
    else
        host_warn(inspection->warnings,
                  "rp_filter drops the data that arrives on %s; move any routing rule that comes "
                  "before %d behind it (see: ip rule), or set rp_filter to 0 for 'all' and %s",
                  vtep->name, OWN_ROUTING_TABLE, vtep->name);
    return 0;
}
