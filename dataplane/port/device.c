/*
 * A port that is a DPDK device. The fast path's workers read all its queues, since control frames
 * and data may come in the same one, and pass the control frames to the event loop.
 *
 * Under the dpdk forwarder that is all. Under bridge and tc they relay everything else to and from
 * the device's TAP, which the forwarder takes for the port.
 */
#include "dataplane/port/dpdk_device.h"
#include "dataplane/port/port.h"

struct device_port {
    struct dpdk_device device;
    struct port *port;
};

static struct dpdk_device *device_of(const struct port *port)
{
    struct device_port *state = port->driver_state;

    return &state->device;
}

static struct port *port_of(const struct dpdk_device *device)
{
    return CONTAINER_OF(device, struct device_port, device)->port;
}

/* What the device asks of its port */

static void report(struct dpdk_device *device, const struct port_state *state)
{
    struct port *port = port_of(device);
    const struct port_state before = port->state;

    port_report(port, state);
    if (port->announced &&
        (before.present != state->present || before.carrier_changes != state->carrier_changes ||
         before.mtu != state->mtu || before.speed_mbps != state->speed_mbps))
        runtime_settle_soon(port->runtime);
}

static void deliver_control(struct dpdk_device *device)
{
    struct rte_mbuf *frames[NIC_CONTROL_RING];
    const uint32_t count = dpdk_device_receive(device, frames);

    for (uint32_t i = 0; i < count; i++)
        port_deliver(port_of(device), frames[i]);
}

static bool doubts_tap(const struct dpdk_device *device)
{
    return port_of(device)->netdev.index != device->tap.netdev.index;
}

static const struct device_role port_role = {
    .report = report,
    .poll = deliver_control,
    .doubts_tap = doubts_tap,
};

/* The driver */

static int device_open(struct port *port, struct error *error)
{
    struct device_port *state = port->driver_state;

    state->port = port;
    state->device = (struct dpdk_device){.role = &port_role,
                                         .runtime = port->runtime,
                                         .settings = &port->settings,
                                         .number = port->number};
    return dpdk_device_open(&state->device, error);
}

static void device_close(struct port *port)
{
    dpdk_device_close(device_of(port));
}

static void device_poll(struct port *port)
{
    deliver_control(device_of(port));
}

static bool device_send(struct port *port, struct rte_mbuf *frame)
{
    return dpdk_device_send(device_of(port), frame);
}

/* Hellos do not pass through the TAP, so the routers would never notice that it drops data. */
static bool device_needs_reconcile(const struct port *port, const struct netdev *netdev)
{
    return netdev->index && netdev->index == device_of(port)->tap.netdev.index &&
           (!netdev->up || netdev->mtu < port->runtime->settings.mtu);
}

static int restore_tap(struct port *port, struct error *error)
{
    const struct runtime *runtime = port->runtime;

    if (!device_needs_reconcile(port, &port->netdev))
        return 0;
    return netdev_bring_up(runtime->netlink, &port->netdev, runtime->settings.mtu, error);
}

static void device_counters(const struct port *port, dataplane_counter_fn *visit, void *context)
{
    struct dpdk_device *device = device_of(port);

    fastpath_counters(device->fastpath, port->number, dpdk_device_kernel_drops(device), visit,
                      context);
}

static uint64_t device_overflows(const struct port *port)
{
    struct dpdk_device *device = device_of(port);

    return fastpath_overflows(device->fastpath, port->number, dpdk_device_kernel_drops(device));
}

const struct port_driver device_driver = {
    .state_size = sizeof(struct device_port),
    .open = device_open,
    .close = device_close,
    .poll = device_poll,
    .send = device_send,
    .reconcile = restore_tap,
    .needs_reconcile = device_needs_reconcile,
    .counters = device_counters,
    .overflows = device_overflows,
};
