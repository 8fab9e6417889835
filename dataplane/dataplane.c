/* Puts ports, a forwarder and their keeper together, in an order that changes nothing in vain. */
#include "dataplane/dataplane.h"

#include <event2/event.h>
#include <poll.h>
#include <stdlib.h>
#include <syslog.h>
#include <unistd.h>

#include "dataplane/attachment.h"
#include "dataplane/encapsulation.h"
#include "dataplane/keeper.h"
#include "dataplane/kernel/leftovers.h"
#include "dataplane/kernel/tunnel.h"
#include "dataplane/netlink/netlink.h"
#include "dataplane/port/eal.h"
#include "dataplane/port/steer.h"
#include "lib/base/id.h"
#include "lib/base/portset.h"

struct dataplane {
    struct context context;
    struct forwarder *forwarder;
    struct keeper *keeper;
};

static const struct forwarder_driver *const forwarders[FORWARDER_KIND_COUNT] = {
    [FORWARDER_BRIDGE] = &bridge_forwarder,
    [FORWARDER_TC] = &tc_forwarder,
    [FORWARDER_DPDK] = &dpdk_forwarder,
};

/* Ports */

/* These take settings by port number, and pass over those without a name. */

static int claim_ports(struct dataplane *dataplane, const struct port_settings *ports,
                       struct spn_portset *claimed, struct error *error)
{
    int result = 0;

    for (spn_port number = 0; !result && number < DATAPLANE_MAX_PORTS; number++)
        if (ports[number].name[0] &&
            !(result = claim_take(&dataplane->context.claims, ports[number].name, error)))
            portset_add(claimed, number);
    return result;
}

static int check_ports(const struct context *context, const struct port_settings *ports,
                       struct error *error)
{
    int result = 0;

    for (const struct port_settings *port = ports; !result && port < ports + DATAPLANE_MAX_PORTS;
         port++) {
        if (!port->name[0])
            continue;
        result = attachment_check(context->netlink, port, error);
        if (!result && port->device[0] && (result = eal_check(port->device, error)))
            error_prefix(error, "port %s: ", port->name);
    }
    return result;
}

static int attach_port(struct dataplane *dataplane, struct port *port, struct error *error)
{
    const int result = attachment_renew(dataplane->forwarder, port, error);

    /* An interface that was deleted under our hands is waited for like any other. */
    if (result && result != -ENODEV) {
        attachment_withdraw(dataplane->forwarder, port);
        return result;
    }
    port_announce(port);
    keeper_watch_ports(dataplane->keeper);
    return 0;
}

/* Opening touches nobody's interface, so all are opened before any is attached. */
static int open_ports(struct dataplane *dataplane, const struct port_settings *ports,
                      struct error *error)
{
    struct context *context = &dataplane->context;
    int result = 0;

    for (spn_port number = 0; !result && number < DATAPLANE_MAX_PORTS; number++)
        if (ports[number].name[0] && (result = port_open(context, number, &ports[number], error)))
            error_prefix(error, "port %s: ", ports[number].name);
    for (spn_port number = 0; !result && number < DATAPLANE_MAX_PORTS; number++)
        if (ports[number].name[0])
            result = attach_port(dataplane, context->ports[number], error);
    return result;
}

int dataplane_add_ports(struct dataplane *dataplane,
                        const struct port_settings ports[DATAPLANE_MAX_PORTS], struct error *error)
{
    struct spn_portset claimed = {0};
    int result = claim_ports(dataplane, ports, &claimed, error);

    if (!result)
        result = check_ports(&dataplane->context, ports, error);
    if (!result)
        result = open_ports(dataplane, ports, error);
    if (!result)
        return 0;
    PORTSET_EACH (number, &claimed) {
        dataplane_remove_port(dataplane, number);
        claim_drop(&dataplane->context.claims, ports[number].name);
    }
    return result;
}

void dataplane_remove_port(struct dataplane *dataplane, spn_port port)
{
    struct port *removed = dataplane->context.ports[port];

    if (!removed)
        return;
    attachment_withdraw(dataplane->forwarder, removed);
    claim_drop(&dataplane->context.claims, removed->settings.name);
    port_close(removed);
    keeper_watch_ports(dataplane->keeper);
}

/* Opening and closing */

static int check(const struct dataplane_settings *settings, struct error *error)
{
    if (settings->forwarder == FORWARDER_BRIDGE && settings->tree != SPN_TREE_MST)
        return FAIL(error, EINVAL, "a bridge cannot forward on per-source trees");
    if (settings->forwarder != FORWARDER_BRIDGE &&
        !encapsulation_allows_source(settings->router_id))
        return FAIL(error, EINVAL, "the router id %s cannot be the source of an IPv4 packet",
                    id_format(settings->router_id).text);
    return 0;
}

static int claim_names(struct dataplane *dataplane, struct error *error)
{
    const struct dataplane_settings *settings = &dataplane->context.settings;
    struct claims *claims = &dataplane->context.claims;
    int result = claim_ports(dataplane, settings->ports, &(struct spn_portset){0}, error);

    if (!result)
        result = claim_take(claims, settings->interface, error);
    if (!result && settings->forwarder == FORWARDER_TC)
        result = claim_take(claims, TUNNEL_VTEP_NAME, error)
                     ?: claim_take(claims, TUNNEL_TREE_NAME, error);
    return result;
}

