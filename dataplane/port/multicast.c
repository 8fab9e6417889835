#include "dataplane/port/multicast.h"

#include "dataplane/base/encapsulation.h"
#include "dataplane/netlink/driver.h"

static int set_both(const struct netlink *netlink, const struct netdev *port, bool wanted,
                    struct error *error)
{
    static const uint8_t control[] = {SPN_CONTROL_MAC}, data[] = {ENCAPSULATION_GROUP_MAC};

    return driver_set_multicast(netlink, port, control, wanted, error)
               ?: driver_set_multicast(netlink, port, data, wanted, error);
}

int multicast_join(const struct netlink *netlink, const struct netdev *port, struct error *error)
{
    return set_both(netlink, port, true, error);
}

int multicast_leave(const struct netlink *netlink, const struct netdev *port, struct error *error)
{
    const int result = set_both(netlink, port, false, error);

    /* A NIC that is being reset says so too, and two addresses too many do it no harm. */
    return result == -ENODEV ? 0 : result;
}
