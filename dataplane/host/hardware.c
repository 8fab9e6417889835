/* What the daemon refuses of the kernel and of the ports, and what a port's NIC may refuse. */
#include <limits.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "dataplane/ethdev/pci.h"
#include "dataplane/host/inspection.h"
#include "dataplane/netlink/driver.h"
#include "dataplane/port/suitability.h"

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
void inspect_virtual_functions(const struct inspection *inspection)
{
    for (uint32_t i = 0; i < inspection->port_count; i++) {
        const struct netdev *port = &inspection->ports[i]->netdev;
        const struct driver_identity driver = driver_identify(inspection->netlink, port);

        if (is_virtual_function(&driver))
            host_warn(inspection->warnings,
                      "port %s is an SR-IOV function, which may pass hellos and drop data; unless "
                      "that is done, run where its physical function is: ip link set PF vf NUMBER "
                      "spoofchk off%s",
                      port->name, inspection_uses(inspection, FORWARDER_BRIDGE) ? " trust on" : "");
    }
}
