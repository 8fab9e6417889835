/*
 * A port that is a DPDK device. The fast path's workers read all its queues, since control frames
 * and data may come in the same one, and pass the control frames to the event loop.
 *
 * Under the dpdk forwarder that is all. Under bridge and tc the port also gets a TAP of its name,
 * to and from which the workers relay everything else. The forwarder takes that TAP for the port.
 *
 * A device that cannot be opened yet is waited for, as a missing interface is. So is one that was
 * closed because it was unplugged, reset or hung.
 */
#include <event2/event.h>
#include <sys/eventfd.h>
#include <syslog.h>
#include <unistd.h>

#include "dataplane/base/blocking.h"
#include "dataplane/ethdev/eal.h"
#include "dataplane/ethdev/nic_link.h"
#include "dataplane/fastpath/fastpath.h"
#include "dataplane/port/port.h"
#include "lib/base/text.h"

static const struct timeval retry_delay = {.tv_sec = 1};
/* Even a driver that announces changes may know of one sooner: ixgbe waits four seconds. */
static const struct timeval link_poll_interval = {.tv_usec = NIC_LINK_POLL_MS * SPN_MS};

struct device_port {
    struct fastpath *fastpath;
    struct tap tap;
    int doorbell; /* rung for control frames and for events of the link */
    struct event *doorbell_event, *timer;

    bool connected; /* the device is open, and the rest is valid */
    struct nic_link link;
    struct error last_error; /* why it is not, as last logged */
    struct error last_stall;
};

/* Connecting */

static int open_tap(struct port *port, struct error *error)
{
    struct device_port *device = port->driver_state;
    const struct tap_settings settings = {.name = port->settings.name,
                                          .mtu = port->runtime->settings.mtu,
                                          .pool = fastpath_resources(device->fastpath)->pool};

    if (!port->runtime->in_kernel || !tap_is_gone(&device->tap, port->runtime->netlink))
        return 0;
    fastpath_close_tap(device->fastpath, &device->tap);
    return tap_open(&device->tap, port->runtime->netlink, &settings, error);
}

static int connect_device(struct port *port, struct error *error)
{
    struct device_port *device = port->driver_state;
    struct fastpath_devices devices = {.doorbell = device->doorbell,
                                       .relayed = port->runtime->in_kernel,
                                       .tap = nic_of_tap(&device->tap)};
    uint16_t ethdev;
    int result = eal_attach(port->settings.device, &ethdev, error);

    if (result < 0)
        return result;
    blocking_begin("a device to start");
    result = nic_start(ethdev, &port->runtime->settings, fastpath_resources(device->fastpath),
                       &devices.wire, error);
    blocking_end();
    if (result == 0)
        result = fastpath_attach(device->fastpath, port->number, &devices, error);
    if (result < 0) {
        error_prefix(error, "%s: ", port->settings.device);
        eal_detach(ethdev);
        return result;
    }
    nic_link_watch(&device->link, ethdev, device->doorbell);
    device->connected = true;
    device->last_error = (struct error){0};
    runtime_log(port->runtime, LOG_INFO,
                "%s: %u receive and %u transmit queues, and control frames %s", port->settings.name,
                devices.wire.rx_queues, devices.wire.tx_queues,
                devices.wire.control_queue ? "in queues of their own" : "among the data");
    if (devices.wire.virtual_function)
        runtime_log(port->runtime, LOG_NOTICE,
                    "%s is an SR-IOV function, so its data may be dropped: " NIC_TRUST_REMEDY,
                    port->settings.name);
    return 0;
}

static void disconnect_device(struct port *port)
{
    struct device_port *device = port->driver_state;

    if (!device->connected)
        return;
    device->connected = false; /* first, so that no hello is sent on it while it closes */
    fastpath_detach(device->fastpath, port->number);
    nic_link_unwatch(&device->link);
    fastpath_close_device(device->fastpath, device->link.ethdev);
}

static void log_wait(struct port *port, const struct error *error)
{
    struct device_port *device = port->driver_state;

    if (error_is_new(&device->last_error, error))
        runtime_log(port->runtime, LOG_WARNING, "%s: waiting for its device: %s",
                    port->settings.name, error->message);
}

/* Hellos do not pass through the TAP, so the routers would never notice that it drops data. */
static bool device_needs_reconcile(const struct port *port, const struct netdev *netdev)
{
    const struct device_port *device = port->driver_state;

    return netdev->index && netdev->index == device->tap.netdev.index &&
           (!netdev->up || netdev->mtu < port->runtime->settings.mtu);
}

static int restore_tap(struct port *port, struct error *error)
{
    const struct runtime *runtime = port->runtime;

    if (!device_needs_reconcile(port, &port->netdev))
        return 0;
    return netdev_bring_up(runtime->netlink, &port->netdev, runtime->settings.mtu, error);
}

/* Following the link */

/* Reports the port's state, and sets the timer for the next poll. */
static void poll_link(struct port *port)
{
    struct device_port *device = port->driver_state;
    struct port_state state = {0};
    const bool tap_suspect =
        port->runtime->in_kernel && port->netdev.index != device->tap.netdev.index;
    const char *lost = device->connected ? device->link.lost : NULL;

    if (lost) {
        error_format(&device->last_error, "closing its device: %s", lost);
        runtime_log(port->runtime, LOG_WARNING, "%s: %s", port->settings.name,
                    device->last_error.message);
    } else if (device->connected) {
        state = nic_link_read(&device->link, port->runtime->netlink);
    }
    if (!state.present || (tap_suspect && tap_is_gone(&device->tap, port->runtime->netlink))) {
        disconnect_device(port);
        state = (struct port_state){.carrier_changes = state.carrier_changes};
        text_format(state.absence, "%s",
                    *device->last_error.message ? device->last_error.message
                                                : "its device has gone");
    }
    port_report(port, &state);
    evtimer_add(device->timer, device->connected ? &link_poll_interval : &retry_delay);
}

