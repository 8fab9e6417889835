/* What the router is told of each port: the configuration, the link's state and the operator's. */
#include "ctrl/common/clock.h"
#include "ctrl/daemon/daemon.h"
#include "lib/base/rng.h"

enum {
    COST_AT_1_MBPS = 20000000, /* the path costs that IEEE 802.1Q recommends */
    ASSUMED_MBPS = 1000,
};

spn_port ports_find(const struct daemon *daemon, const char *name)
{
    PORTSET_EACH (number, &daemon->enlisted)
        if (strcmp(daemon->ports[number].config.settings.name, name) == 0)
            return number;
    return SPN_PORT_NONE;
}

uint32_t port_cost(const struct port *port)
{
    if (port->config.cost)
        return port->config.cost;
    return MAX(COST_AT_1_MBPS / (port->speed_mbps ? port->speed_mbps : ASSUMED_MBPS), 1);
}

static bool id_taken(const struct daemon *daemon, uint32_t id)
{
    PORTSET_EACH (number, &daemon->enlisted)
        if (daemon->ports[number].id == id)
            return true;
    return false;
}

/* A hash of the name, so that neither a restart nor the order of the file changes it. */
static uint32_t choose_id(const struct daemon *daemon, const char *name)
{
    uint64_t hash = 0;

    for (; *name; name++)
        hash = rng_mix(hash + (unsigned char)*name);
    while (id_taken(daemon, (uint32_t)hash))
        hash++;
    return (uint32_t)hash;
}

void ports_enlist(struct daemon *daemon, spn_port number)
{
    struct port *port = &daemon->ports[number];

    port->id = choose_id(daemon, port->config.settings.name);
    port->drained = daemon->drained;
    portset_add(&daemon->enlisted, number);
    ports_update(daemon, number);
}

void ports_update(struct daemon *daemon, spn_port number)
{
    const struct port *port = &daemon->ports[number];
    struct spn_port_settings settings = {
        .id = port->id,
        .cost = port_cost(port),
        .drained = port->drained,
        .disabled = daemon->drill.port == number && !daemon->drill.restored,
        .present = port->state.present,
        .carrier = port->state.carrier,
        .carrier_changes = port->state.carrier_changes,
        .mtu = port->state.mtu,
    };

    memcpy(settings.mac, port->state.mac, sizeof(settings.mac));
    const int result = spn_router_set_port(daemon->router, number, &settings, clock_now());
    if (result)
        log_line(&daemon->log, LOG_ERR, "%s: the router cannot take the port: %s",
                 port->config.settings.name, strerror(-result));
}
