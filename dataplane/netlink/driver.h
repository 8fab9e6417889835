/* What rtnetlink does not cover of an interface: the requests that go to its driver. */
#pragma once

#include <linux/ethtool.h>

#include "dataplane/netlink/netdev.h"

/* Such as "ice" and "0000:3b:00.0". Each is empty if the driver does not say. */
struct driver_identity {
    char name[sizeof(((struct ethtool_drvinfo *)0)->driver)];
    char bus_address[ETHTOOL_BUSINFO_LEN];
};

/* The mode of the switch that an SR-IOV NIC has between its functions. */
enum eswitch_mode {
    ESWITCH_UNKNOWN, /* it has none, or we may not ask */
    ESWITCH_LEGACY,
    ESWITCH_SWITCHDEV,
};

struct driver_identity driver_identify(const struct netlink *netlink, const struct netdev *netdev);
enum eswitch_mode driver_eswitch_mode(const struct driver_identity *driver);

/* In Mbit/s, or 0 if unknown. */
uint32_t driver_speed(const struct netlink *netlink, const struct netdev *netdev);
/* Makes the kernel finish checksums and segmentation before a frame leaves by this interface. */
int driver_disable_offloads(const struct netlink *netlink, const struct netdev *netdev,
                            struct error *error);
/* Adds a multicast address to the interface's filter, or takes it out. This outlasts the process.
 */
int driver_set_multicast(const struct netlink *netlink, const struct netdev *netdev,
                         const uint8_t address[SPN_MAC_SIZE], bool wanted, struct error *error);
