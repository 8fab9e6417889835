/* The bridge forwarder: the ports belong to a Linux bridge, and only the tree's have open gates. */
#include <string.h>
#include <syslog.h>

#include "dataplane/bridge/dummy.h"
#include "dataplane/bridge/fdb.h"
#include "dataplane/bridge/gate.h"
#include "dataplane/bridge/master.h"
#include "dataplane/bridge/option.h"
#include "dataplane/bridge/trunk.h"
#include "dataplane/forwarder/forwarder.h"
#include "dataplane/netlink/filter.h"
#include "lib/base/portset.h"

enum gate_state {
    GATE_DETACHED, /* the port is not in the bridge */
    GATE_CLOSED,
    GATE_OPEN,
    GATE_UNKNOWN, /* a request failed, or the port is down, which hides the gate's state */
};

struct bridge {
    struct forwarder base;
    struct netdev master;
    enum gate_state gates[DATAPLANE_MAX_PORTS];
    struct trunks trunks;
    struct fdb fdb;
    struct dummy dummy;
};

static struct bridge *bridge_of(const struct forwarder *forwarder)
{
    return CONTAINER_OF(forwarder, struct bridge, base);
}

static int bridge_open(struct forwarder *forwarder, struct error *error)
{
    struct bridge *bridge = bridge_of(forwarder);
    int result = dummy_init(&bridge->dummy, forwarder->runtime, error);

    bridge->trunks = (struct trunks){.runtime = forwarder->runtime, .master = &bridge->master};
    if (!result && (result = fdb_open(&bridge->fdb, forwarder->runtime, error)))
        dummy_destroy(&bridge->dummy);
    return result;
}

static void bridge_close(struct forwarder *forwarder)
{
    fdb_close(&bridge_of(forwarder)->fdb);
    dummy_destroy(&bridge_of(forwarder)->dummy);
}

static void set_gate(struct bridge *bridge, spn_port port, enum gate_state state)
{
    struct spn_portset *closed = &bridge->base.runtime->closed_ports;

    bridge->gates[port] = state;
    if (state == GATE_CLOSED)
        portset_add(closed, port);
    else
        portset_remove(closed, port);
}

static void note_gate(struct bridge *bridge, spn_port port, enum gate_state state)
{
    if (state != GATE_OPEN && state != bridge->gates[port])
        fdb_port_closed(&bridge->fdb, port);
    set_gate(bridge, port, state);
}

static struct spn_portset open_ports(const struct bridge *bridge)
{
    struct spn_portset open = {0};

    PORT_EACH (port, bridge->base.runtime) {
        if (bridge->gates[port->number] == GATE_OPEN)
            portset_add(&open, port->number);
    }
    return open;
}

static void update_carrier(struct bridge *bridge)
{
    const struct spn_portset open = open_ports(bridge);

    dummy_follow(&bridge->dummy, !portset_empty(&open));
}

/* Ports */

static bool is_blocked(const struct bridge *bridge, bool running,
                       const struct bridge_port_options *options)
{
    return bridge->master.up && gate_is_overruled(running, options);
}

/* Makes the port a member of the bridge as the tree needs it, and finds the state of its gate. */
static int join(struct bridge *bridge, const struct port *port, enum gate_state *gate,
                struct error *error)
{
    struct netlink *netlink = port->runtime->netlink;
    struct netdev netdev = port->netdev;
    int result = gate_join_bridge(netlink, &netdev, bridge->master.index, error);

    if (!result && port->netdev.master && port->netdev.master != netdev.master)
        runtime_log(port->runtime, LOG_WARNING,
                    "port %s: moved to %s from another master; if that is a bond, make the bond "
                    "the port instead",
                    netdev.name, bridge->master.name);
    if (!result)
        result = options_restore(port->runtime, &netdev, error);
    /* The next install opens it again, and the bridge then takes it afresh. */
    if (!result && is_blocked(bridge, netdev.running, &netdev.options)) {
        gate_queue(netlink, netdev.index, false);
        result = netlink_commit(netlink, error);
        netdev.running = false;
    }
    if (result)
        return result;
    fdb_add_port(&bridge->fdb, port->number);
    if (netdev.up)
        *gate = netdev.running ? GATE_OPEN : GATE_CLOSED;
    return 0;
}

