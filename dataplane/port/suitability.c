/*
 * A bridge hands its forwarding to any switch chip that has its ports, also by way of a bond or a
 * VLAN, and cannot be told not to. No gate holds there. The kernel passes a port's state to the
 * chip later, from a work queue, so we would confirm a close while frames still cross. And a closed
 * port is "disabled", in which state many chips pass no hello.
 */
#include "dataplane/port/suitability.h"

#include <string.h>

#include "dataplane/netlink/driver.h"

struct switch_search {
    struct netlink *netlink;
    const struct netdev *port;
    bool under_vlan;
};

/* These always have a switch id, and bridge in hardware only in switchdev mode, if at all. */
static bool is_nic(const struct driver_identity *driver)
{
    static const char *const names[] = {"bnxt_en", "i40e", "ice", "ixgbe", "mlx5_core", "nfp"};

    for (size_t i = 0; i < COUNT_OF(names); i++)
        if (strcmp(driver->name, names[i]) == 0)
            return true;
    return false;
}

static int check_switch(const struct switch_search *search, const struct netdev *netdev,
                        struct error *error)
{
    const struct driver_identity driver = driver_identify(search->netlink, netdev);

    if (!*driver.name)
        return FAIL(error, EAGAIN, "the driver of %s does not answer, as during a reset",
                    netdev->name);

    const enum eswitch_mode mode = driver_eswitch_mode(&driver);
    if (mode == ESWITCH_LEGACY || (mode == ESWITCH_UNKNOWN && is_nic(&driver)))
        return 0;
    if (search->under_vlan && strcmp(driver.name, "dsa") == 0)
        return 0; /* DSA leaves the bridging of a VLAN device to the kernel */

    const bool itself = netdev->index == search->port->index;
    return FAIL(error, EINVAL,
                "%s%s belongs to a hardware switch, where a closed port may go on forwarding, or "
                "pass no hellos; use 'forwarder: tc' on every router%s",
                itself ? "it" : netdev->name, itself ? "" : ", below it,",
                mode == ESWITCH_SWITCHDEV ? ", or the NIC's eswitch mode 'legacy'" : "");
}

static int check_offload(void *context, const struct netdev *netdev, struct error *error)
{
    struct switch_search search = *(const struct switch_search *)context;
    struct netdev lower;

    if (netdev->has_switch_id)
        return check_switch(&search, netdev, error);
    if (netdev->kind == NETDEV_BOND)
        return netdev_each_member(search.netlink, netdev->index, check_offload, &search, error);
    if (netdev->stacking != STACKED_VLAN || netdev->lower.elsewhere)
        return 0;
    search.under_vlan = true;
    return netdev_get_at(search.netlink, netdev->lower, &lower, error)
               ?: check_offload(&search, &lower, error);
}

int suitability_check(struct netlink *netlink, const struct netdev *netdev, bool bridged,
                      struct error *error)
{
    if (!netdev->ethernet)
        return FAIL(error, EINVAL,
                    "this kind of interface cannot be a port: it carries no Ethernet frames; "
                    "make a VXLAN or gretap device over it the port");
    if (netdev->kind == NETDEV_BRIDGE || netdev->role == ROLE_INTERFACE ||
        netdev->role == ROLE_HELPER)
        return FAIL(error, EINVAL, "this kind of interface cannot be a port");
    if (!bridged)
        return 0;
    return check_offload(&(struct switch_search){.netlink = netlink, .port = netdev}, netdev,
                         error);
}
