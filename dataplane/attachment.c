#include "dataplane/attachment.h"

#include <string.h>
#include <syslog.h>

#include "dataplane/access/member.h"
#include "dataplane/cleanup.h"
#include "dataplane/netlink/driver.h"
#include "dataplane/netlink/filter.h"
#include "dataplane/port/multicast.h"
#include "dataplane/port/suitability.h"
#include "lib/base/text.h"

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

    return carrier_is_up(&port->carrier, netdev) &&
           (!netdev->dormant || port->runtime->encapsulates);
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
            .carrier_changes = netdev->nonce + carrier_changes(&port->carrier, netdev),
            .mtu = netdev->mtu,
            .speed_mbps = port->state.speed_mbps,
        };
        memcpy(state.mac, netdev->mac, sizeof(state.mac));
    } else if (*port->refusal.message) {
        text_format(state.absence, "%s", port->refusal.message);
    }
    if (state.carrier &&
        (!port->state.carrier || state.carrier_changes != port->state.carrier_changes))
        state.speed_mbps = driver_speed(port->runtime->netlink, netdev);
    port_report(port, &state);
}

void attachment_detach(struct forwarder *forwarder, struct port *port)
{
    if (port->attached)
        forwarder->driver->detach(forwarder, port);
    carrier_close(&port->carrier);
    port->attached = port->joined = false;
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

static int check_netdev(const struct runtime *runtime, const struct netdev *netdev,
                        struct error *error)
{
    if (!netdev->index)
        return 0;
    const int result =
        member_check_owner(runtime, netdev, error)
            ?: suitability_check(runtime->netlink, netdev, !runtime->encapsulates, error);
    if (result || netdev->role == ROLE_PORT)
        return result;
    return filter_check_vacant(runtime->netlink, netdev->index, error);
}

int attachment_check(const struct runtime *runtime, const struct port_settings *settings,
                     struct netdev *found, struct error *error)
{
    *found = (struct netdev){0};
    if (settings->device[0] && !runtime->in_kernel)
        return 0;
    const int result = netdev_get(runtime->netlink, settings->name, found, error);
    return result ? result : check_netdev(runtime, found, error);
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

static int watch_carrier(struct port *port, struct error *error)
{
    if (port_is_device(port))
        return 0;
    return carrier_update(&port->carrier, port->runtime->netlink, &port->netdev, error);
}

/*
 * Only once, since each time has the driver write the NIC's filters anew. A NIC that sleeps for
 * want of a cable, or is being reset, counts as absent, and is asked again when it has carrier.
 */
static int join_multicast(struct port *port, struct error *error)
{
    const int result =
        port->joined ? 0 : multicast_join(port->runtime->netlink, &port->netdev, error);

    port->joined = !result;
    return result == -ENODEV ? 0 : result;
}

/* An interface that was an access port first stops being one. */
static int mark(struct port *port, struct error *error)
{
    struct netlink *netlink = port->runtime->netlink;
    struct netdev *netdev = &port->netdev;
    int result = 0;

    if (member_is_marked(netdev))
        result = member_release(netlink, netdev, netdev->bridged, error);
    return result ? result : netdev_mark(netlink, netdev, ROLE_PORT, error);
}

static int set_up(struct forwarder *forwarder, struct port *port, struct error *error)
{
    int result = check_netdev(port->runtime, &port->netdev, error);

    if (result == -EINVAL) /* a port in use may have become unsuitable, as a bond can */
        attachment_withdraw(forwarder, port);
    if (!result)
        result = mark(port, error);
    if (!result)
        result = cleanup_clear_port(port->runtime, &port->netdev, error);
    if (!result)
        result = join_multicast(port, error);
    if (!result)
        result = watch_carrier(port, error);
    return result ? result : attach(forwarder, port, error);
}

static void note_arrival(const struct port *port)
{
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
    *port->refusal.message = '\0';
    if (!netdev.index)
        return 0;

    const bool was_attached = port->attached;
    result = set_up(forwarder, port, error);
    if (port->attached && !was_attached)
        note_arrival(port);
    else if (!port->attached && result != -ENODEV)
        port->refusal = *error;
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

    const int unread = watch_carrier(port, &(struct error){0}); /* reconciling meets it again */
    report(port);
    if (unread || (port->netdev.carrier && !port->joined))
        return true;
    /* Somebody else's bridge would flood the frames that an encapsulating forwarder drops. */
    return port->netdev.bridged && port->runtime->encapsulates;
}
