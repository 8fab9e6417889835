#include <string.h>

#include "ctrl/common/config.h"

struct dataplane_settings config_dataplane(const struct config *config)
{
    struct dataplane_settings settings = {
        .forwarder = config->forwarder,
        .tree = spn_algorithm_tree(config->router.algorithm),
        .router_id = config->router.id,
        .ethertype = config->router.ethertype,
        .mtu = config->router.mtu,
        .vxlan_port = config->vxlan_port,
        .access = config->access,
        .core_count = config->core_count,
        .queues = config->queues,
        .busy_poll = config->busy_poll,
    };

    settings.access.slack_ms = config->router.dead_ms - config->router.hello_ms;
    memcpy(settings.interface, config->interface, sizeof(settings.interface));
    memcpy(settings.cores, config->cores, sizeof(settings.cores));
    for (uint32_t i = 0; i < config->port_count; i++)
        settings.ports[i] = config->ports[i].settings;
    return settings;
}
