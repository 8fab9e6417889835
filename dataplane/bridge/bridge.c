/* The bridge forwarder: the ports belong to a Linux bridge, and only the tree's have open gates. */
#include <linux/if_bridge.h>

#include "dataplane/base/address.h"
#include "dataplane/bridge/fdb.h"
#include "dataplane/bridge/gate.h"
#include "dataplane/bridge/option.h"
#include "dataplane/forwarder/forwarder.h"
#include "dataplane/netlink/filter.h"
#include "lib/base/portset.h"

enum gate_state {
    GATE_DETACHED,
    GATE_CLOSED,
    GATE_OPEN,
    GATE_UNKNOWN, /* a request failed, or the port is down, which hides the gate's state */
};

struct bridge {
    struct forwarder base;
    int index;
    bool up;
    enum gate_state gates[DATAPLANE_MAX_PORTS];
    struct fdb fdb;
};

static struct bridge *bridge_of(const struct forwarder *forwarder)
{
    return CONTAINER_OF(forwarder, struct bridge, base);
}

static int create_bridge(const struct runtime *runtime, struct netdev *netdev, struct error *error)
{
    struct netlink *netlink = runtime->netlink;
    const char *name = runtime->settings.interface;
    struct nl_msg *request = netdev_queue_create(netlink, name);
    uint8_t mac[SPN_MAC_SIZE];

    /* Without an address of its own it would borrow a port's, and change it when that one goes. */
    interface_address(runtime->settings.router_id, mac);
    nla_put(request, IFLA_ADDRESS, sizeof(mac), mac);
    struct nlattr *info = nla_nest_start(request, IFLA_LINKINFO);
    nla_put_string(request, IFLA_INFO_KIND, "bridge");
    nla_nest_end(request, info);
    return netdev_commit_create(netlink, name, ROLE_INTERFACE, netdev, error);
}

/* The gates go on following the plan, so the bridge finds a tree whenever it comes up. */
static void report_state(struct bridge *bridge, const struct netdev *netdev)
{
    struct error fault;

    bridge->up = netdev->up;
    error_format(&fault, "the bridge %s is down; bring it up: ip link set %s up", netdev->name,
                 netdev->name);
    runtime_set_fault(bridge->base.runtime, netdev->up ? NULL : fault.message);
}

/* It is brought up only at the start and when made anew: later, that is the operator's choice. */
static int ensure_bridge(struct bridge *bridge, struct error *error)
{
    const struct runtime *runtime = bridge->base.runtime;
    const char *name = runtime->settings.interface;
    struct netdev netdev;
    int result = netdev_get(runtime->netlink, name, &netdev, error);

    if (!result && !netdev.index)
        result = create_bridge(runtime, &netdev, error);
    if (!result && netdev.kind != NETDEV_BRIDGE)
        result = FAIL(error, EINVAL, "it exists and is not a bridge");
    if (!result) {
        netdev.up |= netdev.index != bridge->index;
        report_state(bridge, &netdev);
        netdev.up = netdev.index == bridge->index;
        result = netdev_bring_up(runtime->netlink, &netdev, runtime->settings.mtu, error);
    }
    if (result)
        error_prefix(error, "interface %s: ", name);
    else
        bridge->index = netdev.index;
    return result;
}

static int bridge_check_interface(const struct netdev *netdev, struct error *error)
{
    if (netdev->runs_stp)
        return FAIL(error, EINVAL,
                    "interface %s runs STP; turn it off: ip link set %s type bridge stp_state 0",
                    netdev->name, netdev->name);
    if (netdev->kind != NETDEV_BRIDGE)
        return FAIL(error, EINVAL, "interface %s exists and is not a bridge", netdev->name);
    return 0;
}

static int bridge_open(struct forwarder *forwarder, struct error *error)
{
    return fdb_open(&bridge_of(forwarder)->fdb, forwarder->runtime, error);
}

static void bridge_close(struct forwarder *forwarder)
{
    fdb_close(&bridge_of(forwarder)->fdb);
}

static void note_gate(struct bridge *bridge, spn_port port, enum gate_state state)
{
    if (state != GATE_OPEN && state != bridge->gates[port])
        fdb_port_closed(&bridge->fdb, port);
    bridge->gates[port] = state;
}

static int bridge_attach(struct forwarder *forwarder, struct port *port, struct error *error)
{
    /* What snooping has learned of a group's members would not move with the tree. */
    static const uint8_t all_multicast = MDB_RTR_TYPE_PERM;
    struct bridge *bridge = bridge_of(forwarder);
    struct netlink *netlink = forwarder->runtime->netlink;
    const struct netdev *netdev = &port->netdev;
    const bool open = netdev->gated && netdev->master == bridge->index && netdev->running;
    int result = gate_join_bridge(netlink, netdev, bridge->index, error);

    if (!result) {
        option_queue(netlink, netdev->index, IFLA_BRPORT_MULTICAST_ROUTER, &all_multicast,
                     sizeof(all_multicast));
        result = netlink_commit(netlink, error);
    }
    if (!result)
        fdb_add_port(&bridge->fdb, port->number);
    if (!result && netdev->up)
        note_gate(bridge, port->number, open ? GATE_OPEN : GATE_CLOSED);
    else if (!result || port->attached)
        note_gate(bridge, port->number, GATE_UNKNOWN);
    return result;
}

