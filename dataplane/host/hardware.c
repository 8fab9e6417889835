/* What the daemon refuses of the kernel and of the ports, and what lies below a port. */
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "dataplane/ethdev/pci.h"
#include "dataplane/host/inspection.h"
#include "dataplane/netlink/driver.h"
#include "dataplane/port/suitability.h"

enum {
    MAX_DEPTH = 8
};

int inspect_refusals(const struct inspection *inspection, struct error *error)
{
    const bool bridged = inspection_uses(inspection, FORWARDER_BRIDGE);

    if (netdev_check_marks(inspection->netlink, error))
        host_warn(inspection->warnings, "%s", error->message);
    for (uint32_t i = 0; i < inspection->port_count; i++) {
        const struct netdev *port = &inspection->ports[i]->netdev;
        const int result = suitability_check(inspection->netlink, port, bridged, error);

        if (result == -EINVAL)
            host_warn(inspection->warnings, "the daemon refuses port %s: %s", port->name,
                      error->message);
        else if (result)
            return result;
    }
    return 0;
}

/* A virtual machine sees no physical function, so there only the driver tells. */
static bool is_virtual_function(const struct driver_identity *driver)
{
    static const char *const names[] = {"i40evf", "iavf", "igbvf", "ixgbevf"};
    char path[PATH_MAX];

    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strcmp(driver->name, names[i]) == 0)
            return true;
    snprintf(path, sizeof(path), PCI_DEVICES "/%s/physfn", driver->bus_address);
    return access(path, F_OK) == 0;
}

/* A function cannot read these settings of its own. Only a bridge needs other hosts' unicast. */
static void check_function(const struct inspection *inspection, const struct netdev *netdev)
{
    const struct driver_identity driver = driver_identify(inspection->netlink, netdev);

    if (is_virtual_function(&driver))
        host_warn(inspection->warnings,
                  "%s is an SR-IOV function, which may pass hellos and drop data; unless that is "
                  "done, run where its physical function is: ip link set PF vf NUMBER spoofchk "
                  "off%s",
                  netdev->name, inspection_uses(inspection, FORWARDER_BRIDGE) ? " trust on" : "");
}

static void check_bond(const struct inspection *inspection, const struct netdev *bond)
{
    if (bond->sends_copies)
        host_warn(inspection->warnings,
                  "the bond %s is in mode broadcast, so hosts get each frame once for each of its "
                  "members; use another mode, or make each member a port",
                  bond->name);
    if (bond->ignores_carrier)
        host_warn(inspection->warnings,
                  "the bond %s does not watch its links, and goes on sending into one that is "
                  "cut; run: ip link set %s type bond miimon 100",
                  bond->name, shell_word(bond->name).text);
}

/* `link` may be NULL. The dump is not of one moment, so the depth is bounded as the kernel's is. */
static void check_stack(const struct inspection *inspection, const struct host_link *link,
                        int depth)
{
    if (!link || depth > MAX_DEPTH)
        return;

    const struct netdev *netdev = &link->netdev;
    if (netdev->kind == NETDEV_BOND) {
        check_bond(inspection, netdev);
        LINK_EACH (member, &inspection->links)
            if (member->netdev.master == netdev->index)
                check_stack(inspection, member, depth + 1);
    } else if (netdev->stacking == STACKED_NOT) {
        check_function(inspection, netdev);
    } else if (!netdev->lower.elsewhere) {
        check_stack(inspection, links_at(&inspection->links, netdev->lower.index), depth + 1);
    }
}

void inspect_stacks(const struct inspection *inspection)
{
    for (uint32_t i = 0; i < inspection->port_count; i++)
        check_stack(inspection, inspection->ports[i], 0);
}
