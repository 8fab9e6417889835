#include "dataplane/port/tap.h"

#include <linux/pkt_sched.h>
#include <rte_ethdev.h>

#include "dataplane/netlink/netlink.h"
#include "dataplane/port/eal.h"

static int probe(struct tap *tap, const char *name, struct error *error)
{
    static uint32_t serial; /* DPDK wants a name of its own for each device */
    char device[DATAPLANE_DEVICE_SIZE];

    if (strpbrk(name, ",=[]"))
        return FAIL(error, EINVAL, "DPDK cannot make an interface named %s", name);
    snprintf(device, sizeof(device), "net_tap_spinney%u,iface=%s", serial++, name);
    return eal_attach(device, &tap->ethdev, error);
}

/*
 * A TAP holds its own queue of frames. Its default qdisc would add one for each of the 256 queues
 * that it could ever have, which is megabytes of kernel memory.
 */
static void queue_no_qdisc(struct netlink *netlink, int index)
{
    const struct tcmsg header = {.tcm_ifindex = index, .tcm_parent = TC_H_ROOT};

    nla_put_string(
        netlink_queue(netlink, RTM_NEWQDISC, NLM_F_CREATE | NLM_F_REPLACE, &header, sizeof(header)),
        TCA_KIND, "noqueue");
}

static int start(const struct tap *tap, const struct tap_settings *settings)
{
    const size_t room = rte_pktmbuf_data_room_size(settings->pool) - RTE_PKTMBUF_HEADROOM;
    const size_t frame_size = settings->mtu + RTE_ETHER_HDR_LEN + RTE_VLAN_HLEN;
    /* For net_tap a descriptor is one segment of the frame that is being read. */
    const uint16_t segments = (uint16_t)((frame_size + room - 1) / room);
    const struct rte_eth_conf configuration = {
        .rxmode.offloads = segments > 1 ? RTE_ETH_RX_OFFLOAD_SCATTER : 0,
        .txmode.offloads = RTE_ETH_TX_OFFLOAD_MULTI_SEGS,
        .intr_conf.rxq = 1,
    };
    int result = rte_eth_dev_configure(tap->ethdev, 1, 1, &configuration);

    if (!result)
        result =
            rte_eth_rx_queue_setup(tap->ethdev, 0, segments, SOCKET_ID_ANY, NULL, settings->pool);
    if (!result)
        result = rte_eth_tx_queue_setup(tap->ethdev, 0, 1, SOCKET_ID_ANY, NULL);
    if (!result && settings->mtu != RTE_ETHER_MTU)
        result = rte_eth_dev_set_mtu(tap->ethdev, settings->mtu);
    return result ? result : rte_eth_dev_start(tap->ethdev);
}

static int set_up(struct tap *tap, struct netlink *netlink, const struct tap_settings *settings,
                  struct error *error)
{
    struct rte_eth_dev_info info = {0};

    rte_eth_dev_info_get(tap->ethdev, &info);
    if (!settings->addressable)
        link_silence(netlink, (int)info.if_index);
    queue_no_qdisc(netlink, (int)info.if_index);
    int result = netlink_commit(netlink, error);
    if (result)
        return result;

    result = start(tap, settings);
    if (result)
        return FAIL(error, EIO, "%s", rte_strerror(abs(result)));
    tap->descriptor = rte_eth_dev_rx_intr_ctl_q_get_fd(tap->ethdev, 0);
    if (tap->descriptor < 0)
        return FAIL(error, EIO, "DPDK gives no descriptor to wait on");
    return link_get_by_index(netlink, (int)info.if_index, &tap->link, error);
}

int tap_open(struct tap *tap, struct netlink *netlink, const struct tap_settings *settings,
             struct error *error)
{
    *tap = (struct tap){0};
    int result = probe(tap, settings->name, error);

    if (!result && (result = set_up(tap, netlink, settings, error)))
        eal_detach(tap->ethdev);
    if (result)
        error_prefix(error, "cannot make a TAP: ");
    return result;
}

void tap_close(struct tap *tap)
{
    if (tap->link.index)
        eal_detach(tap->ethdev);
    *tap = (struct tap){0};
}
