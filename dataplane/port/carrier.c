#include "dataplane/port/carrier.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "dataplane/base/blocking.h"

enum {
    TEXT_SIZE = 64
};

static int open_attribute(const struct netdev *netdev, const char *attribute)
{
    char path[TEXT_SIZE];

    snprintf(path, sizeof(path), "/sys/class/net/%s/%s", netdev->name, attribute);
    return open(path, O_RDONLY | O_CLOEXEC);
}

static bool reads(int descriptor, const char *expected)
{
    char text[TEXT_SIZE] = {0};

    return pread(descriptor, text, sizeof(text) - 1, 0) > 0 && strcmp(text, expected) == 0;
}

static bool sysfs_shows(const struct netdev *netdev)
{
    const int descriptor = open_attribute(netdev, "address");
    char address[TEXT_SIZE];

    if (descriptor < 0)
        return false;
    snprintf(address, sizeof(address), "%s\n", netdev_mac_text(netdev).text);
    const bool same = reads(descriptor, address);
    close(descriptor);
    return same;
}

void carrier_open(struct carrier_counter *carrier, const struct netdev *netdev)
{
    blocking_begin("sysfs"); /* an address cannot be read while a driver is changing one */
    carrier->descriptor = sysfs_shows(netdev) ? open_attribute(netdev, "carrier_changes") : -1;
    blocking_end();
    carrier->open = carrier->descriptor >= 0;
}

void carrier_close(struct carrier_counter *carrier)
{
    if (carrier->open)
        close(carrier->descriptor);
    carrier->open = false;
}

bool carrier_may_have_changed(const struct carrier_counter *carrier, const struct netdev *netdev)
{
    char known[TEXT_SIZE];

    snprintf(known, sizeof(known), "%u\n", netdev->carrier_changes);
    return !carrier->open || !reads(carrier->descriptor, known);
}
