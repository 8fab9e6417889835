/*
 * The dpdk forwarder: gives the engine its ports, its `interface` and its plans.
 *
 * A device attaches itself to the engine, since it must do so under any forwarder. A kernel
 * interface gets a second TAP, for data, beside the one that its control frames take. A packet
 * socket would save a hop, but a TAP has a descriptor to sleep on, and the kernel finishes
 * checksums and segmentation before it hands a TAP a frame.
 */
#include <stdlib.h>

#include "dataplane/base/encapsulation.h"
#include "dataplane/dpdk/engine.h"
#include "dataplane/forwarder.h"
#include "dataplane/port/steer.h"

struct fast_path {
    struct forwarder base;
    struct engine *engine;
    struct tap interface;
    bool delivering;                      /* it is up, and the engine has it */
    struct tap taps[DATAPLANE_MAX_PORTS]; /* for the ports that are kernel interfaces */
};

static struct fast_path *fast_path_of(const struct forwarder *forwarder)
{
    return CONTAINER_OF(forwarder, struct fast_path, base);
}

static void unplug(struct fast_path *path, spn_port port, struct tap *tap)
{
    engine_detach(path->engine, port);
    tap_close(tap);
}

static int plug(struct fast_path *path, spn_port port, const struct tap *tap, struct error *error)
{
    return engine_attach(path->engine, port,
                         &(struct engine_port){.wire = nic_of_tap(tap), .doorbell = -1}, error);
}

/* While `interface` is down, the workers are spared making copies that the kernel would refuse. */
static int deliver_locally(struct fast_path *path, bool wanted, struct error *error)
{
    int status = 0;

    if (!wanted)
        engine_detach(path->engine, SPN_PORT_LOCAL);
    else if (!path->delivering)
        status = plug(path, SPN_PORT_LOCAL, &path->interface, error);
    path->delivering = wanted && status == 0;
    return status;
}

static int open_interface(struct fast_path *path, const struct context *context,
                          struct error *error)
{
    const struct tap_settings settings = {.name = context->settings.interface,
                                          .mtu = context->settings.mtu - ENCAPSULATION_SIZE,
                                          .pool = engine_resources(path->engine)->pool,
                                          .addressable = true};
    const int status = tap_open(&path->interface, context->netlink, &settings, error);

    return status < 0 ? status : deliver_locally(path, true, error);
}

static void fast_path_close(struct forwarder *forwarder)
{
    struct fast_path *path = fast_path_of(forwarder);

    unplug(path, SPN_PORT_LOCAL, &path->interface);
    engine_release(path->engine);
    free(path);
}

static int fast_path_open(struct forwarder **forwarder, struct context *context,
                          struct error *error)
{
    struct fast_path *path = calloc(1, sizeof(*path));

    if (!path)
        return FAIL(error, ENOMEM, "out of memory");

    const int status = engine_acquire(&path->engine, &context->settings, error);
    if (status < 0)
        free(path);
    else
        *forwarder = &path->base;
    return status;
}

static void fast_path_detach(struct forwarder *forwarder, struct port *port)
{
    struct fast_path *path = fast_path_of(forwarder);

    if (port_is_device(port))
        return;
    unplug(path, port->number, &path->taps[port->number]);
    engine_forget(path->engine, port->number);
}

static int open_data_tap(struct fast_path *path, const struct port *port, struct error *error)
{
    struct netlink *netlink = port->context->netlink;
    struct tap *tap = &path->taps[port->number];
    const struct tap_settings settings = {.name = "spn-data%d",
                                          .mtu = port->context->settings.mtu,
                                          .pool = engine_resources(path->engine)->pool};
    int status = tap_open(tap, netlink, &settings, error);

    if (status == 0)
        status = plug(path, port->number, tap, error);
    if (status == 0)
        status = steer_data(netlink, &port->link, tap, error);
    if (status < 0)
        unplug(path, port->number, tap);
    return status;
}

static int fast_path_attach(struct forwarder *forwarder, struct port *port, struct error *error)
{
    return port_is_device(port) ? 0 : open_data_tap(fast_path_of(forwarder), port, error);
}

static int fast_path_install(struct forwarder *forwarder, const struct spn_plan *plan,
                             struct error *error)
{
    return engine_install(fast_path_of(forwarder)->engine, plan, error);
}

static bool fast_path_disturbed_by(const struct forwarder *forwarder, const struct link *link)
{
    const struct fast_path *path = fast_path_of(forwarder);

    for (size_t i = 0; i < COUNT_OF(path->taps); i++)
        if (link->index == path->taps[i].link.index)
            return link->deleted || !link->up;
    return link->index == path->interface.link.index &&
           (link->deleted || link->up != path->delivering);
}

static int audit_interface(struct fast_path *path, const struct context *context,
                           struct error *error)
{
    struct link link;
    int status = tap_read_link(&path->interface, context->netlink, &link, error);

    if (status == 0)
        status = deliver_locally(path, link.up, error);
    if (status < 0 || link.index)
        return status;
    tap_close(&path->interface);
    return open_interface(path, context, error);
}

static int audit_port(struct fast_path *path, const struct port *port, struct error *error)
{
    struct netlink *netlink = port->context->netlink;
    struct tap *tap = &path->taps[port->number];
    struct link link;
    int status = tap_read_link(tap, netlink, &link, error);

    if (status < 0)
        return status;
    if (!link.index) {
        unplug(path, port->number, tap);
        return open_data_tap(path, port, error);
    }
    status = link_bring_up(netlink, &link, tap->link.mtu, error);
    return status < 0 ? status : steer_data(netlink, &port->link, tap, error);
}

static int fast_path_audit(struct forwarder *forwarder, struct error *error)
{
    struct fast_path *path = fast_path_of(forwarder);
    const struct context *context = forwarder->context;
    int status = audit_interface(path, context, error);

    CONTEXT_PORT_EACH (port, context) {
        if (status == 0 && port->attached && !port_is_device(port))
            status = audit_port(path, port, error);
    }
    return status;
}

static void fast_path_counters(const struct forwarder *forwarder, dataplane_counter_fn *visit,
                               void *context)
{
    const struct fast_path *path = fast_path_of(forwarder);
    struct netlink *netlink = forwarder->context->netlink;

    engine_counters(path->engine, SPN_PORT_LOCAL, tap_drops(&path->interface, netlink), visit,
                    context);
    CONTEXT_PORT_EACH (port, forwarder->context) {
        if (!port_is_device(port))
            engine_counters(path->engine, port->number,
                            tap_drops(&path->taps[port->number], netlink), visit, context);
    }
}

const struct forwarder_driver dpdk_forwarder = {
    .open = fast_path_open,
    .close = fast_path_close,
    .attach = fast_path_attach,
    .detach = fast_path_detach,
    .install = fast_path_install,
    .audit = fast_path_audit,
    .disturbed_by = fast_path_disturbed_by,
    .counters = fast_path_counters,
};
