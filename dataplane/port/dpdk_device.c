#include "dataplane/port/dpdk_device.h"

#include <event2/event.h>
#include <sys/eventfd.h>
#include <syslog.h>
#include <unistd.h>

#include "dataplane/base/blocking.h"
#include "dataplane/ethdev/eal.h"
#include "dataplane/ethdev/socket_device.h"
#include "lib/base/text.h"

enum {
    HANDSHAKE_POLLS = 1000 / NIC_LINK_POLL_MS,
};

static const struct timeval retry_delay = {.tv_sec = 1};
/* Even a driver that announces changes may know of one sooner: ixgbe waits four seconds. */
static const struct timeval link_poll_interval = {.tv_usec = NIC_LINK_POLL_MS * SPN_MS};

/* Connecting */

static int open_tap(struct dpdk_device *device, struct error *error)
{
    const struct runtime *runtime = device->runtime;
    const bool access = device->role->access;
    const struct tap_settings settings = {.name = device->settings->name,
                                          .mtu = access ? nic_access_mtu(&runtime->settings)
                                                        : runtime->settings.mtu,
                                          .pool = fastpath_resources(device->fastpath)->pool};

    if (!runtime->in_kernel || !tap_is_gone(&device->tap, runtime->netlink))
        return 0;
    fastpath_close_tap(device->fastpath, &device->tap);

    const int result = tap_open(&device->tap, runtime->netlink, &settings, error);
    if (result == 0 && access)
        tap_set_carrier(&device->tap, false);
    return result;
}

static int start_device(const struct dpdk_device *device, uint16_t ethdev, struct nic *nic,
                        struct error *error)
{
    blocking_begin("a device to start");
    const int result = (device->role->access ? nic_start_access : nic_start)(
        ethdev, &device->runtime->settings, fastpath_resources(device->fastpath), nic, error);
    blocking_end();

    /* -1 is all that the driver says when nobody answers. */
    return result == -EPERM && socket_device_dials_once(device->settings->device) ? -ENODEV
                                                                                  : result;
}

static void log_connection(const struct dpdk_device *device, const struct nic *nic)
{
    const char *name = device->settings->name;

    runtime_log(device->runtime, LOG_INFO, "%s: %u receive and %u transmit queues, and %s %s", name,
                nic->rx_queues, nic->tx_queues, device->role->access ? "claims" : "control frames",
                nic->control_queue ? "in queues of their own" : "among the data");
    if (nic->virtual_function)
        runtime_log(device->runtime, LOG_NOTICE,
                    "%s is an SR-IOV function, so its data may be dropped: " NIC_TRUST_REMEDY,
                    name);
}

static int connect_device(struct dpdk_device *device, struct error *error)
{
    const bool access = device->role->access, relayed = device->runtime->in_kernel;
    /* The claims of a relayed device pass through its TAP. */
    struct fastpath_devices devices = {.doorbell = access && relayed ? -1 : device->doorbell,
                                       .relayed = relayed,
                                       .tap = nic_of_tap(&device->tap),
                                       .access = access};
    uint16_t ethdev;
    int result = eal_attach(device->settings->device, &ethdev, error);

    if (result < 0)
        return result;
    result = start_device(device, ethdev, &devices.wire, error)
                 ?: fastpath_attach(device->fastpath, device->number, &devices, error);
    if (result < 0) {
        error_prefix(error, "%s: ", device->settings->device);
        eal_detach(ethdev);
        return result;
    }
    nic_link_watch(&device->link, ethdev, device->doorbell);
    device->connected = true;
    device->linkless_polls = 0;
    if (!socket_device_dials_once(device->settings->device)) /* whose server may yet refuse it */
        device->last_error = (struct error){0};
    log_connection(device, &devices.wire);
    return 0;
}

static void disconnect_device(struct dpdk_device *device)
{
    if (!device->connected)
        return;
    device->connected = false; /* first, so that no hello is sent on it while it closes */
    fastpath_detach(device->fastpath, device->number);
    nic_link_unwatch(&device->link);
    fastpath_close_device(device->fastpath, device->link.ethdev);
}

static void log_trouble(struct dpdk_device *device, const char *doing, const struct error *error)
{
    if (error_is_new(&device->last_error, error))
        runtime_log(device->runtime, LOG_WARNING, "%s: %s%s", device->settings->name, doing,
                    error->message);
}

static void log_wait(struct dpdk_device *device, const struct error *error)
{
    log_trouble(device, "waiting for its device: ", error);
}

/* Following the link */

static void check_server(struct dpdk_device *device)
{
    if (!socket_device_dials_once(device->settings->device))
        return;
    device->linkless_polls = device->link.carrier ? 0 : device->linkless_polls + 1;
    if (device->link.carrier)
        device->last_error = (struct error){0};
    else if (device->linkless_polls >= HANDSHAKE_POLLS)
        device->link.lost = "its server has gone, or refuses its 'id' or 'secret'";
}

