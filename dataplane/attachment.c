#include "dataplane/attachment.h"

#include <string.h>
#include <syslog.h>

#include "dataplane/cleanup.h"
#include "dataplane/netlink/filter.h"

/* Whether the port has a kernel interface, now or later. A device on the fast path has none. */
static bool port_has_netdev(const struct port *port)
{
    return !port_is_device(port) || port->runtime->in_kernel;
}

/*
 * A bridge cannot use an interface that is kept dormant, as a VLAN is while its parent is closed.
 * That counts as a lost carrier, so it costs the one link and not the router.
 */
static bool has_link(const struct port *port)
{
    const struct netdev *netdev = &port->netdev;

    return netdev->carrier && (!netdev->dormant || port->runtime->encapsulates);
}

/* A device's driver reports the device's state, and keeps its TAP up. */
static void report(struct port *port)
{
    const struct netdev *netdev = &port->netdev;
    struct port_state state = {0};

    if (port_is_device(port))
        return;
    if (port->attached) {
        state = (struct port_state){
            .present = true,
            .carrier = has_link(port),
            .carrier_changes = netdev->nonce + netdev->carrier_changes,
            .mtu = netdev->mtu,
            .speed_mbps = port->state.speed_mbps,
        };
        memcpy(state.mac, netdev->mac, sizeof(state.mac));
    }
    if (state.carrier &&
        (!port->state.carrier || state.carrier_changes != port->state.carrier_changes))
        state.speed_mbps = netdev_speed(port->runtime->netlink, netdev);
    port_report(port, &state);
}

void attachment_detach(struct forwarder *forwarder, struct port *port)
{
    if (port->attached)
        forwarder->driver->detach(forwarder, port);
    carrier_close(&port->carrier);
    port->attached = false;
    port->netdev = (struct netdev){0};
}

void attachment_withdraw(struct forwarder *forwarder, struct port *port)
{
    struct netlink *netlink = port->runtime->netlink;
    const struct netdev held = port->netdev;
    struct netdev netdev;
    struct error error;

    attachment_detach(forwarder, port);
    if (held.role != ROLE_PORT)
        return;
    int result = netdev_get_by_index(netlink, held.index, &netdev, &error);
    if (!result && netdev.nonce == held.nonce)
        result = cleanup_withdraw_port(netlink, &netdev, &error);
    if (!result || result == -ENODEV)
        return;
    runtime_log(port->runtime, LOG_ERR, "cannot withdraw from %s: %s", held.name, error.message);
    port->runtime->cleanup_pending = true;
}

static int check_netdev(struct netlink *netlink, const struct netdev *netdev, struct error *error)
{
    if (!netdev->index || netdev->role == ROLE_PORT)
        return 0;
    if (!netdev->ethernet)
        return FAIL(error, EINVAL,
                    "this kind of interface cannot be a port: it carries no Ethernet frames; "
                    "make a VXLAN or gretap device over it the port");
    if (netdev->kind == NETDEV_BRIDGE || netdev->role != ROLE_NONE)
        return FAIL(error, EINVAL, "this kind of interface cannot be a port");
    return filter_check_vacant(netlink, netdev->index, error);
}

int attachment_check(const struct runtime *runtime, const struct port_settings *settings,
                     struct netdev *found, struct error *error)
{
    *found = (struct netdev){0};
    if (settings->device[0] && !runtime->in_kernel)
        return 0;
    const int result = netdev_get(runtime->netlink, settings->name, found, error);
    return result ? result : check_netdev(runtime->netlink, found, error);
}

void attachment_restore(const struct runtime *runtime, const struct netdev *found)
{
    struct netlink *netlink = runtime->netlink;
    struct netdev netdev;
    struct error error;

    if (!found->index || found->role != ROLE_NONE)
        return;
    int result = netdev_get_by_index(netlink, found->index, &netdev, &error);
    if (!result && netdev.index && found->all_multicast) {
        netdev_queue_flag(netlink, netdev.index, IFF_ALLMULTI, true);
        result = netlink_commit(netlink, &error);
    }
    if (!result && netdev.index && netdev.master != found->master)
        result = netdev_set_master(netlink, netdev.index, found->master, &error);
    if (result)
        runtime_log(runtime, LOG_ERR, "cannot put %s back as it was: %s", found->name,
                    error.message);
    else if (netdev.index && netdev.master != found->master)
        runtime_log(runtime, LOG_WARNING,
                    "%s is back under its master, with default settings there", found->name);
}

