#include "dataplane/tc/udp_port.h"

#include <linux/inet_diag.h>
#include <linux/sock_diag.h>
#include <netlink/netlink.h>
#include <unistd.h>

#include "dataplane/base/encapsulation.h"
#include "dataplane/netlink/netdev.h"

#define TRIAL_NAME "spinney-trial"

/* Who holds it */

struct holder {
    uint16_t port;
    struct error description; /* empty until one is found */
};

static int refuse(uint16_t port, const char *holder, struct error *error)
{
    return FAIL(error, EADDRINUSE,
                "UDP port %u is held by %s; set 'vxlan-port' to a free one, on this router alone",
                port, holder);
}

int udp_port_check_netdev(const struct netdev *netdev, uint16_t port, struct error *error)
{
    struct error holder;

    if (!netdev->up || netdev->udp_port != port || !netdev->vxlan_mode)
        return 0;
    error_format(&holder, "the VXLAN device %s, which is '%s' and cannot share it", netdev->name,
                 netdev->vxlan_mode);
    return refuse(port, holder.message, error);
}

static int find_vxlan(void *port, const struct netdev *netdev, struct error *error)
{
    return udp_port_check_netdev(netdev, *(const uint16_t *)port, error);
}

static int find_socket(struct nl_msg *reply, void *context)
{
    const struct inet_diag_msg *found = nlmsg_data(nlmsg_hdr(reply));
    struct holder *holder = context;

    if (ntohs(found->id.idiag_sport) == holder->port)
        error_format(&holder->description,
                     "a socket of user %u ('ss -ulpn sport = :%u' names its program)",
                     found->idiag_uid, holder->port);
    return NL_OK;
}

/* The daemon has given up the right to look into other processes, so it cannot name one. */
static void search_sockets(struct holder *holder, uint8_t family)
{
    struct inet_diag_req_v2 request = {
        .sdiag_family = family, .sdiag_protocol = IPPROTO_UDP, .idiag_states = UINT32_MAX};
    struct nl_sock *diagnosis = nl_socket_alloc();

    if (diagnosis && nl_connect(diagnosis, NETLINK_SOCK_DIAG) == 0 &&
        nl_socket_modify_cb(diagnosis, NL_CB_VALID, NL_CB_CUSTOM, find_socket, holder) == 0 &&
        nl_send_simple(diagnosis, SOCK_DIAG_BY_FAMILY, NLM_F_DUMP, &request, sizeof(request)) > 0)
        nl_recvmsgs_default(diagnosis);
    nl_socket_free(diagnosis);
}

int udp_port_explain(struct netlink *netlink, uint16_t port, struct error *error)
{
    struct holder holder = {.port = port};
    const char *found = holder.description.message;

    if (netdev_each(netlink, find_vxlan, &port, error) == -EADDRINUSE)
        return -EADDRINUSE;
    search_sockets(&holder, AF_INET);
    if (!*found)
        search_sockets(&holder, AF_INET6);
    return refuse(port, *found ? found : "another socket", error);
}

/* Whether it can be had */

static bool is_bound(uint16_t port)
{
    const struct sockaddr_in any = {.sin_family = AF_INET, .sin_port = htons(port)};
    const int trial = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);

    if (trial < 0)
        return false;
    const bool bound =
        bind(trial, (const struct sockaddr *)&any, sizeof(any)) < 0 && errno == EADDRINUSE;
    close(trial);
    return bound;
}

/*
 * VXLAN devices of like settings share a socket, and the other may have moved to a namespace that
 * we cannot see. So the kernel is asked, by making a device and deleting it in the same call.
 */
static bool can_share(struct netlink *netlink, uint16_t port)
{
    struct nl_msg *request = netdev_queue_create(netlink, TRIAL_NAME);
    struct ifinfomsg *header = nlmsg_data(nlmsg_hdr(request));
    struct nlattr *info = nla_nest_start(request, IFLA_LINKINFO);
    struct error ignored; /* any other refusal will be met again, with the real device */

    header->ifi_flags = header->ifi_change = IFF_UP;
    nla_put_string(request, IFLA_INFO_KIND, "vxlan");
    struct nlattr *data = nla_nest_start(request, IFLA_INFO_DATA);
    nla_put_u32(request, IFLA_VXLAN_ID, ENCAPSULATION_VNI + 1);
    nla_put_u16(request, IFLA_VXLAN_PORT, htons(port));
    nla_nest_end(request, data);
    nla_nest_end(request, info);
    nla_put_string(
        netlink_queue(netlink, RTM_DELLINK, 0, &(struct ifinfomsg){0}, sizeof(struct ifinfomsg)),
        IFLA_IFNAME, TRIAL_NAME);
    return netlink_commit(netlink, &ignored) != -EADDRINUSE;
}

int udp_port_check(struct netlink *netlink, uint16_t port, struct error *error)
{
    return !is_bound(port) || can_share(netlink, port) ? 0 : udp_port_explain(netlink, port, error);
}