static void bridge_detach(struct forwarder *forwarder, struct port *port)
{
    struct bridge *bridge = bridge_of(forwarder);

    fdb_remove_port(&bridge->fdb, port);
    bridge->gates[port->number] = GATE_DETACHED;
}

static int move_gates(struct bridge *bridge, const struct spn_plan *plan, enum gate_state goal,
                      struct error *error)
{
    const struct runtime *runtime = bridge->base.runtime;
    int failure = 0;

    PORT_EACH (port, runtime) {
        const enum gate_state gate = bridge->gates[port->number];
        const bool open = spn_portset_has(&plan->branches, port->number);
        if (gate == GATE_DETACHED || gate == goal || open != (goal == GATE_OPEN))
            continue;
        gate_queue(runtime->netlink, port->netdev.index, open);
        /* An interface that has just been deleted forwards nothing, and its event will follow. */
        const int result = netlink_commit_unless(runtime->netlink, ENODEV, error);
        note_gate(bridge, port->number, result ? GATE_UNKNOWN : goal);
        if (result) {
            error_prefix(error, "cannot %s %s: ", open ? "open" : "close", port->netdev.name);
            failure = result;
        }
    }
    return failure;
}

static int bridge_install(struct forwarder *forwarder, const struct spn_plan *plan, bool may_open,
                          struct error *error)
{
    const int result = move_gates(bridge_of(forwarder), plan, GATE_CLOSED, error);

    return result || !may_open ? result : move_gates(bridge_of(forwarder), plan, GATE_OPEN, error);
}

static int bridge_flush(struct forwarder *forwarder, struct error *error)
{
    struct bridge *bridge = bridge_of(forwarder);
    struct spn_portset open = {0};

    PORT_EACH (port, forwarder->runtime) {
        if (bridge->gates[port->number] == GATE_OPEN)
            portset_add(&open, port->number);
    }
    return fdb_flush(&bridge->fdb, open, error);
}

/*
 * Somebody may have opened a gate. Whatever fails, none stays taken for closed without being read,
 * or an install could open another beside it.
 */
static int bridge_reconcile(struct forwarder *forwarder, struct error *error)
{
    struct bridge *bridge = bridge_of(forwarder);
    const int bridge_failure = ensure_bridge(bridge, error);
    int result = bridge_failure;

    PORT_EACH (port, forwarder->runtime) {
        if (port->attached && !bridge_failure)
            result = bridge_attach(forwarder, port, error) ?: result;
        else if (bridge->gates[port->number] == GATE_CLOSED)
            bridge->gates[port->number] = GATE_UNKNOWN;
    }
    return result;
}

static bool bridge_needs_reconcile(const struct forwarder *forwarder, const struct netdev *netdev)
{
    const struct bridge *bridge = bridge_of(forwarder);

    if (netdev->index == bridge->index)
        return netdev->deleted || netdev->up != bridge->up ||
               netdev->mtu != forwarder->runtime->settings.mtu;
    PORT_EACH (port, forwarder->runtime) {
        if (port->attached && port->netdev.index == netdev->index)
            return !netdev->gated || netdev->master != bridge->index ||
                   (netdev->carrier &&
                    netdev->running != (bridge->gates[port->number] == GATE_OPEN));
    }
    return false;
}

static int bridge_clear_port(struct netlink *netlink, const struct netdev *netdev,
                             struct error *error)
{
    return gate_remove(netlink, netdev, error)
        ?: filter_clear(netlink, netdev->index, PRIORITY_GUARD, error)
        ?: filter_clear(netlink, netdev->index, PRIORITY_OWN_CONTROL, error);
}

static int bridge_close_port(struct netlink *netlink, const struct netdev *netdev,
                             struct error *error)
{
    if (netdev->role == ROLE_PORT && netdev->bridged) {
        fdb_queue_no_backup(netlink, netdev->index);
        gate_queue(netlink, netdev->index, false);
    }
    return netlink_commit(netlink, error);
}

const struct forwarder_driver bridge_forwarder = {
    .size = sizeof(struct bridge),
    .in_kernel = true,
    .interface_kind = NETDEV_BRIDGE,
    .check_interface = bridge_check_interface,
    .open = bridge_open,
    .close = bridge_close,
    .attach = bridge_attach,
    .detach = bridge_detach,
    .install = bridge_install,
    .flush = bridge_flush,
    .reconcile = bridge_reconcile,
    .needs_reconcile = bridge_needs_reconcile,
    .clear_port = bridge_clear_port,
    .close_port = bridge_close_port,
};