static void on_settle(evutil_socket_t descriptor, short what, void *argument)
{
    const struct dataplane_listener *listener = argument;

    (void)descriptor, (void)what;
    listener->settle(listener->context);
}

/* All that can be done without a change to the kernel's state. */
static int prepare(struct dataplane *dataplane, struct error *error)
{
    struct context *context = &dataplane->context;
    int result = check(&context->settings, error);

    if (!result)
        result = claim_names(dataplane, error);
    if (!result)
        result = netlink_open(&context->netlink, error);
    if (!result)
        result = leftovers_check(context, error);
    if (!result && context->settings.forwarder == FORWARDER_TC)
        result = tunnel_check(context->netlink, error);
    if (!result)
        result = eal_start(&context->settings, error);
    if (!result)
        result = check_ports(context, context->settings.ports, error);
    if (result)
        return result;

    struct error cause;
    context->urgency = steer_load_urgency(&cause);
    if (context->urgency < 0)
        context_log(context, LOG_NOTICE, "control frames will queue with data: %s", cause.message);
    context->settle = event_new(context->loop, -1, 0, on_settle, &context->listener);
    return context->settle ? 0 : FAIL(error, ENOMEM, "out of memory");
}

static int start(struct dataplane *dataplane, struct error *error)
{
    struct context *context = &dataplane->context;
    const struct dataplane_settings *settings = &context->settings;
    const struct forwarder_driver *driver = forwarders[settings->forwarder];
    int result = leftovers_sweep(context, error);

    if (!result)
        result = driver->open(&dataplane->forwarder, context, error);
    if (result)
        return result;
    *dataplane->forwarder = (struct forwarder){.driver = driver, .context = context};
    result = keeper_open(&dataplane->keeper, dataplane->forwarder, error);
    return result ? result : open_ports(dataplane, settings->ports, error);
}

int dataplane_open(struct dataplane **opened, const struct dataplane_settings *settings, bool adopt,
                   struct event_base *loop, const struct dataplane_listener *listener,
                   struct error *error)
{
    struct dataplane *dataplane = calloc(1, sizeof(*dataplane));

    if (!dataplane)
        return FAIL(error, ENOMEM, "out of memory");
    dataplane->context = (struct context){
        .settings = *settings,
        .loop = loop,
        .listener = *listener,
        .urgency = -1,
    };
    int result = prepare(dataplane, error);
    if (!result)
        result = start(dataplane, error);
    if (!result && !adopt)
        result = dataplane_install(dataplane, &(struct spn_plan){0}, error);
    if (result)
        dataplane_close(dataplane);
    else
        *opened = dataplane;
    return result;
}

void dataplane_close(struct dataplane *dataplane)
{
    if (!dataplane)
        return;
    struct context *context = &dataplane->context;

    keeper_close(dataplane->keeper);
    for (struct port *port; (port = context_next_port(context, 0));) {
        attachment_end(dataplane->forwarder, port);
        port_close(port);
    }
    if (dataplane->forwarder)
        dataplane->forwarder->driver->close(dataplane->forwarder);
    if (context->settle)
        event_free(context->settle);
    if (context->urgency >= 0)
        close(context->urgency);
    netlink_close(context->netlink);
    claims_drop_all(&dataplane->context.claims);
    free(dataplane);
}

/* Running */

/* Link events come first: a frame that follows a flap must not be taken for one before it. */
void dataplane_poll(struct dataplane *dataplane)
{
    struct pollfd watched[1 + DATAPLANE_MAX_PORTS];
    struct pollfd *next = watched;

    *next++ = (struct pollfd){.fd = keeper_descriptor(dataplane->keeper), .events = POLLIN};
    PORT_EACH (port, &dataplane->context)
        *next++ = (struct pollfd){.fd = port->descriptor, .events = POLLIN};
    const bool unsure = poll(watched, next - watched, 0) < 0;

    next = watched;
    if (next->revents || unsure)
        keeper_poll(dataplane->keeper);
    PORT_EACH (port, &dataplane->context) {
        if ((++next)->revents || unsure || port->descriptor < 0)
            port->driver->poll(port);
    }
}

void dataplane_send(struct dataplane *dataplane, spn_port port, const uint8_t *frame, size_t size)
{
    if (port < DATAPLANE_MAX_PORTS && dataplane->context.ports[port])
        port_send(dataplane->context.ports[port], frame, size);
}

int dataplane_install(struct dataplane *dataplane, const struct spn_plan *plan, struct error *error)
{
    return keeper_install(dataplane->keeper, plan, error);
}

void dataplane_flush(struct dataplane *dataplane)
{
    keeper_flush(dataplane->keeper);
}

void dataplane_counters(const struct dataplane *dataplane, dataplane_counter_fn *visit,
                        void *context)
{
    const struct forwarder *forwarder = dataplane->forwarder;

    keeper_counters(dataplane->keeper, visit, context);
    if (forwarder->driver->counters)
        forwarder->driver->counters(forwarder, visit, context);
    PORT_EACH (port, &dataplane->context) {
        visit(context, port->number, "send_failures", port->send_failures);
        if (port->driver->counters)
            port->driver->counters(port, visit, context);
    }
}