/* A relay that stalls takes its hellos with it, so the trees go round. The log is told why. */
static void watch_relay(const struct port *port)
{
    struct device_port *device = port->driver_state;
    const char *cause = fastpath_watch(device->fastpath);
    struct error stall;

    error_format(&stall, "%s", cause ? cause : "");
    if (error_is_new(&device->last_stall, &stall))
        runtime_log(port->runtime, LOG_ERR, "%s: %s", port->settings.name, stall.message);
}

static void on_timer(evutil_socket_t fd, short what, void *argument)
{
    struct port *port = argument;
    struct device_port *device = port->driver_state;
    const struct port_state before = port->state;
    struct error error;

    (void)fd, (void)what;
    if (port->runtime->in_kernel)
        watch_relay(port);
    if (device->connected && !fastpath_watch(device->fastpath))
        nic_link_check_sending(&device->link);
    if (!device->connected && (open_tap(port, &error) < 0 || connect_device(port, &error) < 0))
        log_wait(port, &error);
    poll_link(port);
    if (before.present != port->state.present ||
        before.carrier_changes != port->state.carrier_changes || before.mtu != port->state.mtu ||
        before.speed_mbps != port->state.speed_mbps)
        runtime_settle_soon(port->runtime);
}

/* Control frames */

static void device_poll(struct port *port)
{
    struct device_port *device = port->driver_state;
    struct rte_mbuf *frames[NIC_CONTROL_RING];

    if (device->connected && device->link.interrupted)
        poll_link(port);
    if (!device->connected)
        return;

    const uint32_t count = fastpath_receive_control(device->fastpath, port->number, frames);
    for (uint32_t i = 0; i < count; i++)
        port_deliver(port, frames[i]);
}

static void on_doorbell(evutil_socket_t fd, short what, void *argument)
{
    struct port *port = argument;
    eventfd_t rings;

    (void)what;
    eventfd_read(fd, &rings);
    device_poll(port);
    runtime_settle_soon(port->runtime);
}

static bool device_send(struct port *port, struct rte_mbuf *frame)
{
    struct device_port *device = port->driver_state;

    if (!device->connected) {
        rte_pktmbuf_free(frame);
        return false;
    }
    device->link.offered = true;
    return fastpath_send_control(device->fastpath, port->number, frame);
}

/* Opening and closing */

static void device_close(struct port *port)
{
    struct device_port *device = port->driver_state;

    disconnect_device(port);
    fastpath_close_tap(device->fastpath, &device->tap);
    if (device->doorbell_event)
        event_free(device->doorbell_event);
    if (device->timer)
        event_free(device->timer);
    if (device->doorbell >= 0)
        close(device->doorbell);
    if (device->fastpath) {
        fastpath_reset_counters(device->fastpath, port->number);
        fastpath_release(device->fastpath);
    }
}

static int listen_for_events(struct port *port, struct error *error)
{
    struct device_port *device = port->driver_state;
    struct event_base *loop = port->runtime->loop;

    device->doorbell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (device->doorbell < 0)
        return FAIL(error, EMFILE, "cannot make an eventfd: %s", strerror(errno));
    device->doorbell_event =
        event_new(loop, device->doorbell, EV_READ | EV_PERSIST, on_doorbell, port);
    device->timer = evtimer_new(loop, on_timer, port);
    if (!device->doorbell_event || !device->timer || event_add(device->doorbell_event, NULL) < 0)
        return FAIL(error, ENOMEM, "out of memory");
    return 0;
}

/* A device for which there are no buffers is refused, since waiting would not help. */
static int check_device(const struct port *port, const struct fastpath *fastpath,
                        struct error *error)
{
    uint16_t others = 0;

    PORT_EACH (other, port->runtime) {
        if (other != port && port_is_device(other))
            others++;
    }
    if (others >= fastpath_resources(fastpath)->devices)
        return FAIL(error, ENOBUFS,
                    "buffers were set aside for %u devices, and more need a restart", others);
    return 0;
}

static int set_up(struct port *port, struct error *error)
{
    struct device_port *device = port->driver_state;
    int result = listen_for_events(port, error);

    if (result == 0)
        result = fastpath_acquire(&device->fastpath, &port->runtime->settings,
                                  port->runtime->in_kernel, error);
    if (result == 0)
        result = check_device(port, device->fastpath, error);
    if (result == 0)
        result = open_tap(port, error);
    if (result == 0 && (result = connect_device(port, error)) == -ENODEV) {
        log_wait(port, error);
        result = 0;
    }
    return result;
}

static int device_open(struct port *port, struct error *error)
{
    const int result = set_up(port, error);

    if (result < 0)
        device_close(port);
    else
        poll_link(port);
    return result;
}

static uint64_t kernel_drops(const struct port *port)
{
    struct device_port *device = port->driver_state;

    return nic_link_overflows(&device->link) + tap_drops(&device->tap, port->runtime->netlink);
}

static void device_counters(const struct port *port, dataplane_counter_fn *visit, void *context)
{
    const struct device_port *device = port->driver_state;

    fastpath_counters(device->fastpath, port->number, kernel_drops(port), visit, context);
}

static uint64_t device_overflows(const struct port *port)
{
    const struct device_port *device = port->driver_state;

    return fastpath_overflows(device->fastpath, port->number, kernel_drops(port));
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
