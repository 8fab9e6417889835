/*
 * The driver of a port that is a kernel interface.
 *
 * Its control frames are steered to a TAP of their own, which DPDK reads, so data never wakes the
 * daemon. The TAP lasts as long as the port, however often the interface comes and goes.
 */
#include <rte_ethdev.h>

#include "dataplane/ethdev/eal.h"
#include "dataplane/netlink/netlink.h"
#include "dataplane/port/port.h"
#include "dataplane/port/steer.h"

enum {
    BURST = 32,
    MAX_BURSTS = 32, /* empties a full TAP, and lets no flood keep us from the other ports */
};

static int interface_open(struct port *port, struct error *error)
{
    const struct tap_settings settings = {
        .name = "spnctl%d",
        .mtu = RTE_ETHER_MTU,
        .pool = eal_control_pool(),
    };
    struct tap *tap = port->driver_state;
    const int result = tap_open(tap, port->runtime->netlink, &settings, error);

    port->descriptor = result ? -1 : tap->descriptor;
    return result;
}

static void interface_close(struct port *port)
{
    tap_close(port->driver_state);
}

/* The descriptor of a TAP that was deleted stays readable for ever. */
static int restore_tap(struct port *port, struct error *error)
{
    struct netlink *netlink = port->runtime->netlink;
    struct tap *tap = port->driver_state;
    struct netdev netdev;
    int result = tap_read_netdev(tap, netlink, &netdev, error);

    if (result || netdev.index)
        return result ? result : netdev_bring_up(netlink, &netdev, tap->netdev.mtu, error);
    port_listen(port, -1, error);
    tap_close(tap);
    result = interface_open(port, error);
    return result ? result : port_listen(port, tap->descriptor, error);
}

static int steer_to_tap(const struct port *port, struct error *error)
{
    const struct runtime *runtime = port->runtime;
    const uint16_t ethertype = runtime->settings.ethertype;
    const struct tap *tap = port->driver_state;
    int result = 0;

    /* A NIC would otherwise keep our multicast addresses from the filters. */
    if (!port->netdev.all_multicast) {
        netdev_queue_flag(runtime->netlink, port->netdev.index, IFF_ALLMULTI, true);
        result = netlink_commit(runtime->netlink, error);
    }
    if (!result && runtime->priority_program >= 0)
        result = steer_set_priority(runtime->netlink, tap, runtime->priority_program, error);
    /* A bridge can be told to forward the control address, as some do for LLDP. */
    if (!result && !runtime->encapsulates)
        result = steer_guard(runtime->netlink, &port->netdev, tap, ethertype, error);
    return result ? result : steer_control(runtime->netlink, &port->netdev, tap, ethertype, error);
}

static int interface_reconcile(struct port *port, struct error *error)
{
    int result = restore_tap(port, error);

    if (result || !port->attached)
        return result;
    result = steer_to_tap(port, error);
    if (!result && port->runtime->in_kernel)
        traffic_start(port, port->driver_state);
    return result;
}

static bool interface_needs_reconcile(const struct port *port, const struct netdev *netdev)
{
    const struct tap *tap = port->driver_state;

    return netdev->index == tap->netdev.index && (netdev->deleted || !netdev->up);
}

static void interface_poll(struct port *port)
{
    const struct tap *tap = port->driver_state;
    struct rte_mbuf *frames[BURST];
    uint16_t count = tap->netdev.index ? BURST : 0;

    for (int burst = 0; burst < MAX_BURSTS && count == BURST; burst++) {
        count = rte_eth_rx_burst(tap->ethdev, 0, frames, BURST);
        for (uint16_t i = 0; i < count; i++)
            port_deliver(port, frames[i]);
    }
}

static bool interface_send(struct port *port, struct rte_mbuf *frame)
{
    const struct tap *tap = port->driver_state;

    /* Without carrier the kernel would drop the frame too, and log a line about it. */
    if (tap->netdev.index && port->state.carrier && rte_eth_tx_burst(tap->ethdev, 0, &frame, 1))
        return true;
    rte_pktmbuf_free(frame);
    return false;
}

const struct port_driver interface_driver = {
    .state_size = sizeof(struct tap),
    .open = interface_open,
    .close = interface_close,
    .poll = interface_poll,
    .send = interface_send,
    .reconcile = interface_reconcile,
    .needs_reconcile = interface_needs_reconcile,
};
