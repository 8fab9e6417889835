#include "dataplane/attachment.h"

#include <string.h>
#include <syslog.h>

#include "dataplane/kernel/leftovers.h"
#include "dataplane/netlink/filter.h"

/* Whether the port has a kernel interface, now or later. A device on the fast path has none. */
static bool uses_link(const struct port *port)
{
    return !port_is_device(port) || port->context->settings.forwarder != FORWARDER_DPDK;
}

/* A device's driver reports the device's state, and keeps its TAP up. */
static void report(struct port *port)
{
    const struct link *link = &port->link;
    struct port_state state = {0};

    if (port_is_device(port))
        return;
    if (port->attached) {
        state = (struct port_state){
            .present = true,
            .carrier = link->carrier,
            .carrier_changes = link->nonce + link->carrier_changes,
            .mtu = link->mtu,
            .speed_mbps = port->state.speed_mbps,
        };
        memcpy(state.mac, link->mac, sizeof(state.mac));
    }
    if (state.carrier &&
        (!port->state.carrier || state.carrier_changes != port->state.carrier_changes))
        state.speed_mbps = link_speed(port->context->netlink, link);
    port_report(port, &state);
}

void attachment_end(struct forwarder *forwarder, struct port *port)
{
    if (port->attached)
        forwarder->driver->detach(forwarder, port);
    carrier_close(&port->carrier);
    port->attached = false;
    port->link = (struct link){0};
}

void attachment_withdraw(struct forwarder *forwarder, struct port *port)
{
    struct netlink *netlink = port->context->netlink;
    const struct link held = port->link;
    struct link link;
    struct error error;

    attachment_end(forwarder, port);
    if (held.role != ROLE_PORT)
        return;
    int result = link_get_by_index(netlink, held.index, &link, &error);
    if (!result && link.nonce == held.nonce)
        result = leftovers_withdraw_port(netlink, &link, &error);
    if (!result || result == -ENODEV)
        return;
    context_log(port->context, LOG_ERR, "cannot withdraw from %s: %s", held.name, error.message);
    port->context->untidy = true;
}

static int check_link(struct netlink *netlink, const struct link *link, struct error *error)
{
    if (!link->index || link->role == ROLE_PORT)
        return 0;
    if (!link->ethernet || link->kind == LINK_BRIDGE || link->role != ROLE_NONE)
        return FAIL(error, EINVAL, "this kind of interface cannot be a port");
    return filter_check_vacant(netlink, link->index, error);
}

int attachment_check(const struct context *context, const struct port_settings *settings,
                     struct link *found, struct error *error)
{
    *found = (struct link){0};
    if (settings->device[0] && context->settings.forwarder == FORWARDER_DPDK)
        return 0;
    const int result = link_get(context->netlink, settings->name, found, error);
    return result ? result : check_link(context->netlink, found, error);
}

void attachment_give_back(const struct context *context, const struct link *found)
{
    struct netlink *netlink = context->netlink;
    struct link link;
    struct error error;

    if (!found->index || found->role != ROLE_NONE)
        return;
    int result = link_get_by_index(netlink, found->index, &link, &error);
    if (!result && link.index && found->all_multicast) {
        link_queue_flag(netlink, link.index, IFF_ALLMULTI, true);
        result = netlink_commit(netlink, &error);
    }
    if (!result && link.index && link.master != found->master)
        result = link_set_master(netlink, link.index, found->master, &error);
    if (result)
        context_log(context, LOG_ERR, "cannot put %s back as it was: %s", found->name,
                    error.message);
    else if (link.index && link.master != found->master)
        context_log(context, LOG_WARNING,
                    "%s is back under its master, with default settings there", found->name);
}

static int set_up(struct forwarder *forwarder, struct port *port, struct error *error)
{
    int result = check_link(port->context->netlink, &port->link, error);

    if (!result)
        result = link_mark(port->context->netlink, &port->link, ROLE_PORT, error);
    if (!result)
        result = leftovers_clear_port(port->context, &port->link, error);
    if (!result && !port->attached) {
        result = forwarder->driver->attach(forwarder, port, error);
        port->attached = !result;
    }
    return result;
}

static void note_arrival(struct port *port)
{
    if (port->link.reports_late && !port_is_device(port))
        carrier_open(&port->carrier, &port->link);
    if (!port->link.up)
        context_log(port->context, LOG_INFO, "port %s is down, and is used once it is set up",
                    port->link.name);
}

/* An interface that has been given another port's name must first stop being the port it was. */
static bool release_from_others(struct forwarder *forwarder, const struct port *port, int index)
{
    CONTEXT_PORT_EACH (other, port->context) {
        if (index && other != port && other->link.index == index) {
            attachment_withdraw(forwarder, other);
            report(other);
            return true;
        }
    }
    return false;
}

static int follow(struct forwarder *forwarder, struct port *port, struct error *error)
{
    struct link link;
    int result = link_get(port->context->netlink, port->settings.name, &link, error);

    if (!result && release_from_others(forwarder, port, link.index))
        result = link_get(port->context->netlink, port->settings.name, &link, error);
    if (result)
        return result;
    if (link.index != port->link.index || link.nonce != port->link.nonce)
        attachment_withdraw(forwarder, port);
    port->link = link;
    if (!link.index)
        return 0;

    const bool was_attached = port->attached;
    result = set_up(forwarder, port, error);
    if (port->attached && !was_attached)
        note_arrival(port);
    return result;
}

int attachment_renew(struct forwarder *forwarder, struct port *port, struct error *error)
{
    int result = 0;

    if (uses_link(port)) {
        result = follow(forwarder, port, error);
        if (!result && port->driver->connect)
            result = port->driver->connect(port, error);
        report(port);
    } else if (!port->attached) {
        result = forwarder->driver->attach(forwarder, port, error);
        port->attached = !result;
    }
    if (result)
        error_prefix(error, "port %s: ", port->settings.name);
    return result;
}

bool attachment_hear(struct forwarder *forwarder, struct port *port, const struct link *link)
{
    const bool same_index = link->index == port->link.index;
    const bool same_name = strcmp(link->name, port->settings.name) == 0;

    if (port->driver->disturbed_by && port->driver->disturbed_by(port, link))
        return true;
    if (!uses_link(port) || (!same_index && !same_name))
        return false;
    /* News may be older than what we have read, and even be of an earlier interface. */
    if (!port->attached || !same_index || !same_name || link->nonce != port->link.nonce)
        return true;
    if (link->deleted)
        attachment_end(forwarder, port);
    else if ((int32_t)(link->carrier_changes - port->link.carrier_changes) >= 0)
        port->link = *link;
    report(port);
    /* Another's bridge would pass on what the tc forwarder or the fast path does not. */
    return port->link.bridge && port->context->settings.forwarder != FORWARDER_BRIDGE;
}
