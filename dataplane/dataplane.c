/* Puts ports, a forwarder and their keeper together, in an order that changes nothing in vain. */
#include "dataplane/dataplane.h"

#include <event2/event.h>
#include <poll.h>
#include <stdlib.h>
#include <syslog.h>
#include <unistd.h>

#include "dataplane/attachment.h"
#include "dataplane/base/encapsulation.h"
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

static int claim_ports(struct context *context, const struct port_settings *ports,
                       struct spn_portset *claimed, struct error *error)
{
    int result = 0;

    for (spn_port number = 0; !result && number < DATAPLANE_MAX_PORTS; number++)
        if (ports[number].name[0] &&
            !(result = claim_take(&context->claims, ports[number].name, error)))
            portset_add(claimed, number);
    return result;
}

static int check_ports(const struct context *context, const struct port_settings *ports,
                       struct link *found, struct error *error)
{
    int result = 0;

    for (spn_port number = 0; !result && number < DATAPLANE_MAX_PORTS; number++) {
        const struct port_settings *port = &ports[number];
        if (!port->name[0])
            continue;
        result = attachment_check(context, port, &found[number], error);
        if (!result && port->device[0])
            result = eal_check(port->device, error);
        if (result)
            error_prefix(error, "port %s: ", port->name);
    }
    return result;
}

/* All are checked before any is opened. Opening changes nothing that outlasts the port. */
static int open_ports(struct context *context, const struct port_settings *ports,
                      struct link *found, struct error *error)
{
    int result = check_ports(context, ports, found, error);

    for (spn_port number = 0; !result && number < DATAPLANE_MAX_PORTS; number++)
        if (ports[number].name[0] && (result = port_open(context, number, &ports[number], error)))
            error_prefix(error, "port %s: ", ports[number].name);
    return result;
}

/* Of the ports that are open and new. The listener hears of all or none. */
static int attach_ports(struct dataplane *dataplane, struct error *error)
{
    CONTEXT_PORT_EACH (port, &dataplane->context) {
        const int result =
            port->announced ? 0 : attachment_renew(dataplane->forwarder, port, error);

        /* An interface that was deleted under our hands is waited for like any other. */
        if (result && result != -ENODEV) {
            attachment_withdraw(dataplane->forwarder, port);
            return result;
        }
    }
    CONTEXT_PORT_EACH (port, &dataplane->context) {
        if (!port->announced)
            port_announce(port);
    }
    keeper_watch_ports(dataplane->keeper);
    return 0;
}

int dataplane_add_ports(struct dataplane *dataplane,
                        const struct port_settings ports[DATAPLANE_MAX_PORTS], struct error *error)
{
    struct context *context = &dataplane->context;
    struct link found[DATAPLANE_MAX_PORTS] = {0};
    struct spn_portset claimed = {0};
    int result = claim_ports(context, ports, &claimed, error);

    if (!result)
        result = open_ports(context, ports, found, error);
    if (!result)
        result = attach_ports(dataplane, error);
    if (!result)
        return 0;
    PORTSET_EACH (number, &claimed) {
        dataplane_remove_port(dataplane, number);
        claim_drop(&context->claims, ports[number].name);
        attachment_give_back(context, &found[number]);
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

static int claim_names(struct context *context, struct error *error)
{
    const struct dataplane_settings *settings = &context->settings;
    struct claims *claims = &context->claims;
    int result = claim_ports(context, settings->ports, &(struct spn_portset){0}, error);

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

static int open_forwarder(struct dataplane *dataplane, struct error *error)
{
    struct context *context = &dataplane->context;
    const struct forwarder_driver *driver = forwarders[context->settings.forwarder];
    const int result = driver->open(&dataplane->forwarder, context, error);

    if (result)
        return result;
    *dataplane->forwarder = (struct forwarder){.driver = driver, .context = context};
    return keeper_open(&dataplane->keeper, dataplane->forwarder, error);
}

/* All that can be done without a lasting change to the kernel's state. */
static int prepare(struct dataplane *dataplane, struct error *error)
{
    struct context *context = &dataplane->context;
    struct link found[DATAPLANE_MAX_PORTS];
    int result = check(&context->settings, error);

    if (!result &&
        !(context->settle = event_new(context->loop, -1, 0, on_settle, &context->listener)))
        result = FAIL(error, ENOMEM, "out of memory");
    if (!result)
        result = claim_names(context, error);
    if (!result)
        result = netlink_open(&context->netlink, error);
    if (!result)
        result = leftovers_check(context, error);
    if (!result)
        result = eal_start(&context->settings, error);
    if (!result)
        result = open_forwarder(dataplane, error);
    return result ? result : open_ports(context, context->settings.ports, found, error);
}

static int start(struct dataplane *dataplane, struct error *error)
{
    struct context *context = &dataplane->context;
    struct error cause;

    context->urgency = steer_load_urgency(&cause);
    if (context->urgency < 0)
        context_log(context, LOG_NOTICE, "control frames will queue with data: %s", cause.message);

    int result = leftovers_sweep(context, error);
    if (!result)
        result = dataplane->forwarder->driver->audit(dataplane->forwarder, error);
    return result ? result : attach_ports(dataplane, error);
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
        .claims = {.loop = loop},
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
    claims_drop_all(&context->claims);
    free(dataplane);
}

/* Running */

/* Link events come first: a frame that follows a flap must not be taken for one before it. */
void dataplane_poll(struct dataplane *dataplane)
{
    struct pollfd watched[1 + DATAPLANE_MAX_PORTS];
    struct pollfd *next = watched;

    *next++ = (struct pollfd){.fd = keeper_descriptor(dataplane->keeper), .events = POLLIN};
    CONTEXT_PORT_EACH (port, &dataplane->context)
        *next++ = (struct pollfd){.fd = port->descriptor, .events = POLLIN};
    const bool unsure = poll(watched, next - watched, 0) < 0;

    next = watched;
    if (next->revents || unsure)
        keeper_poll(dataplane->keeper);
    CONTEXT_PORT_EACH (port, &dataplane->context) {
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
    CONTEXT_PORT_EACH (port, &dataplane->context) {
        visit(context, port->number, "send_failures", port->send_failures);
        if (port->driver->counters)
            port->driver->counters(port, visit, context);
    }
}
