/* The settings that an interface has as a port of a bridge. */
#pragma once

#include <linux/if_link.h>

#include "dataplane/netlink/netlink.h"

/* For netlink_commit. `option` is one of IFLA_BRPORT_*. */
static inline void option_queue(struct netlink *netlink, int index, int option, const void *value,
                                int size)
{
    const struct ifinfomsg header = {.ifi_family = AF_BRIDGE, .ifi_index = index};
    struct nl_msg *request = netlink_queue(netlink, RTM_SETLINK, 0, &header, sizeof(header));
    struct nlattr *options = nla_nest_start(request, IFLA_PROTINFO | NLA_F_NESTED);

    nla_put(request, option, size, value);
    nla_nest_end(request, options);
}
