/* A router may have hundreds of access ports that are set alike, so each check warns of one. */
#include "dataplane/access/selection.h"
#include "dataplane/base/access_rule.h"
#include "dataplane/host/inspection.h"

/* Returns whether it has warned. */
typedef bool access_check_fn(const struct inspection *inspection, const struct host_link *link);

static bool check_address(const struct inspection *inspection, const struct host_link *link)
{
    if (!*link->address || !inspection_rule_of(inspection, link))
        return false;
    host_warn(inspection->warnings,
              "access port %s has the address %s, which does not work on a port of a bridge; move "
              "its addresses to %s, or take it out of 'access-ports'",
              link->netdev.name, link->address, inspection->interface.netdev.name);
    return true;
}

static bool check_mtu(const struct inspection *inspection, const struct host_link *link)
{
    const struct netdev *interface = &inspection->interface.netdev, *port = &link->netdev;

    if (port->mtu >= interface->mtu || !inspection_rule_of(inspection, link))
        return false;
    host_warn(inspection->warnings,
              "access port %s has an MTU of %u but %s %u, so large frames do not get to its hosts; "
              "run: ip link set %s mtu %u",
              port->name, port->mtu, interface->name, interface->mtu, shell_word(port->name).text,
              interface->mtu);
    return true;
}

static bool check_unicast(const struct inspection *inspection, const struct host_link *link)
{
    if (!link->netdev.filters_unicast || !inspection_rule_of(inspection, link))
        return false;
    host_warn(inspection->warnings,
              "access port %s gets only the unicast for its own address, so other hosts' is lost; "
              "use a VLAN or a macvlan in mode passthru",
              link->netdev.name);
    return true;
}

static bool check_upper(const struct inspection *inspection, const struct host_link *link)
{
    const struct netdev *upper = &link->netdev;
    const struct host_link *port = upper->lower.index && !upper->lower.elsewhere
                                       ? links_at(&inspection->links, upper->lower.index)
                                       : NULL;

    if (!port || !inspection_rule_of(inspection, port))
        return false;
    host_warn(inspection->warnings, "%s is stacked on access port %s, which %s; stack it on %s",
              upper->name, port->netdev.name,
              upper->stacking == STACKED_VLAN ? "makes it dormant whenever it stands by"
                                              : "therefore cannot join a bridge",
              inspection->interface.netdev.name);
    return true;
}

static int check_refusals(const struct inspection *inspection, struct error *error)
{
    const struct dataplane_settings *settings = inspection->settings;

    LINK_EACH (link, &inspection->links) {
        const struct access_rule *rule = access_rule_find(&settings->access, link->netdev.name);

        if (!rule || access_rule_is_pattern(rule))
            continue;

        const int result =
            selection_check(settings->interface, &link->netdev, error)
                ?: selection_check_hardware(inspection->netlink, &link->netdev, error);
        if (result == -EINVAL)
            host_warn(inspection->warnings, "the daemon refuses access port %s: %s", rule->name,
                      error->message);
        else if (result)
            return result;
    }
    return 0;
}

int inspect_access_ports(const struct inspection *inspection, struct error *error)
{
    static access_check_fn *const checks[] = {check_address, check_mtu, check_unicast, check_upper};

    for (size_t i = 0; i < COUNT_OF(checks); i++)
        LINK_EACH (link, &inspection->links)
            if (checks[i](inspection, link))
                break;
    return check_refusals(inspection, error);
}
