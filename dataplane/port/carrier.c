#include "dataplane/port/carrier.h"

#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum {
    TEXT_SIZE = 64
};

static int open_attribute(const struct link *link, const char *attribute)
{
    char path[TEXT_SIZE];

    snprintf(path, sizeof(path), "/sys/class/net/%s/%s", link->name, attribute);
    return open(path, O_RDONLY | O_CLOEXEC);
}

static bool reads(int descriptor, const char *expected)
{
    char text[TEXT_SIZE] = {0};

    return pread(descriptor, text, sizeof(text) - 1, 0) > 0 && strcmp(text, expected) == 0;
}

static bool sysfs_shows(const struct link *link)
{
    const int descriptor = open_attribute(link, "address");
    char address[TEXT_SIZE];

    if (descriptor < 0)
        return false;
    snprintf(address, sizeof(address), "%s\n", link_mac_text(link).text);
    const bool same = reads(descriptor, address);
    close(descriptor);
    return same;
}

void carrier_open(struct carrier *carrier, const struct link *link)
{
    carrier->descriptor = sysfs_shows(link) ? open_attribute(link, "carrier_changes") : -1;
    carrier->open = carrier->descriptor >= 0;
}

void carrier_close(struct carrier *carrier)
{
    if (carrier->open)
        close(carrier->descriptor);
    carrier->open = false;
}

bool carrier_may_have_changed(const struct carrier *carrier, const struct link *link)
{
    char known[TEXT_SIZE];

    snprintf(known, sizeof(known), "%u\n", link->carrier_changes);
    return !carrier->open || !reads(carrier->descriptor, known);
}
