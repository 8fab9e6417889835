#include "dataplane/bridge/option.h"

#include <linux/if_bridge.h>
#include <syslog.h>

#include "dataplane/netlink/netlink.h"

enum {
    OPTION_MAB = IFLA_BRPORT_LOCKED + 1, /* IFLA_BRPORT_MAB, which headers before 6.2 lack */
};

/* In the order of writing: the kernel does not unlock a port that has `mab`. */
static const struct tree_option {
    int option;
    uint8_t value;
    const char *name; /* as `bridge link` has it; NULL where ours is not the kernel's default */
    const char *harm; /* of the other value */
} tree_options[] = {
    {IFLA_BRPORT_MODE, false, "hairpin", "send frames back to where they came from"},
    {IFLA_BRPORT_LEARNING, true, "learning", "lose unicast for hosts that move"},
    {IFLA_BRPORT_UNICAST_FLOOD, true, "flood", "lose unicast for silent hosts"},
    {IFLA_BRPORT_MCAST_FLOOD, true, "mcast_flood", "lose multicast"},
    {IFLA_BRPORT_BCAST_FLOOD, true, "bcast_flood", "lose broadcasts"},
    {IFLA_BRPORT_ISOLATED, false, "isolated", "lose frames in transit"},
    {OPTION_MAB, false, "mab", "lose the frames of unknown hosts"},
    {IFLA_BRPORT_LOCKED, false, "locked", "lose the frames of unknown hosts"},
    {IFLA_BRPORT_NEIGH_SUPPRESS, false, "neigh_suppress", "lose ARP and neighbour discovery"},
    {IFLA_BRPORT_PROXYARP, false, "proxy_arp", "lose broadcasts"},
    {IFLA_BRPORT_PROXYARP_WIFI, false, "proxy_arp_wifi", "lose ARP"},
    /* What snooping has learned of a group's members would not move with the tree. */
    {IFLA_BRPORT_MULTICAST_ROUTER, MDB_RTR_TYPE_PERM, NULL, NULL},
};

void option_queue(struct netlink *netlink, int index, int option, const void *value, int size)
{
    const struct ifinfomsg header = {.ifi_family = AF_BRIDGE, .ifi_index = index};
    struct nl_msg *request = netlink_queue(netlink, RTM_SETLINK, 0, &header, sizeof(header));
    struct nlattr *options = nla_nest_start(request, IFLA_PROTINFO | NLA_F_NESTED);

    nla_put(request, option, size, value);
    nla_nest_end(request, options);
}

bool options_suit_tree(const struct bridge_port_options *options)
{
    for (size_t i = 0; i < COUNT_OF(tree_options); i++)
        if (bridge_port_differs(options, tree_options[i].option, tree_options[i].value))
            return false;
    return true;
}

int options_restore(const struct runtime *runtime, const struct netdev *port, struct error *error)
{
    int failure = 0;

    for (size_t i = 0; i < COUNT_OF(tree_options); i++) {
        const struct tree_option *wanted = &tree_options[i];

        if (!bridge_port_differs(&port->options, wanted->option, wanted->value))
            continue;
        option_queue(runtime->netlink, port->index, wanted->option, &wanted->value,
                     sizeof(wanted->value));
        const int result = netlink_commit(runtime->netlink, error);
        if (result) {
            error_prefix(error, "cannot set %s: ", wanted->name ? wanted->name : "mcast_router");
            failure = result;
        } else if (wanted->name) {
            runtime_log(runtime, LOG_WARNING, "port %s: turned %s back %s, or the port would %s",
                        port->name, wanted->name, wanted->value ? "on" : "off", wanted->harm);
        }
    }
    return failure;
}
