#include "dataplane/dpdk/engine_tap.h"

int tap_open_named(struct tap *tap, struct netlink *netlink, const struct tap_settings *settings,
                   struct error *error)
{
    const int status = tap_open(tap, netlink, settings, error);
    struct link other;

    if (status < 0 && link_get(netlink, settings->name, &other, &(struct error){0}) == 0 &&
        other.index)
        return FAIL(error, EEXIST,
                    "%s has to be a multi-queue TAP, but another interface has that name",
                    settings->name);
    return status;
}

struct nic tap_nic(const struct tap *tap)
{
    return (struct nic){
        .ethdev = tap->ethdev, .rx_queues = 1, .tx_queues = 1, .fd = tap->descriptor};
}

int tap_read_link(const struct tap *tap, struct netlink *netlink, struct link *link,
                  struct error *error)
{
    *link = (struct link){0};
    return tap->link.index ? link_get_by_index(netlink, tap->link.index, link, error) : 0;
}

bool tap_is_gone(const struct tap *tap, struct netlink *netlink)
{
    struct link link;

    return tap_read_link(tap, netlink, &link, &(struct error){0}) == 0 && !link.index;
}

uint64_t tap_drops(const struct tap *tap, struct netlink *netlink)
{
    struct link link;

    return tap_read_link(tap, netlink, &link, &(struct error){0}) == 0 ? link.send_drops : 0;
}
