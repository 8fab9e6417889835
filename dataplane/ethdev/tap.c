/*
 * In DPDK 22.11 net_tap allows no MTU above 1504, and refuses to send what is longer. It receives
 * whatever fits a buffer, though. So the MTU is set over netlink, and data is written to the
 * descriptor directly.
 */
#include "dataplane/ethdev/tap.h"

#include <linux/if_tun.h>
#include <linux/pkt_sched.h>
#include <rte_ethdev.h>
#include <sys/ioctl.h>
#include <sys/uio.h>

#include "dataplane/base/blocking.h"
#include "dataplane/ethdev/eal.h"
#include "dataplane/netlink/netlink.h"

int tap_check(const struct netdev *netdev, struct error *error)
{
    if (netdev->index && netdev->kind != NETDEV_TAP)
        return FAIL(error, EEXIST,
                    "%s has to be a multi-queue TAP, but another interface has that name",
                    netdev->name);
    return 0;
}

/* DPDK never forgets the name of a device that it failed to probe, so names are used again. */
static int name_device(char device[DATAPLANE_DEVICE_SIZE])
{
    uint16_t ethdev;

    for (uint32_t number = 0;; number++) {
        const int length = sprintf(device, "net_tap_spinney%u", number);
        if (rte_eth_dev_get_port_by_name(device, &ethdev) < 0)
            return length;
    }
}

/* net_tap would give a TAP that exists another address, and set it down at the end. */
static int probe(struct tap *tap, const struct tap_settings *settings,
                 const struct netdev *existing, struct error *error)
{
    const char *name = settings->name;
    struct netdev fresh = {0};
    char device[DATAPLANE_DEVICE_SIZE];
    int length = name_device(device);

    if (strpbrk(name, ",=[]"))
        return FAIL(error, EINVAL, "DPDK cannot make an interface named %s", name);
    length += sprintf(device + length, ",iface=%s", name);
    memcpy(fresh.mac, settings->mac, sizeof(fresh.mac));
    if (existing->index)
        sprintf(device + length, ",persist,mac=%s", netdev_mac_text(existing).text);
    else if (settings->addressable)
        sprintf(device + length, ",mac=%s", netdev_mac_text(&fresh).text);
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

/* For net_tap a descriptor is one segment of the frame that is being read. */
static int start(uint16_t ethdev, struct rte_mempool *pool)
{
    int result = rte_eth_dev_configure(ethdev, 1, 1, &(struct rte_eth_conf){.intr_conf.rxq = 1});

    if (!result)
        result = rte_eth_rx_queue_setup(ethdev, 0, 1, SOCKET_ID_ANY, NULL, pool);
    if (!result)
        result = rte_eth_tx_queue_setup(ethdev, 0, 1, SOCKET_ID_ANY, NULL);
    return result ? result : rte_eth_dev_start(ethdev);
}

static int set_up(struct tap *tap, struct netlink *netlink, const struct tap_settings *settings,
                  struct error *error)
{
    struct rte_eth_dev_info info;
    int result = rte_eth_dev_info_get(tap->ethdev, &info);

    if (result)
        return FAIL(error, EIO, "%s", rte_strerror(-result));

    const int index = (int)info.if_index;
    if (!settings->addressable)
        netdev_suppress_ipv6(netlink, index);
    queue_no_qdisc(netlink, index);
    nla_put_u32(netdev_queue_change(netlink, index), IFLA_MTU, settings->mtu);
    result = netlink_commit(netlink, error);
    if (result)
        return result;

    eal_clear_error();
    blocking_begin("a TAP to start");
    result = start(tap->ethdev, settings->pool);
    blocking_end();
    if (result)
        return FAIL(error, EIO, "%s", eal_strerror(-result));
    tap->descriptor = rte_eth_dev_rx_intr_ctl_q_get_fd(tap->ethdev, 0);
    if (tap->descriptor < 0)
        return FAIL(error, EIO, "DPDK gives no descriptor to wait on");
    result = netdev_get_by_index(netlink, index, &tap->netdev, error);
    return result || tap->netdev.index ? result : FAIL(error, ENODEV, "it was deleted at once");
}

int tap_open(struct tap *tap, struct netlink *netlink, const struct tap_settings *settings,
             struct error *error)
{
    struct netdev existing;
    int result = netdev_get(netlink, settings->name, &existing, error);

    *tap = (struct tap){0};
    if (!result)
        result = tap_check(&existing, error);
    if (!result)
        result = probe(tap, settings, &existing, error);
    if (!result && (result = set_up(tap, netlink, settings, error)))
        eal_detach(tap->ethdev);
    if (result)
        error_prefix(error, "cannot make a TAP: ");
    return result;
}

void tap_close(struct tap *tap)
{
    const struct tap closing = *tap;

    *tap = (struct tap){0}; /* first, so that no hello is sent on it while it closes */
    if (closing.netdev.index)
        eal_detach(closing.ethdev);
}

int tap_read_netdev(const struct tap *tap, struct netlink *netlink, struct netdev *netdev,
                    struct error *error)
{
    *netdev = (struct netdev){0};
    return tap->netdev.index ? netdev_get_by_index(netlink, tap->netdev.index, netdev, error) : 0;
}

bool tap_is_gone(const struct tap *tap, struct netlink *netlink)
{
    struct netdev netdev;

    return tap_read_netdev(tap, netlink, &netdev, &(struct error){0}) == 0 && !netdev.index;
}

void tap_set_carrier(const struct tap *tap, bool carrier)
{
    if (!tap->netdev.index)
        return;
    blocking_begin("a TAP's carrier");
    ioctl(tap->descriptor, TUNSETCARRIER, &(int){carrier});
    blocking_end();
}

uint64_t tap_drops(const struct tap *tap, struct netlink *netlink)
{
    struct netdev netdev;

    return tap_read_netdev(tap, netlink, &netdev, &(struct error){0}) == 0 ? netdev.send_drops : 0;
}

uint16_t tap_write(int descriptor, struct rte_mbuf **frames, uint16_t count)
{
    struct tun_pi preamble = {0};
    uint16_t sent = 0;

    for (; sent < count; sent++) {
        const struct iovec parts[] = {
            {&preamble, sizeof(preamble)},
            {rte_pktmbuf_mtod(frames[sent], void *), frames[sent]->data_len},
        };
        if (writev(descriptor, parts, COUNT_OF(parts)) < 0)
            break;
    }
    rte_pktmbuf_free_bulk(frames, sent);
    return sent;
}
