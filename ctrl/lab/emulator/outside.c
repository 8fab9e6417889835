#include "ctrl/lab/emulator/outside.h"

#include "ctrl/lab/config/router_config.h"
#include "ctrl/lab/emulator/daemons.h"
#include "ctrl/lab/emulator/netns.h"

#define SWITCH_BRIDGE "br0"

static int create_switch(const struct lan *lan, uint32_t node, struct error *error)
{
    if (netns_add_bridge(node, SWITCH_BRIDGE, error))
        return -EIO;
    VEC_EACH (arc, &lan->whole->routers.items[node].ports)
        if (netns_join_bridge(node, arc_port_name(lan->whole, *arc).text, SWITCH_BRIDGE, error))
            return -EIO;
    return netns_link_up(node, SWITCH_BRIDGE, error);
}

static int create_host(const struct lan *lan, uint32_t node, struct error *error)
{
    char prefix[32];

    snprintf(prefix, sizeof(prefix), "10.1.100.%u/16", node - lan->first_host + 1);
    return netns_add_address(node, router_port_name(0).text, prefix, error);
}

int outside_create(const struct lan *lan, struct error *error)
{
    for (uint32_t node = lan->network->routers.count; node < lan->whole->routers.count; node++)
        if (lan_is_host(lan, node) ? create_host(lan, node, error)
                                   : create_switch(lan, node, error))
            return -EIO;
    return 0;
}

int outside_add_by_hand(const struct lan *lan, uint32_t router, struct error *error)
{
    struct config config;

    VEC_EACH (arc, &lan->whole->routers.items[router].ports) {
        const struct lan_cable *cable = lan_cable(lan, arc->link);

        if (cable && cable->by_hand &&
            (daemon_read_config(router, &config, error) ||
             netns_join_bridge(router, arc_port_name(lan->whole, *arc).text, config.interface,
                               error)))
            return -EIO;
    }
    return 0;
}
