#include "dataplane/host/host.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/access/selection.h"
#include "dataplane/base/access_rule.h"
#include "dataplane/base/encapsulation.h"
#include "dataplane/host/inspection.h"
#include "dataplane/netlink/netlink.h"
#include "dataplane/tc/tunnel.h"

static struct host_link find_or_foresee(const struct host_links *links, const char *name)
{
    const struct host_link *found = links_find(links, name);
    struct host_link foreseen = {.netdev.index = -1};

    snprintf(foreseen.netdev.name, sizeof(foreseen.netdev.name), "%s", name);
    return found ? *found : foreseen;
}

void inspection_prepare(struct inspection *inspection)
{
    const struct dataplane_settings *settings = inspection->settings;
    const struct host_links *links = &inspection->links;
    const bool bridges = inspection_uses(inspection, FORWARDER_BRIDGE);
    struct netdev *interface = &inspection->interface.netdev;

    for (size_t i = 0; i < DATAPLANE_MAX_PORTS; i++) {
        const struct port_settings *port = &settings->ports[i];
        const struct host_link *link = links_find(links, port->name);

        if (link && !*port->device)
            inspection->ports[inspection->port_count++] = link;
    }
    inspection->vtep = find_or_foresee(links, TUNNEL_VTEP_NAME);
    inspection->interface = find_or_foresee(links, settings->interface);
    interface->mtu = settings->mtu - (bridges ? 0 : ENCAPSULATION_SIZE);
    inspection->local = find_or_foresee(
        links, settings->access.bridged && !bridges ? LOCAL_HELPER_NAME : settings->interface);
    if (inspection_interface_is_bridge(inspection))
        inspection->bridge = &inspection->interface;
    else if (interface->bridged)
        inspection->bridge = links_at(links, interface->master);
}

static bool is_port(const struct dataplane_settings *settings, const struct netdev *netdev)
{
    for (size_t i = 0; i < DATAPLANE_MAX_PORTS; i++)
        if (strcmp(settings->ports[i].name, netdev->name) == 0)
            return true;
    return false;
}

static bool is_candidate(const struct dataplane_settings *settings, const struct netdev *netdev)
{
    return !is_port(settings, netdev) &&
           !selection_check(settings->interface, netdev, &(struct error){0});
}

const struct access_rule *inspection_rule_of(const struct inspection *inspection,
                                             const struct host_link *link)
{
    const struct dataplane_settings *settings = inspection->settings;
    const struct access_rule *rule = access_rule_find(&settings->access, link->netdev.name);

    if (!rule || !is_candidate(settings, &link->netdev))
        return NULL;
    if (access_rule_is_pattern(rule) &&
        !selection_is_free(&link->netdev, inspection->interface.netdev.index))
        return NULL;
    return rule;
}

bool inspection_is_access_port(const struct inspection *inspection, const struct host_link *link)
{
    if (inspection->bridge && link->netdev.master == inspection->bridge->netdev.index)
        return link->netdev.role != ROLE_PORT && is_candidate(inspection->settings, &link->netdev);
    return inspection_rule_of(inspection, link) != NULL;
}

/* A firewall that can never be read must not hide the other warnings. */
static int check_firewall(const struct inspection *inspection, struct host_findings *findings,
                          struct error *error)
{
    const int result = inspect_paths(inspection, error);

    findings->saw_firewall = !result;
    if (result == -ENOMEM || result == -ENOBUFS || result == -EAGAIN)
        return result;
    if (result && result != -EPERM)
        host_warn(inspection->warnings, "the firewall cannot be checked: %s", error->message);
    return 0;
}

static int run_checks(struct inspection *inspection, struct host_findings *findings,
                      struct error *error)
{
    inspection_prepare(inspection);

    const int result =
        inspect_refusals(inspection, error) ?: check_firewall(inspection, findings, error) ?: inspect_reverse_path(inspection, error);
    if (result)
        return result;
    inspect_interfaces(inspection);
    inspect_managers(inspection);
    inspect_stacks(inspection);
    return inspect_filters(inspection, error) ?: inspect_access_ports(inspection, error);
}

int host_inspect(const struct dataplane_settings *settings, struct host_findings *findings,
                 struct error *error)
{
    struct inspection inspection = {.settings = settings, .warnings = &findings->warnings};

    *findings = (struct host_findings){0};
    const int result = netlink_open(&inspection.netlink, error)
                           ?: links_read(&inspection.links, inspection.netlink, error)
                           ?: run_checks(&inspection, findings, error);
    if (result)
        error_prefix(error, "cannot check the host's settings: ");
    free(inspection.links.items);
    netlink_close(inspection.netlink);
    return result;
}
