/*
 * A port that is a DPDK device. The engine's workers read all its queues, since control frames and
 * data may come in the same one, and pass the control frames to the event loop.
 *
 * Under the dpdk forwarder that is all. Under bridge and tc the port also gets a TAP of its name,
 * to and from which the workers relay everything else. The forwarder takes that TAP for the port.
 *
 * A device that cannot be opened yet is waited for, as a missing interface is.
 */
#include <event2/event.h>
#include <stdlib.h>
#include <sys/eventfd.h>
#include <syslog.h>
#include <unistd.h>

#include "dataplane/dpdk/engine.h"
#include "dataplane/port/device_link.h"
#include "dataplane/port/device_start.h"
#include "dataplane/port/eal.h"
#include "dataplane/port/port.h"

static const struct timeval retry_delay = {.tv_sec = 1};
/* Interrupts are not enough: ixgbe announces a loss after four seconds, and net_tap never does. */
static const struct timeval look_interval = {.tv_usec = 20000};

struct device {
    struct engine *engine;
    struct tap tap;
    int doorbell; /* rung for control frames and for news of the link */
    struct event *rung, *timer;

    bool connected; /* the device is open, and the rest is valid */
    struct device_link link;
    struct error trouble; /* why it is not, as last logged */
};

static bool is_relayed(const struct port *port)
{
    return port->context->settings.forwarder != FORWARDER_DPDK;
}

/* Connecting */

static int open_tap(struct port *port, struct error *error)
{
    struct device *device = port->own;
    const struct tap_settings settings = {.name = port->settings.name,
                                          .mtu = port->context->settings.mtu,
                                          .pool = engine_resources(device->engine)->pool};

    if (!is_relayed(port) || !tap_is_gone(&device->tap, port->context->netlink))
        return 0;
    tap_close(&device->tap);
    return tap_open(&device->tap, port->context->netlink, &settings, error);
}

static int connect_device(struct port *port, struct error *error)
{
    struct device *device = port->own;
    struct engine_port plug = {
        .doorbell = device->doorbell, .relayed = is_relayed(port), .tap = nic_of_tap(&device->tap)};
    uint16_t ethdev;
    int status = eal_attach(port->settings.device, &ethdev, error);

    if (status < 0)
        return status;
    status = device_start(ethdev, &port->context->settings, engine_resources(device->engine),
                          &plug.wire, error);
    if (status == 0)
        status = engine_attach(device->engine, port->number, &plug, error);
    if (status < 0) {
        error_prefix(error, "%s: ", port->settings.device);
        eal_detach(ethdev);
        return status;
    }
    device_link_watch(&device->link, ethdev, device->doorbell);
    device->connected = true;
    device->trouble = (struct error){0};
    context_log(port->context, LOG_INFO,
                "%s: %u receive and %u transmit queues, and control frames %s", port->settings.name,
                plug.wire.rx_queues, plug.wire.tx_queues,
                plug.wire.control_queue ? "in queues of their own" : "among the data");
    return 0;
}

static void disconnect_device(struct port *port)
{
    struct device *device = port->own;

    if (!device->connected)
        return;
    engine_detach(device->engine, port->number);
    device_link_unwatch(&device->link);
    eal_detach(device->link.ethdev);
    device->connected = false;
}

static void note_trouble(struct port *port, const struct error *error)
{
    struct device *device = port->own;

    if (strcmp(error->message, device->trouble.message) != 0)
        context_log(port->context, LOG_WARNING, "%s: waiting for its device: %s",
                    port->settings.name, error->message);
    device->trouble = *error;
}

/* Hellos do not pass through the TAP, so the routers would never notice that it drops data. */
static bool device_disturbed_by(const struct port *port, const struct link *link)
{
    const struct device *device = port->own;

    return link->index && link->index == device->tap.link.index &&
           (!link->up || link->mtu < port->context->settings.mtu);
}

static int mend_tap(struct port *port, struct error *error)
{
    const struct context *context = port->context;

    if (!device_disturbed_by(port, &port->link))
        return 0;
    return link_bring_up(context->netlink, &port->link, context->settings.mtu, error);
}

/* Following the link */

