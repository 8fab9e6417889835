#include "ctrl/lab/config/router_config.h"

#include "ctrl/common/config.h"
#include "ctrl/common/text.h"

struct port_name router_port_name(spn_port port)
{
    struct port_name name;

    snprintf(name.text, sizeof(name.text), "eth%u", port + 1U);
    return name;
}

struct port_name arc_port_name(const struct graph *graph, struct graph_arc arc)
{
    return router_port_name(graph->links.items[arc.link].port[arc.from]);
}

int router_config_fill(const struct graph *graph, uint32_t router, struct config *config,
                       struct error *error)
{
    const struct graph_router *self = &graph->routers.items[router];

    if (self->ports.count > CONFIG_MAX_PORTS)
        return FAIL(error, E2BIG, "router '%s' has %u links, and a daemon takes at most %d ports",
                    self->name, self->ports.count, CONFIG_MAX_PORTS);

    config->router.id = graph_router_id(router);
    config->id_given = true;
    snprintf(config->router.name, sizeof(config->router.name), "%.*s",
             (int)text_fit(self->name, sizeof(config->router.name) - 1), self->name);
    config->port_count = self->ports.count;
    for (spn_port i = 0; i < self->ports.count; i++) {
        struct config_port *port = &config->ports[i];

        *port = (struct config_port){.cost = graph_arc_cost(graph, self->ports.items[i])};
        snprintf(port->settings.name, sizeof(port->settings.name), "%s", router_port_name(i).text);
    }
    return 0;
}
