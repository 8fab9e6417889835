#include "dataplane/netlink/driver.h"

#include <linux/devlink.h>
#include <linux/genetlink.h>
#include <linux/sockios.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>

#include "dataplane/base/blocking.h"
#include "dataplane/netlink/netlink.h"

static int ask(const struct netlink *netlink, const struct netdev *netdev, unsigned long command,
               struct ifreq request)
{
    memcpy(request.ifr_name, netdev->name, sizeof(request.ifr_name));
    blocking_begin(command == SIOCETHTOOL ? "ethtool" : "a driver");
    const int result = ioctl(netlink_descriptor(netlink), command, &request);
    blocking_end();
    return result;
}

int driver_set_multicast(const struct netlink *netlink, const struct netdev *netdev,
                         const uint8_t address[SPN_MAC_SIZE], bool wanted, struct error *error)
{
    struct ifreq request = {0};

    memcpy(request.ifr_hwaddr.sa_data, address, SPN_MAC_SIZE);
    /* The first says that it has no filter, and the second that the address was not in it. */
    if (ask(netlink, netdev, wanted ? SIOCADDMULTI : SIOCDELMULTI, request) == 0 ||
        errno == EINVAL || errno == ENOENT)
        return 0;
    return FAIL(error, errno, "cannot change its multicast addresses: %s", strerror(errno));
}

/* ethtool */

static int ethtool(const struct netlink *netlink, const struct netdev *netdev, void *command)
{
    return ask(netlink, netdev, SIOCETHTOOL, (struct ifreq){.ifr_data = command});
}

struct driver_identity driver_identify(const struct netlink *netlink, const struct netdev *netdev)
{
    struct ethtool_drvinfo command = {.cmd = ETHTOOL_GDRVINFO};
    struct driver_identity driver = {0};

    if (ethtool(netlink, netdev, &command) == 0) {
        memcpy(driver.name, command.driver, sizeof(driver.name) - 1);
        memcpy(driver.bus_address, command.bus_info, sizeof(driver.bus_address) - 1);
    }
    return driver;
}

uint32_t driver_speed(const struct netlink *netlink, const struct netdev *netdev)
{
    struct ethtool_cmd command = {.cmd = ETHTOOL_GSET};

    if (ethtool(netlink, netdev, &command) < 0)
        return 0;
    /* ethtool_cmd_speed overflows an int when the speed is unknown. */
    const uint32_t speed = (uint32_t)command.speed_hi << 16 | command.speed;
    return speed == (uint32_t)SPEED_UNKNOWN ? 0 : speed;
}

int driver_disable_offloads(const struct netlink *netlink, const struct netdev *netdev,
                            struct error *error)
{
    /* Segmentation offload depends on this one, and goes with it. */
    struct ethtool_value command = {.cmd = ETHTOOL_STXCSUM, .data = 0};

    if (ethtool(netlink, netdev, &command) < 0)
        return FAIL(error, errno, "cannot turn off checksum offload: %s", strerror(errno));
    return 0;
}

/* devlink */

/* The one number that is wanted of a reply over generic netlink. */
struct wanted_number {
    int attribute;
    bool found;
    uint16_t value;
};

static int keep_number(void *context, struct nlmsghdr *reply, struct error *error)
{
    struct wanted_number *wanted = context;
    const struct nlattr *attribute = nlmsg_find_attr(reply, GENL_HDRLEN, wanted->attribute);

    (void)error;
    wanted->found = attribute != NULL;
    wanted->value = attribute ? nla_get_u16(attribute) : 0;
    return 0;
}

static struct nl_msg *queue_generic(struct netlink *netlink, uint16_t family, uint8_t command)
{
    const struct genlmsghdr header = {.cmd = command, .version = 1};

    return netlink_queue(netlink, family, 0, &header, sizeof(header));
}

enum eswitch_mode driver_eswitch_mode(const struct driver_identity *driver)
{
    struct wanted_number family = {.attribute = CTRL_ATTR_FAMILY_ID};
    struct wanted_number mode = {.attribute = DEVLINK_ATTR_ESWITCH_MODE};
    struct netlink *netlink;
    struct error ignored;

    if (netlink_open_for(&netlink, NETLINK_GENERIC, &ignored))
        return ESWITCH_UNKNOWN;
    nla_put_string(queue_generic(netlink, GENL_ID_CTRL, CTRL_CMD_GETFAMILY), CTRL_ATTR_FAMILY_NAME,
                   DEVLINK_GENL_NAME);
    netlink_query(netlink, keep_number, &family, &ignored);
    if (family.found) {
        struct nl_msg *request = queue_generic(netlink, family.value, DEVLINK_CMD_ESWITCH_GET);

        nla_put_string(request, DEVLINK_ATTR_BUS_NAME, "pci");
        nla_put_string(request, DEVLINK_ATTR_DEV_NAME, driver->bus_address);
        netlink_query(netlink, keep_number, &mode, &ignored);
    }
    netlink_close(netlink);
    if (!mode.found)
        return ESWITCH_UNKNOWN;
    return mode.value == DEVLINK_ESWITCH_MODE_LEGACY ? ESWITCH_LEGACY : ESWITCH_SWITCHDEV;
}