static int attach(struct forwarder *forwarder, struct port *port, struct error *error)
{
    const int result = port->attached ? 0 : forwarder->driver->attach(forwarder, port, error);

    port->attached = !result;
    return result;
}

static int set_up(struct forwarder *forwarder, struct port *port, struct error *error)
{
    int result = check_netdev(port->runtime->netlink, &port->netdev, error);

    if (!result)
        result = netdev_mark(port->runtime->netlink, &port->netdev, ROLE_PORT, error);
    if (!result)
        result = cleanup_clear_port(port->runtime, &port->netdev, error);
    return result ? result : attach(forwarder, port, error);
}

static void note_arrival(struct port *port)
{
    if (port->netdev.reports_late && !port_is_device(port))
        carrier_open(&port->carrier, &port->netdev);
    if (!port->netdev.up)
        runtime_log(port->runtime, LOG_INFO, "port %s is down, and is used once it is set up",
                    port->netdev.name);
}

/* An interface that has been given another port's name must first stop being the port it was. */
static bool release_from_others(struct forwarder *forwarder, const struct port *port, int index)
{
    PORT_EACH (other, port->runtime) {
        if (index && other != port && other->netdev.index == index) {
            attachment_withdraw(forwarder, other);
            report(other);
            return true;
        }
    }
    return false;
}

/* Finds the interface that has the port's name now, and sets it up. */
static int follow(struct forwarder *forwarder, struct port *port, struct error *error)
{
    struct netdev netdev;
    int result = netdev_get(port->runtime->netlink, port->settings.name, &netdev, error);

    if (!result && release_from_others(forwarder, port, netdev.index))
        result = netdev_get(port->runtime->netlink, port->settings.name, &netdev, error);
    if (result)
        return result;
    if (netdev.index != port->netdev.index || netdev.nonce != port->netdev.nonce)
        attachment_withdraw(forwarder, port);
    port->netdev = netdev;
    if (!netdev.index)
        return 0;

    const bool was_attached = port->attached;
    result = set_up(forwarder, port, error);
    if (port->attached && !was_attached)
        note_arrival(port);
    return result;
}

int attachment_reconcile(struct forwarder *forwarder, struct port *port, struct error *error)
{
    int result = 0;

    if (port_has_netdev(port)) {
        result = follow(forwarder, port, error);
        if (!result && port->driver->reconcile)
            result = port->driver->reconcile(port, error);
        report(port);
    } else {
        result = attach(forwarder, port, error);
    }
    if (result)
        error_prefix(error, "port %s: ", port->settings.name);
    return result;
}

bool attachment_on_event(struct forwarder *forwarder, struct port *port,
                         const struct netdev *netdev)
{
    const bool same_index = netdev->index == port->netdev.index;
    const bool same_name = strcmp(netdev->name, port->settings.name) == 0;

    if (port->driver->needs_reconcile && port->driver->needs_reconcile(port, netdev))
        return true;
    if (!port_has_netdev(port) || (!same_index && !same_name))
        return false;
    /* An event may be older than what we have read, and even be of an earlier interface. */
    if (!port->attached || !same_index || !same_name || netdev->nonce != port->netdev.nonce)
        return true;
    if (netdev->deleted)
        attachment_detach(forwarder, port);
    else if ((int32_t)(netdev->carrier_changes - port->netdev.carrier_changes) >= 0)
        port->netdev = *netdev;
    report(port);
    /* Somebody else's bridge would flood the frames that an encapsulating forwarder drops. */
    return port->netdev.bridged && port->runtime->encapsulates;
}
