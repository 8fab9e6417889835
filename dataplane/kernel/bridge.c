/* The bridge forwarder: the ports belong to a Linux bridge, and the tree's are its open gates. */
#include <linux/if_bridge.h>
#include <stdlib.h>

#include "dataplane/forwarder.h"
#include "dataplane/kernel/gate.h"
#include "dataplane/netlink/netlink.h"
#include "lib/base/portset.h"

enum gate {
    GATE_DETACHED,
    GATE_CLOSED,
    GATE_OPEN,
    GATE_UNKNOWN, /* a request failed, or the port is down, which hides the gate's state */
};

struct bridge {
    struct forwarder base;
    int index;
    enum gate gates[DATAPLANE_MAX_PORTS];
};

static struct bridge *bridge_of(const struct forwarder *forwarder)
{
    return CONTAINER_OF(forwarder, struct bridge, base);
}

static int create_bridge(struct netlink *netlink, const char *name, struct link *link,
                         struct error *error)
{
    struct nl_msg *request = link_queue_create(netlink, name);
    uint8_t mac[SPN_MAC_SIZE];

    /* Without an address of its own it would borrow a port's, and change it when that one goes. */
    arc4random_buf(mac, sizeof(mac));
    mac[0] = (mac[0] & 0xfc) | 0x02;
    nla_put(request, IFLA_ADDRESS, sizeof(mac), mac);
    struct nlattr *info = nla_nest_start(request, IFLA_LINKINFO);
    nla_put_string(request, IFLA_INFO_KIND, "bridge");
    nla_nest_end(request, info);
    return link_commit_create(netlink, name, ROLE_INTERFACE, link, error);
}

/* It is brought up only at the start and when made anew: later, that is the operator's choice. */
static int ensure_bridge(struct bridge *bridge, struct error *error)
{
    const struct context *context = bridge->base.context;
    const char *name = context->settings.interface;
    struct link link;
    int result = link_get(context->netlink, name, &link, error);

    if (!result && !link.index)
        result = create_bridge(context->netlink, name, &link, error);
    if (!result && link.kind != LINK_BRIDGE)
        result = FAIL(error, EINVAL, "it exists and is not a bridge");
    if (!result) {
        link.up |= link.index == bridge->index;
        result = link_bring_up(context->netlink, &link, context->settings.mtu, error);
    }
    if (result)
        error_prefix(error, "interface %s: ", name);
    else
        bridge->index = link.index;
    return result;
}

static int bridge_open(struct forwarder **forwarder, struct context *context, struct error *error)
{
    struct bridge *bridge = calloc(1, sizeof(*bridge));

    (void)context;
    if (!bridge)
        return FAIL(error, ENOMEM, "out of memory");
    *forwarder = &bridge->base;
    return 0;
}

static void bridge_close(struct forwarder *forwarder)
{
    free(bridge_of(forwarder));
}

static void queue_port_option(const struct port *port, int option, const uint8_t *value, int size)
{
    const struct ifinfomsg header = {.ifi_family = AF_BRIDGE, .ifi_index = port->link.index};
    struct nl_msg *request =
        netlink_queue(port->context->netlink, RTM_SETLINK, 0, &header, sizeof(header));
    struct nlattr *options = nla_nest_start(request, IFLA_PROTINFO | NLA_F_NESTED);

    nla_put(request, option, size, value);
    nla_nest_end(request, options);
}

static int bridge_attach(struct forwarder *forwarder, struct port *port, struct error *error)
{
    /* What snooping has learned of a group's members would not move with the tree. */
    static const uint8_t all_multicast = MDB_RTR_TYPE_PERM;
    struct bridge *bridge = bridge_of(forwarder);
    struct netlink *netlink = forwarder->context->netlink;
    const struct link *link = &port->link;
    const bool open = link->gated && link->bridge == bridge->index && link->running;
    int result = gate_enlist(netlink, link, bridge->index, error);

    if (!result) {
        queue_port_option(port, IFLA_BRPORT_MULTICAST_ROUTER, &all_multicast,
                          sizeof(all_multicast));
        result = netlink_commit(netlink, error);
    }
    if (!result && link->up)
        bridge->gates[port->number] = open ? GATE_OPEN : GATE_CLOSED;
    else if (!result || port->attached)
        bridge->gates[port->number] = GATE_UNKNOWN;
    return result;
}

static void bridge_detach(struct forwarder *forwarder, struct port *port)
{
    bridge_of(forwarder)->gates[port->number] = GATE_DETACHED;
}

static int move_gates(struct bridge *bridge, const struct spn_plan *plan, enum gate goal,
                      struct error *error)
{
    const struct context *context = bridge->base.context;
    int failure = 0;

    CONTEXT_PORT_EACH (port, context) {
        enum gate *gate = &bridge->gates[port->number];
        const bool open = spn_portset_has(&plan->branches, port->number);
        if (*gate == GATE_DETACHED || *gate == goal || open != (goal == GATE_OPEN))
            continue;
        gate_queue(context->netlink, port->link.index, open);
        /* An interface that has just been deleted forwards nothing, and the news is on its way. */
        const int result = netlink_commit_unless(context->netlink, ENODEV, error);
        *gate = result ? GATE_UNKNOWN : goal;
        if (result) {
            error_prefix(error, "cannot %s %s: ", open ? "open" : "close", port->link.name);
            failure = result;
        }
    }
    return failure;
}

static int bridge_install(struct forwarder *forwarder, const struct spn_plan *plan,
                          struct error *error)
{
    const int result = move_gates(bridge_of(forwarder), plan, GATE_CLOSED, error);

    return result ? result : move_gates(bridge_of(forwarder), plan, GATE_OPEN, error);
}

/* The kernel has flushed each closed port already. */
static int bridge_flush(struct forwarder *forwarder, struct error *error)
{
    const struct bridge *bridge = bridge_of(forwarder);
    int failure = 0;

    CONTEXT_PORT_EACH (port, forwarder->context) {
        if (bridge->gates[port->number] != GATE_OPEN)
            continue;
        queue_port_option(port, IFLA_BRPORT_FLUSH, NULL, 0);
        const int result = netlink_commit_unless(forwarder->context->netlink, ENODEV, error);
        if (result) {
            error_prefix(error, "cannot flush the addresses learned on %s: ", port->link.name);
            failure = result;
        }
    }
    return failure;
}

static int bridge_audit(struct forwarder *forwarder, struct error *error)
{
    int result = ensure_bridge(bridge_of(forwarder), error);

    CONTEXT_PORT_EACH (port, forwarder->context) {
        if (!result && port->attached)
            result = bridge_attach(forwarder, port, error);
    }
    return result;
}

static bool bridge_disturbed_by(const struct forwarder *forwarder, const struct link *link)
{
    const struct bridge *bridge = bridge_of(forwarder);

    if (link->index == bridge->index)
        return link->deleted || link->mtu != forwarder->context->settings.mtu;
    CONTEXT_PORT_EACH (port, forwarder->context) {
        if (port->attached && port->link.index == link->index)
            return !link->gated || link->bridge != bridge->index ||
                   (link->carrier && link->running != (bridge->gates[port->number] == GATE_OPEN));
    }
    return false;
}

const struct forwarder_driver bridge_forwarder = {
    .open = bridge_open,
    .close = bridge_close,
    .attach = bridge_attach,
    .detach = bridge_detach,
    .install = bridge_install,
    .flush = bridge_flush,
    .audit = bridge_audit,
    .disturbed_by = bridge_disturbed_by,
};
