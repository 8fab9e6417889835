#define ALLOW_EXPERIMENTAL_API /* DPDK's device events, until 23.11 */

#include "dataplane/ethdev/nic_link.h"

#include <dirent.h>
#include <linux/if_packet.h>
#include <rte_bus.h>
#include <sched.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <sys/socket.h>

#include "dataplane/base/blocking.h"
#include "dataplane/ethdev/memif.h"
#include "dataplane/ethdev/nic.h"
#include "dataplane/ethdev/quirks.h"

enum {
    HANG_MS = 5000, /* as long as the kernel gives its own drivers */
};

/* The events of a device that is being watched. They come on a thread of DPDK's. */
static const enum rte_eth_event_type events[] = {RTE_ETH_EVENT_INTR_LSC, RTE_ETH_EVENT_INTR_RESET,
                                                 RTE_ETH_EVENT_RECOVERY_FAILED};

static void wake_loop(struct nic_link *link)
{
    link->interrupted = true;
    eventfd_write(link->doorbell, 1);
}

/* The link may be back by the time that the event loop looks. */
static void note_if_down(struct nic_link *link)
{
    struct rte_eth_link now;

    if (rte_eth_link_get_nowait(link->ethdev, &now) == 0 && now.link_status == RTE_ETH_LINK_DOWN)
        link->changes++;
}

static void on_hangup(void *link)
{
    note_if_down(link);
    wake_loop(link);
}

static int on_driver_event(uint16_t ethdev, enum rte_eth_event_type event, void *argument,
                           void *result)
{
    struct nic_link *link = argument;

    (void)ethdev, (void)result;
    if (event != RTE_ETH_EVENT_INTR_LSC)
        link->lost = "its driver asks for a reset";
    else if (link->announces)
        note_if_down(link);
    wake_loop(link);
    return 0;
}

/* Few drivers notice an unplugging. vfio asks for the device, and waits until it is closed. */
static void on_bus_event(const char *name, enum rte_dev_event_type event, void *argument)
{
    struct nic_link *link = argument;

    if (event != RTE_DEV_EVENT_REMOVE || strcmp(name, link->name) != 0)
        return;
    link->lost = "it is being unplugged or unbound";
    wake_loop(link);
}

void nic_link_watch(struct nic_link *link, uint16_t ethdev, int doorbell)
{
    struct rte_eth_dev_info info;
    const bool known = rte_eth_dev_info_get(ethdev, &info) == 0;

    link->ethdev = ethdev;
    link->doorbell = doorbell;
    link->changes++;
    link->lost = NULL;
    link->sent = link->polls = 0;
    link->name = known ? rte_dev_name(info.device) : "";
    link->index = known && quirks_of(&info)->packet_socket ? (int)info.if_index : 0;
    link->hardware = known && strcmp(rte_bus_name(rte_dev_bus(info.device)), "vdev") != 0;
    link->announces = known && nic_announces_link(&info);
    for (size_t i = 0; i < COUNT_OF(events); i++)
        rte_eth_dev_callback_register(ethdev, events[i], on_driver_event, link);
    rte_dev_event_callback_register(NULL, on_bus_event, link);
    if (known && quirks_of(&info)->unmaps_in_use)
        memif_watch(ethdev, on_hangup, link);
}

/* DPDK refuses while a callback is running. */
void nic_link_unwatch(struct nic_link *link)
{
    blocking_begin("a device's interrupt");
    for (size_t i = 0; i < COUNT_OF(events); i++)
        while (rte_eth_dev_callback_unregister(link->ethdev, events[i], on_driver_event, link) ==
               -EAGAIN)
            sched_yield();
    while (rte_dev_event_callback_unregister(NULL, on_bus_event, link) == -EAGAIN)
        sched_yield();
    memif_watch(link->ethdev, NULL, NULL);
    blocking_end();
}

/*
 * A NIC that was reset behind its driver's back still shows a link, and sends nothing ever again.
 * A virtual device that sends nothing is only waiting for its far side. Polls are counted, and not
 * time, so that a pause of the whole machine is no hang. A count of 0 may be a driver's that has
 * none.
 */
void nic_link_check_sending(struct nic_link *link)
{
    struct rte_eth_stats statistics;

    if (!link->hardware || !link->carrier)
        link->offered = false;
    link->polls = link->offered ? link->polls + 1 : 0;
    if (link->polls < HANG_MS / NIC_LINK_POLL_MS)
        return;

    blocking_begin("a device's counters");
    const uint64_t sent = rte_eth_stats_get(link->ethdev, &statistics) ? 0 : statistics.opackets;
    blocking_end();
    if (sent && sent == link->sent)
        link->lost = "it has a link, but has stopped sending";
    link->sent = sent;
    link->offered = false;
    link->polls = 0;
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
    link->changes_read = link->changes;
    state.carrier_changes += link->changes_read;
    return state;
}
