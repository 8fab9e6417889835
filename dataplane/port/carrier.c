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

static void open_counter(struct carrier_watch *watch, const struct netdev *source)
{
    if (!source->index || source->elsewhere)
        return;
    blocking_begin("sysfs"); /* an address cannot be read while a driver is changing one */
    watch->descriptor = sysfs_shows(source) ? open_attribute(source, "carrier_changes") : -1;
    blocking_end();
    watch->open = watch->descriptor >= 0;
}

/* The search ends at a namespace that we may not look into, as a container's host is. */
static int find_source(struct netlink *netlink, const struct netdev *port,
                       struct carrier_watch *found, struct error *error)
{
    struct netdev netdev = *port;
    int result = 0;

    for (bool below = false; !result && netdev.index; below = true) {
        if (netdev.reports_late)
            *found = (struct carrier_watch){.source = netdev, .below = below};
        if (!netdev.lower.index)
            break;
        result = netdev_get_at(netlink, netdev.lower, &netdev, error);
    }
    return result == -EACCES ? 0 : result;
}

int carrier_update(struct carrier_watch *watch, struct netlink *netlink, const struct netdev *port,
                   struct error *error)
{
    struct carrier_watch found = {0};
    const int result = find_source(netlink, port, &found, error);

    if (result)
        return result;
    if (found.source.index != watch->source.index ||
        found.source.elsewhere != watch->source.elsewhere) {
        carrier_close(watch);
        open_counter(watch, &found.source);
    }
    watch->source = found.source;
    watch->below = found.below;
    return 0;
}

void carrier_close(struct carrier_watch *watch)
{
    if (watch->open)
        close(watch->descriptor);
    *watch = (struct carrier_watch){0};
}

bool carrier_may_have_changed(const struct carrier_watch *watch)
{
    char known[TEXT_SIZE];

    snprintf(known, sizeof(known), "%u\n", watch->source.carrier_changes);
    return !watch->open || !reads(watch->descriptor, known);
}