/* Reports the port's state, and sets the timer for the next look at it. */
static void look(struct port *port)
{
    struct device *device = port->own;
    struct port_state state = {0};
    const bool tap_suspect = is_relayed(port) && port->link.index != device->tap.link.index;

    if (device->connected)
        state = device_link_read(&device->link, port->context->netlink);
    if (!state.present || (tap_suspect && tap_is_gone(&device->tap, port->context->netlink))) {
        disconnect_device(port);
        state = (struct port_state){.carrier_changes = state.carrier_changes};
    }
    port_report(port, &state);
    evtimer_add(device->timer, device->connected ? &look_interval : &retry_delay);
}

static void on_timer(evutil_socket_t fd, short what, void *argument)
{
    struct port *port = argument;
    const struct device *device = port->own;
    const struct port_state before = port->state;
    struct error error;

    (void)fd, (void)what;
    if (!device->connected && (open_tap(port, &error) < 0 || connect_device(port, &error) < 0))
        note_trouble(port, &error);
    look(port);
    if (before.present != port->state.present ||
        before.carrier_changes != port->state.carrier_changes || before.mtu != port->state.mtu ||
        before.speed_mbps != port->state.speed_mbps)
        context_settle_soon(port->context);
}

/* Control frames */

static void device_poll(struct port *port)
{
    struct device *device = port->own;
    struct rte_mbuf *frames[ENGINE_CONTROL_RING];

    if (device->connected && device_link_has_news(&device->link))
        look(port);
    if (!device->connected)
        return;

    const uint32_t count = engine_receive_control(device->engine, port->number, frames);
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
    context_settle_soon(port->context);
}

static bool device_send(struct port *port, struct rte_mbuf *frame)
{
    const struct device *device = port->own;

    if (device->connected)
        return engine_send_control(device->engine, port->number, frame);
    rte_pktmbuf_free(frame);
    return false;
}

/* Opening and closing */

static void device_close(struct port *port)
{
    struct device *device = port->own;

    disconnect_device(port);
    tap_close(&device->tap);
    if (device->rung)
        event_free(device->rung);
    if (device->timer)
        event_free(device->timer);
    if (device->doorbell >= 0)
        close(device->doorbell);
    if (device->engine) {
        engine_forget(device->engine, port->number);
        engine_release(device->engine);
    }
    free(device);
}

static int listen_for_events(struct port *port, struct error *error)
{
    struct device *device = port->own;
    struct event_base *loop = port->context->loop;

    device->doorbell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (device->doorbell < 0)
        return FAIL(error, EMFILE, "cannot make an eventfd: %s", strerror(errno));
    device->rung = event_new(loop, device->doorbell, EV_READ | EV_PERSIST, on_doorbell, port);
    device->timer = evtimer_new(loop, on_timer, port);
    if (!device->rung || !device->timer || event_add(device->rung, NULL) < 0)
        return FAIL(error, ENOMEM, "out of memory");
    return 0;
}

/* What no amount of waiting would put right. */
static int check_device(const struct port *port, const struct engine *engine, struct error *error)
{
    uint16_t others = 0;

    CONTEXT_PORT_EACH (other, port->context) {
        if (other != port && port_is_device(other))
            others++;
    }
    if (others >= engine_resources(engine)->devices)
        return FAIL(error, ENOBUFS,
                    "buffers were set aside for %u devices, and more need a restart", others);
    return 0;
}

static int set_up(struct port *port, struct error *error)
{
    struct device *device = port->own;
    int status = listen_for_events(port, error);

    if (status == 0)
        status = engine_acquire(&device->engine, &port->context->settings, error);
    if (status == 0)
        status = check_device(port, device->engine, error);
    if (status == 0)
        status = open_tap(port, error);
    if (status == 0 && (status = connect_device(port, error)) == -ENODEV) {
        note_trouble(port, error);
        status = 0;
    }
    return status;
}

static int device_open(struct port *port, struct error *error)
{
    port->descriptor = -1;
    port->own = calloc(1, sizeof(struct device));
    if (!port->own)
        return FAIL(error, ENOMEM, "out of memory");

    const int status = set_up(port, error);
    if (status < 0)
        device_close(port);
    else
        look(port);
    return status;
}

static void device_counters(const struct port *port, dataplane_counter_fn *visit, void *context)
{
    struct device *device = port->own;
    const uint64_t overflows =
        device_link_overflows(&device->link) + tap_drops(&device->tap, port->context->netlink);

    engine_counters(device->engine, port->number, overflows, visit, context);
}

const struct port_driver device_driver = {
    .open = device_open,
    .close = device_close,
    .poll = device_poll,
    .send = device_send,
    .connect = mend_tap,
    .disturbed_by = device_disturbed_by,
    .counters = device_counters,
};
