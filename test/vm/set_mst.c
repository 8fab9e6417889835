/* set_mst BRIDGE on|off: sets its mst_enabled, for which iproute2 has a word only since 6.11. */
#include <linux/if_bridge.h>
#include <stdio.h>
#include <string.h>

#include "dataplane/netlink/netdev.h"
#include "dataplane/netlink/netlink.h"

static int set_mst(struct netlink *netlink, const char *bridge, bool on, struct error *error)
{
    const struct br_boolopt_multi flags = {.optval = (uint32_t)on << BR_BOOLOPT_MST_ENABLE,
                                           .optmask = 1 << BR_BOOLOPT_MST_ENABLE};
    struct nl_msg *request = netdev_queue_change(netlink, (int)if_nametoindex(bridge));
    struct nlattr *info = nla_nest_start(request, IFLA_LINKINFO);

    nla_put_string(request, IFLA_INFO_KIND, "bridge");
    struct nlattr *data = nla_nest_start(request, IFLA_INFO_DATA);
    nla_put(request, IFLA_BR_MULTI_BOOLOPT, sizeof(flags), &flags);
    nla_nest_end(request, data);
    nla_nest_end(request, info);
    return netlink_commit(netlink, error);
}

int main(int argc, char **argv)
{
    struct netlink *netlink = NULL;
    struct error error;

    if (argc != 3) {
        fputs("usage: set_mst BRIDGE on|off\n", stderr);
        return 2;
    }

    const int result = netlink_open(&netlink, &error)
                           ?: set_mst(netlink, argv[1], strcmp(argv[2], "on") == 0, &error);
    if (result)
        fprintf(stderr, "%s: %s\n", argv[1], error.message);
    netlink_close(netlink);
    return result != 0;
}
