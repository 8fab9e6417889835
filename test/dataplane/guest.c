/*
 * guest DEVICE INTERFACE [flood]: the far side of a net_vhost or net_memif device. It joins a DPDK
 * device to a new TAP, until it is killed. As a VM does, it leaves UDP checksums to a device that
 * offers that. With `flood` it also sends broadcasts as fast as they are taken.
 */
#include <linux/if_ether.h>
#include <poll.h>
#include <stdio.h>

#include <rte_net.h>

#include "dataplane/ethdev/eal.h"
#include "dataplane/ethdev/nic.h"
#include "dataplane/netlink/netlink.h"

enum {
    BATCH = 32,
    RING = 256,
    BUFFERS = 4 * RING - 1,
    MEGABYTES = 4,
    MTU = 1450,
};

struct guest {
    struct rte_mempool *pool;
    uint16_t ethdev;
    uint64_t offloads;
    struct tap tap;
};

static int start_device(struct guest *guest, struct error *error)
{
    struct rte_eth_dev_info info;
    int result = rte_eth_dev_info_get(guest->ethdev, &info);

    guest->offloads = info.tx_offload_capa & RTE_ETH_TX_OFFLOAD_UDP_CKSUM;
    eal_clear_error();
    result = result
                 ?: rte_eth_dev_configure(guest->ethdev, 1, 1, &(struct rte_eth_conf){.txmode.offloads = guest->offloads})
                 ?: rte_eth_rx_queue_setup(guest->ethdev, 0, RING, SOCKET_ID_ANY, NULL, guest->pool)
                 ?: rte_eth_tx_queue_setup(guest->ethdev, 0, RING, SOCKET_ID_ANY, NULL)
                 ?: rte_eth_dev_start(guest->ethdev);
    return result ? FAIL(error, EIO, "%s", eal_strerror(-result)) : 0;
}

static int open_guest(struct guest *guest, const char *device, const char *interface,
                      struct error *error)
{
    struct netlink *netlink = NULL;
    const int result = eal_start(&(struct dataplane_settings){0}, MEGABYTES, error)
                           ?: netlink_open(&netlink, error);

    if (result < 0)
        return result;
    guest->pool = rte_pktmbuf_pool_create("guest", BUFFERS, 0, 0, RTE_MBUF_DEFAULT_BUF_SIZE, 0);
    if (!guest->pool)
        return FAIL(error, ENOMEM, "out of memory");

    const struct tap_settings settings = {.name = interface, .mtu = MTU, .pool = guest->pool};
    return eal_attach(device, &guest->ethdev, error) ?: start_device(guest, error) ?: tap_open(&guest->tap, netlink, &settings, error);
}

static void leave_checksum(struct rte_mbuf *frame)
{
    const uint32_t layers = RTE_PTYPE_L2_MASK | RTE_PTYPE_L3_MASK | RTE_PTYPE_L4_MASK;
    struct rte_net_hdr_lens lengths;

    if (rte_net_get_ptype(frame, &lengths, layers) !=
        (RTE_PTYPE_L2_ETHER | RTE_PTYPE_L3_IPV4 | RTE_PTYPE_L4_UDP))
        return;
    frame->l2_len = RTE_ETHER_HDR_LEN;
    frame->l3_len = sizeof(struct rte_ipv4_hdr);
    frame->ol_flags |= RTE_MBUF_F_TX_IPV4 | RTE_MBUF_F_TX_UDP_CKSUM;
    rte_net_intel_cksum_prepare(frame);
}

static void send_all(const struct nic *nic, struct rte_mbuf **frames, uint16_t count)
{
    const uint16_t sent = nic_send(nic, 0, frames, count);

    rte_pktmbuf_free_bulk(frames + sent, count - sent);
}

static uint16_t make_broadcasts(struct rte_mempool *pool, struct rte_mbuf *frames[BATCH])
{
    static const uint8_t head[MTU] = {0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 2,
                                      0,    0,    0,    0,    1,    0x88, 0xb7};

    if (rte_pktmbuf_alloc_bulk(pool, frames, BATCH) < 0)
        return 0;
    for (size_t i = 0; i < BATCH; i++)
        memcpy(rte_pktmbuf_append(frames[i], sizeof(head)), head, sizeof(head));
    return BATCH;
}

static void relay(const struct guest *guest, bool floods)
{
    const struct nic device = {.ethdev = guest->ethdev, .tap = -1}, tap = nic_of_tap(&guest->tap);
    struct rte_mbuf *frames[BATCH];

    const uint16_t received = rte_eth_rx_burst(device.ethdev, 0, frames, BATCH);
    send_all(&tap, frames, received);

    const uint16_t count = rte_eth_rx_burst(tap.ethdev, 0, frames, BATCH);
    for (uint16_t i = 0; i < count && guest->offloads; i++)
        leave_checksum(frames[i]);
    send_all(&device, frames, count);

    if (floods)
        send_all(&device, frames, make_broadcasts(guest->pool, frames));
    else if (!received)
        poll(&(struct pollfd){.fd = tap.tap, .events = POLLIN}, 1, 1);
}

int main(int argc, char **argv)
{
    struct guest guest = {0};
    struct error error;

    if (argc < 3 || argc > 4) {
        fputs("usage: guest DEVICE INTERFACE [flood]\n", stderr);
        return 2;
    }
    if (open_guest(&guest, argv[1], argv[2], &error) < 0) {
        fprintf(stderr, "guest: %s\n", error.message);
        return 1;
    }
    for (;;)
        relay(&guest, argc == 4);
}