/* No gate holds on a bridge with MST, so our ports wait outside it. */
static int stay_out(struct bridge *bridge, const struct port *port, enum gate_state *gate,
                    struct error *error)
{
    fdb_remove_port(&bridge->fdb, port);
    const int result = gate_leave_bridge(port->runtime->netlink, &port->netdev, error);

    if (!result)
        *gate = GATE_DETACHED;
    return result;
}

static int restore_port(struct bridge *bridge, const struct port *port, struct error *error)
{
    enum gate_state gate = GATE_UNKNOWN;
    const int result = (bridge->master.bridge.mst ? stay_out : join)(bridge, port, &gate, error);

    if (!result || port->attached)
        note_gate(bridge, port->number, gate);
    return result;
}

/* It never joins first, or a bridge without an address of its own would take the dummy's. */
static int restore_dummy(struct bridge *bridge, struct error *error)
{
    int result = 0;

    if (bridge->master.bridge.mst)
        dummy_remove(&bridge->dummy);
    else if (!portset_empty(&bridge->fdb.ports))
        result = dummy_ensure(&bridge->dummy, bridge->master.index, error);
    update_carrier(bridge);
    return result;
}

static void bridge_detach(struct forwarder *forwarder, struct port *port)
{
    struct bridge *bridge = bridge_of(forwarder);

    fdb_remove_port(&bridge->fdb, port);
    set_gate(bridge, port->number, GATE_DETACHED);
}

static int bridge_attach(struct forwarder *forwarder, struct port *port, struct error *error)
{
    struct bridge *bridge = bridge_of(forwarder);
    struct spn_portset added = {0};
    int result = restore_port(bridge, port, error);
    struct error ignored;

    if (spn_portset_has(&bridge->fdb.ports, port->number))
        portset_add(&added, port->number);
    if (!result && (result = trunks_restore(&bridge->trunks, &added, error)))
        bridge_detach(forwarder, port);
    /* Reconciling meets the dummy's failure again, and compares the native VLANs of all ports. */
    if (!result && (restore_dummy(bridge, &ignored) || bridge->master.bridge.vlan_filtering))
        forwarder->in_doubt = true;
    return result;
}

/* Installing */

/* Adds the ports whose gates it has moved to `moved`. */
static int move_gates(struct bridge *bridge, const struct spn_plan *plan, enum gate_state goal,
                      struct spn_portset *moved, struct error *error)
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
        } else {
            portset_add(moved, port->number);
        }
    }
    return failure;
}

/* A link that has just been lost is no failure of this router: the protocol goes round it. */
static int confirm_open(struct bridge *bridge, const struct port *port, struct error *error)
{
    struct error cause;
    const int result =
        port->state.carrier ? gate_confirm_open(port->runtime->netlink, &port->netdev, &cause) : 0;

    if (!result)
        return 0;
    note_gate(bridge, port->number, GATE_UNKNOWN);
    if (result == -ENOLINK) {
        bridge->base.in_doubt = true;
        return 0;
    }
    return FAIL(error, -result, "cannot open %s: %s", port->netdev.name, cause.message);
}

static int bridge_install(struct forwarder *forwarder, const struct spn_plan *plan, bool may_open,
                          struct error *error)
{
    struct bridge *bridge = bridge_of(forwarder);
    struct spn_portset closed = {0}, opened = {0};
    int result = move_gates(bridge, plan, GATE_CLOSED, &closed, error);

    if (!result && may_open)
        result = move_gates(bridge, plan, GATE_OPEN, &opened, error);
    /* Frames flow by now, so reading back adds nothing to an outage. */
    PORTSET_EACH (port, &opened)
        result = confirm_open(bridge, forwarder->runtime->ports[port], error) ?: result;
    update_carrier(bridge);
    return result;
}

static int bridge_flush(struct forwarder *forwarder, struct error *error)
{
    struct bridge *bridge = bridge_of(forwarder);

    return fdb_flush(&bridge->fdb, open_ports(bridge), error);
}