/* Reports the state, and sets the timer for the next poll. */
static void poll_link(struct dpdk_device *device)
{
    const struct runtime *runtime = device->runtime;
    const bool tap_suspect = runtime->in_kernel && device->role->doubts_tap(device);
    const char *lost = device->connected ? device->link.lost : NULL;
    struct port_state state = {0};
    struct error loss;

    if (lost) {
        error_format(&loss, "closing its device: %s", lost);
        log_trouble(device, "", &loss);
    } else if (device->connected) {
        state = nic_link_read(&device->link, runtime->netlink);
    }
    if (!state.present || (tap_suspect && tap_is_gone(&device->tap, runtime->netlink))) {
        disconnect_device(device);
        state = (struct port_state){.carrier_changes = state.carrier_changes};
        text_format(state.absence, "%s",
                    *device->last_error.message ? device->last_error.message
                                                : "its device has gone");
    }
    device->role->report(device, &state);
    evtimer_add(device->timer, device->connected ? &link_poll_interval : &retry_delay);
}

/* Under a kernel forwarder nobody else tells the log why the relay has stalled. */
static void log_stall(struct dpdk_device *device, const char *cause)
{
    struct error stall;

    error_format(&stall, "%s", cause ? cause : "");
    if (error_is_new(&device->last_stall, &stall))
        runtime_log(device->runtime, LOG_ERR, "%s: %s", device->settings->name, stall.message);
}

static void on_timer(evutil_socket_t fd, short what, void *argument)
{
    struct dpdk_device *device = argument;
    const char *stall = fastpath_watch(device->fastpath);
    struct error error;

    (void)fd, (void)what;
    device->ticks++;
    if (device->runtime->in_kernel)
        log_stall(device, stall);
    if (device->connected && !stall)
        nic_link_check_sending(&device->link);
    if (device->connected)
        check_server(device);
    else if (open_tap(device, &error) < 0 || connect_device(device, &error) < 0)
        log_wait(device, &error);
    poll_link(device);
}

/* Frames */

uint32_t dpdk_device_receive(struct dpdk_device *device, struct rte_mbuf *frames[NIC_CONTROL_RING])
{
    if (device->connected && device->link.interrupted)
        poll_link(device);
    if (!device->connected || (device->role->access && device->runtime->in_kernel))
        return 0;
    return fastpath_receive_control(device->fastpath, device->number, frames);
}

static void on_doorbell(evutil_socket_t fd, short what, void *argument)
{
    struct dpdk_device *device = argument;
    eventfd_t rings;

    (void)what;
    eventfd_read(fd, &rings);
    device->role->poll(device);
    runtime_settle_soon(device->runtime);
}

bool dpdk_device_send(struct dpdk_device *device, struct rte_mbuf *frame)
{
    if (!device->connected) {
        rte_pktmbuf_free(frame);
        return false;
    }
    device->link.offered = true;
    return fastpath_send_control(device->fastpath, device->number, frame);
}

uint64_t dpdk_device_kernel_drops(struct dpdk_device *device)
{
    return nic_link_overflows(&device->link) + tap_drops(&device->tap, device->runtime->netlink);
}

/* Opening and closing */

void dpdk_device_close(struct dpdk_device *device)
{
    disconnect_device(device);
    fastpath_close_tap(device->fastpath, &device->tap);
    if (device->doorbell_event)
        event_free(device->doorbell_event);
    if (device->timer)
        event_free(device->timer);
    if (device->doorbell >= 0)
        close(device->doorbell);
    if (device->reserved)
        fastpath_unreserve(device->fastpath, device->number);
    if (device->fastpath)
        fastpath_release(device->fastpath);
}

static int listen_for_events(struct dpdk_device *device, struct error *error)
{
    struct event_base *loop = device->runtime->loop;

    device->doorbell = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC);
    if (device->doorbell < 0)
        return FAIL(error, EMFILE, "cannot make an eventfd: %s", strerror(errno));
    device->doorbell_event =
        event_new(loop, device->doorbell, EV_READ | EV_PERSIST, on_doorbell, device);
    device->timer = evtimer_new(loop, on_timer, device);
    if (!device->doorbell_event || !device->timer || event_add(device->doorbell_event, NULL) < 0)
        return FAIL(error, ENOMEM, "out of memory");
    return 0;
}

/* A device for which there are no buffers is refused, since waiting would not help. */
static int set_up(struct dpdk_device *device, struct error *error)
{
    const struct runtime *runtime = device->runtime;
    /* The buffers of any port include those for its control frames. */
    const bool keeps_buffers = !device->role->access || !is_socket_device(device->settings->device);
    int result = listen_for_events(device, error);

    if (result == 0)
        result = fastpath_acquire(&device->fastpath, &runtime->settings, runtime->in_kernel, error);
    if (result == 0)
        result = fastpath_reserve(device->fastpath, &device->number, keeps_buffers, error);
    device->reserved = result == 0;
    if (result == 0)
        result = open_tap(device, error);
    if (result == 0 && (result = connect_device(device, error)) == -ENODEV) {
        log_wait(device, error);
        result = 0;
    }
    return result;
}

int dpdk_device_open(struct dpdk_device *device, struct error *error)
{
    const int result = set_up(device, error);

    if (result < 0)
        dpdk_device_close(device);
    else
        poll_link(device);
    return result;
}
