/*
 * The dpdk forwarder: gives the fast path its ports, its `interface` and its plans.
 *
 * A device attaches itself to the fast path, since it must do so under any forwarder. A kernel
 * interface gets a second TAP, for data, beside the one that its control frames take. A packet
 * socket would save a hop, but a TAP has a descriptor to sleep on, and the kernel finishes
 * checksums and segmentation before it hands a TAP a frame.
 */
#include <event2/event.h>
#include <syslog.h>

#include "dataplane/base/address.h"
#include "dataplane/fastpath/fastpath.h"
#include "dataplane/forwarder/data_filter.h"
#include "dataplane/forwarder/forwarder.h"
#include "dataplane/port/steer.h"

struct dpdk {
    struct forwarder base;
    struct fastpath *fastpath;
    struct tap interface;
    bool delivering;                      /* it is up, and the fast path has it */
    bool made_once;                       /* so making it again is news */
    struct tap taps[DATAPLANE_MAX_PORTS]; /* for the ports that are kernel interfaces */
    struct event *watch_timer;
    struct error broken_port; /* why one of those could not be mended; empty if none */
};

static struct dpdk *dpdk_of(const struct forwarder *forwarder)
{
    return CONTAINER_OF(forwarder, struct dpdk, base);
}

static void close_tap(struct dpdk *dpdk, spn_port port, struct tap *tap)
{
    fastpath_detach(dpdk->fastpath, port);
    fastpath_close_tap(dpdk->fastpath, tap);
}

static int attach_tap(struct dpdk *dpdk, spn_port port, const struct tap *tap, struct error *error)
{
    return fastpath_attach(dpdk->fastpath, port,
                           &(struct fastpath_devices){.wire = nic_of_tap(tap), .doorbell = -1},
                           error);
}

/* While `interface` is down, the workers are spared making copies that the kernel would refuse. */
static int deliver_locally(struct dpdk *dpdk, bool wanted, struct error *error)
{
    int result = 0;

    if (!wanted)
        fastpath_detach(dpdk->fastpath, SPN_PORT_LOCAL);
    else if (!dpdk->delivering)
        result = attach_tap(dpdk, SPN_PORT_LOCAL, &dpdk->interface, error);
    dpdk->delivering = wanted && result == 0;
    return result;
}

static int open_interface(struct dpdk *dpdk, const struct runtime *runtime, struct error *error)
{
    struct tap_settings settings = {.name = runtime_local_name(runtime),
                                    .mtu = runtime->settings.mtu - ENCAPSULATION_SIZE,
                                    .pool = fastpath_resources(dpdk->fastpath)->pool,
                                    .addressable = !runtime_has_local_helper(runtime)};

    interface_address(runtime->settings.router_id, settings.mac);
    const int result = tap_open(&dpdk->interface, runtime->netlink, &settings, error);
    return result < 0 ? result : deliver_locally(dpdk, true, error);
}

static void report_fault(const struct dpdk *dpdk)
{
    const char *cause = fastpath_watch(dpdk->fastpath);

    if (!cause && dpdk->broken_port.message[0])
        cause = dpdk->broken_port.message;
    runtime_set_fault(dpdk->base.runtime, cause);
}

static void on_watch_timer(evutil_socket_t descriptor, short what, void *dpdk)
{
    (void)descriptor, (void)what;
    report_fault(dpdk);
}

static void dpdk_close(struct forwarder *forwarder)
{
    struct dpdk *dpdk = dpdk_of(forwarder);

    if (dpdk->watch_timer)
        event_free(dpdk->watch_timer);
    close_tap(dpdk, SPN_PORT_LOCAL, &dpdk->interface);
    fastpath_release(dpdk->fastpath);
}

static int dpdk_open(struct forwarder *forwarder, struct error *error)
{
    static const struct timeval interval = {.tv_usec = FASTPATH_WATCH_MS * SPN_MS};
    struct dpdk *dpdk = dpdk_of(forwarder);
    const struct runtime *runtime = forwarder->runtime;
    const int result = fastpath_acquire(&dpdk->fastpath, &runtime->settings, false, error);

    if (result < 0)
        return result;
    dpdk->watch_timer = event_new(runtime->loop, -1, EV_PERSIST, on_watch_timer, dpdk);
    if (dpdk->watch_timer && event_add(dpdk->watch_timer, &interval) == 0)
        return 0;
    dpdk_close(forwarder);
    return FAIL(error, ENOMEM, "out of memory");
}

static void dpdk_detach(struct forwarder *forwarder, struct port *port)
{
    struct dpdk *dpdk = dpdk_of(forwarder);

    if (port_is_device(port))
        return;
    close_tap(dpdk, port->number, &dpdk->taps[port->number]);
    fastpath_reset_counters(dpdk->fastpath, port->number);
}

static int steer_data(const struct port *port, const struct tap *tap, struct error *error)
{
    return steer(port->runtime->netlink, &port->netdev, tap, PRIORITY_DATA, data_filter(), error);
}

static int open_data_tap(struct dpdk *dpdk, const struct port *port, struct error *error)
{
    struct tap *tap = &dpdk->taps[port->number];
    const struct tap_settings settings = {.name = "spn-data%d",
                                          .mtu = port->runtime->settings.mtu,
                                          .pool = fastpath_resources(dpdk->fastpath)->pool};
    /* While a worker is stuck none can be closed, so each new try would use up another device. */
    int result = fastpath_check_closed(dpdk->fastpath, error)
                     ?: tap_open(tap, port->runtime->netlink, &settings, error);

    if (result == 0)
        result = attach_tap(dpdk, port->number, tap, error);
    if (result == 0)
        result = steer_data(port, tap, error);
    if (result < 0)
        close_tap(dpdk, port->number, tap);
    return result;
}