/* Reconciling */

/* No event says that a NIC has room for VLANs again, so that fault is also a failure, to retry. */
static int report_fault(struct bridge *bridge, struct error *error)
{
    const int result = trunks_check_complete(&bridge->trunks, &bridge->fdb.ports, error);
    struct error fault;

    if (master_check_forwarding(&bridge->master, &fault))
        runtime_set_fault(bridge->base.runtime, fault.message);
    else
        runtime_set_fault(bridge->base.runtime, result ? error->message : NULL);
    return result;
}

/*
 * Somebody may have opened a gate. Whatever fails, none stays taken for closed without being read,
 * or an install could open another beside it.
 */
static int bridge_reconcile(struct forwarder *forwarder, struct error *error)
{
    struct bridge *bridge = bridge_of(forwarder);
    const int master_failure = master_ensure(&bridge->master, forwarder->runtime, error);
    int result = master_failure;

    PORT_EACH (port, forwarder->runtime) {
        if (port->attached && !master_failure) {
            const int failure = restore_port(bridge, port, error);
            if (failure)
                error_prefix(error, "port %s: ", port->netdev.name);
            result = failure ?: result;
        } else if (bridge->gates[port->number] == GATE_CLOSED) {
            set_gate(bridge, port->number, GATE_UNKNOWN);
        }
    }
    if (master_failure)
        return master_failure;

    const int unread = trunks_restore(&bridge->trunks, &bridge->fdb.ports, error);
    if (!unread)
        trunks_check_native(&bridge->trunks, &bridge->fdb.ports);
    result = report_fault(bridge, error) ?: unread ?: result;
    return restore_dummy(bridge, error) ?: result;
}

static const struct port *attached_port(const struct bridge *bridge, int index)
{
    PORT_EACH (port, bridge->base.runtime) {
        if (port->attached && port->netdev.index == index)
            return port;
    }
    return NULL;
}

static bool bridge_needs_reconcile(const struct forwarder *forwarder, const struct netdev *netdev)
{
    const struct bridge *bridge = bridge_of(forwarder);
    const struct netdev *master = &bridge->master;
    const struct port *port = attached_port(bridge, netdev->index);

    if (netdev->index == master->index || strcmp(netdev->name, master->name) == 0)
        return master_needs_reconcile(master, netdev);
    if (!port && netdev->has_switch_id) /* it may have joined a bond that is a port */
        return netdev->master && !netdev->bridged;
    if (!port)
        return dummy_needs_reconcile(&bridge->dummy, master->index, netdev);
    if (master->bridge.mst)
        return netdev->bridged;
    return !netdev->gated || netdev->master != master->index ||
           (netdev->carrier && netdev->running != (bridge->gates[port->number] == GATE_OPEN));
}

static bool bridge_may_loop(const struct forwarder *forwarder, const struct netdev *netdev)
{
    const struct netdev *master = &bridge_of(forwarder)->master;

    return netdev->index == master->index && netdev->bridge.mst && !master->bridge.mst;
}

static bool bridge_port_needs_reconcile(const struct forwarder *forwarder,
                                        const struct bridge_port *report)
{
    const struct bridge *bridge = bridge_of(forwarder);
    const struct port *port = attached_port(bridge, report->index);

    if (port && (!options_suit_tree(&report->options) ||
                 is_blocked(bridge, report->running, &report->options)))
        return true;
    return trunks_need_reconcile(&bridge->trunks, port, report);
}

/* Cleaning up */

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
    .check_interface = master_check,
    .open = bridge_open,
    .close = bridge_close,
    .attach = bridge_attach,
    .detach = bridge_detach,
    .install = bridge_install,
    .flush = bridge_flush,
    .reconcile = bridge_reconcile,
    .needs_reconcile = bridge_needs_reconcile,
    .may_loop = bridge_may_loop,
    .bridge_port_needs_reconcile = bridge_port_needs_reconcile,
    .clear_port = bridge_clear_port,
    .close_port = bridge_close_port,
};
