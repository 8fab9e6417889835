#include "dataplane/ethdev/nic_link.h"

#include <dirent.h>
#include <linux/if_packet.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include "dataplane/base/blocking.h"
#include "dataplane/ethdev/nic.h"

static int on_interrupt(uint16_t ethdev, enum rte_eth_event_type event, void *argument,
                        void *result)
{
    struct nic_link *link = argument;
    struct rte_eth_link now;

    (void)event, (void)result;
    /* The link may be back by the time that the event loop looks. */
    if (rte_eth_link_get_nowait(ethdev, &now) == 0 && now.link_status == RTE_ETH_LINK_DOWN)
        link->changes++;
    link->interrupted = true;
    eventfd_write(link->doorbell, 1);
    return 0;
}

void nic_link_watch(struct nic_link *link, uint16_t ethdev, int doorbell)
{
    struct rte_eth_dev_info info;
    const bool known = rte_eth_dev_info_get(ethdev, &info) == 0;

    link->ethdev = ethdev;
    link->doorbell = doorbell;
    link->changes++;
    link->index = known && nic_is_packet_socket(&info) ? (int)info.if_index : 0;
    link->interrupts =
        known && *info.dev_flags & RTE_ETH_DEV_INTR_LSC &&
        rte_eth_dev_callback_register(ethdev, RTE_ETH_EVENT_INTR_LSC, on_interrupt, link) == 0;
}

void nic_link_unwatch(struct nic_link *link)
{
    /* DPDK refuses while the callback is running. */
    blocking_begin("a device's interrupt");
    while (link->interrupts && rte_eth_dev_callback_unregister(link->ethdev, RTE_ETH_EVENT_INTR_LSC,
                                                               on_interrupt, link) == -EAGAIN)
        sched_yield();
    blocking_end();
}

/* The drops since the last call, or 0 unless `fd` is a packet socket on that interface. */
static uint32_t socket_overflows(int fd, int index)
{
    struct sockaddr_ll address = {0};
    struct tpacket_stats statistics = {0};

    if (getsockname(fd, (struct sockaddr *)&address, &(socklen_t){sizeof(address)}) == 0 &&
        address.sll_family == AF_PACKET && address.sll_ifindex == index)
        getsockopt(fd, SOL_PACKET, PACKET_STATISTICS, &statistics,
                   &(socklen_t){sizeof(statistics)});
    return statistics.tp_drops;
}

/* net_af_packet neither reads this count nor names its sockets, so we search our descriptors. */
uint64_t nic_link_overflows(struct nic_link *link)
{
    DIR *descriptors = link->index ? opendir("/proc/self/fd") : NULL;

    if (!descriptors)
        return link->overflows;
    for (const struct dirent *entry; (entry = readdir(descriptors));)
        link->overflows += socket_overflows((int)strtol(entry->d_name, NULL, 10), link->index);
    closedir(descriptors);
    return link->overflows;
}

static struct port_state query_driver(uint16_t ethdev)
{
    struct port_state state = {.present = !rte_eth_dev_is_removed(ethdev)};
    struct rte_ether_addr address = {0};
    struct rte_eth_link link;
    uint16_t mtu = 0;

    if (rte_eth_link_get_nowait(ethdev, &link) == 0 && link.link_status == RTE_ETH_LINK_UP) {
        state.carrier = true;
        state.speed_mbps = link.link_speed == RTE_ETH_SPEED_NUM_UNKNOWN ? 0 : link.link_speed;
    }
    rte_eth_dev_get_mtu(ethdev, &mtu);
    state.mtu = mtu;
    rte_eth_macaddr_get(ethdev, &address);
    memcpy(state.mac, address.addr_bytes, sizeof(state.mac));
    return state;
}

/* net_af_packet says that its link is up whatever becomes of the interface. */
static void query_kernel(int index, struct netlink *netlink, struct port_state *state)
{
    struct netdev netdev;

    if (netdev_get_by_index(netlink, index, &netdev, &(struct error){0}) < 0)
        return;
    state->present = netdev.index != 0;
    state->carrier = netdev.carrier;
    state->carrier_changes = netdev.carrier_changes;
    state->mtu = MIN(state->mtu, netdev.mtu);
}

struct port_state nic_link_read(struct nic_link *link, struct netlink *netlink)
{
    link->interrupted = false;

    blocking_begin("a device's link state");
    struct port_state state = query_driver(link->ethdev);
    blocking_end();
    if (link->index)
        query_kernel(link->index, netlink, &state);
    link->changes += state.carrier != link->carrier;
    link->carrier = state.carrier;
    state.carrier_changes += link->changes;
    return state;
}