static int dpdk_attach(struct forwarder *forwarder, struct port *port, struct error *error)
{
    return port_is_device(port) ? 0 : open_data_tap(dpdk_of(forwarder), port, error);
}

static int dpdk_install(struct forwarder *forwarder, const struct spn_plan *plan, bool may_open,
                        struct error *error)
{
    (void)may_open; /* the workers let go of a former port whatever the kernel says */
    return fastpath_install(dpdk_of(forwarder)->fastpath, plan, error);
}

static bool dpdk_needs_reconcile(const struct forwarder *forwarder, const struct netdev *netdev)
{
    const struct dpdk *dpdk = dpdk_of(forwarder);

    for (size_t i = 0; i < COUNT_OF(dpdk->taps); i++)
        if (netdev->index == dpdk->taps[i].netdev.index)
            return netdev->deleted || !netdev->up || netdev->master;
    return netdev->index == dpdk->interface.netdev.index &&
           (netdev->deleted || netdev->up != dpdk->delivering);
}

static int reconcile_interface(struct dpdk *dpdk, const struct runtime *runtime,
                               struct error *error)
{
    struct netdev netdev;
    int result = tap_read_netdev(&dpdk->interface, runtime->netlink, &netdev, error);

    if (result == 0)
        result = deliver_locally(dpdk, netdev.up, error);
    if (result < 0 || netdev.index)
        return result;
    /* As net_tap closes the old one, it sets down whatever has that name by then. */
    close_tap(dpdk, SPN_PORT_LOCAL, &dpdk->interface);
    result = fastpath_check_closed(dpdk->fastpath, error) ?: open_interface(dpdk, runtime, error);
    if (result < 0)
        return result;
    if (dpdk->made_once && !runtime_has_local_helper(runtime))
        runtime_log(runtime, LOG_WARNING,
                    "%s was deleted, and is made anew without its IP addresses or bridge",
                    runtime->settings.interface);
    dpdk->made_once = true;
    return 0;
}

static int reconcile_port(struct dpdk *dpdk, const struct port *port, struct error *error)
{
    struct netlink *netlink = port->runtime->netlink;
    struct tap *tap = &dpdk->taps[port->number];
    struct netdev netdev;
    int result = tap_read_netdev(tap, netlink, &netdev, error);

    if (result < 0)
        return result;
    if (!netdev.index) {
        close_tap(dpdk, port->number, tap);
        return open_data_tap(dpdk, port, error);
    }
    if (netdev.master) /* a bridge would flood its own frames to the workers */
        result = netdev_set_master(netlink, netdev.index, 0, error);
    if (result == 0)
        result = netdev_bring_up(netlink, &netdev, tap->netdev.mtu, error);
    return result < 0 ? result : steer_data(port, tap, error);
}

/* Hellos take another TAP, so a port whose data cannot reach the workers looks sound. */
static int dpdk_reconcile(struct forwarder *forwarder, struct error *error)
{
    struct dpdk *dpdk = dpdk_of(forwarder);
    const struct runtime *runtime = forwarder->runtime;
    int result = reconcile_interface(dpdk, runtime, error);

    forwarder->runtime->local_index = dpdk->interface.netdev.index;
    dpdk->broken_port = (struct error){0};
    PORT_EACH (port, runtime) {
        struct error cause;
        const int failure =
            port->attached && !port_is_device(port) ? reconcile_port(dpdk, port, &cause) : 0;

        if (failure) {
            result = FAIL(error, -failure, "data cannot get from %s to the workers: %s",
                          port->settings.name, cause.message);
            dpdk->broken_port = *error;
        }
    }
    return result;
}

static void dpdk_counters(const struct forwarder *forwarder, dataplane_counter_fn *visit,
                          void *context)
{
    const struct dpdk *dpdk = dpdk_of(forwarder);
    struct netlink *netlink = forwarder->runtime->netlink;

    fastpath_counters(dpdk->fastpath, SPN_PORT_LOCAL, tap_drops(&dpdk->interface, netlink), visit,
                      context);
    PORT_EACH (port, forwarder->runtime) {
        if (!port_is_device(port))
            fastpath_counters(dpdk->fastpath, port->number,
                              tap_drops(&dpdk->taps[port->number], netlink), visit, context);
    }
}

static uint64_t dpdk_overflows(const struct forwarder *forwarder, const struct port *port)
{
    const struct dpdk *dpdk = dpdk_of(forwarder);

    return fastpath_overflows(dpdk->fastpath, port->number,
                              tap_drops(&dpdk->taps[port->number], forwarder->runtime->netlink));
}

static int dpdk_clear_port(struct netlink *netlink, const struct netdev *netdev,
                           struct error *error)
{
    return filter_clear(netlink, netdev->index, PRIORITY_DATA, error);
}

const struct forwarder_driver dpdk_forwarder = {
    .size = sizeof(struct dpdk),
    .encapsulates = true,
    .interface_kind = NETDEV_TAP,
    .check_interface = tap_check,
    .open = dpdk_open,
    .close = dpdk_close,
    .attach = dpdk_attach,
    .detach = dpdk_detach,
    .install = dpdk_install,
    .reconcile = dpdk_reconcile,
    .needs_reconcile = dpdk_needs_reconcile,
    .clear_port = dpdk_clear_port,
    .counters = dpdk_counters,
    .overflows = dpdk_overflows,
};
