/* What the router is told of each port: the configuration, the link's state and the operator's. */
#include "ctrl/common/clock.h"
#include "ctrl/daemon/daemon.h"
#include "lib/base/rng.h"

enum {
    COST_AT_1_MBPS = 20000000, /* the path costs that IEEE 802.1Q recommends */
    ASSUMED_MBPS = 1000,
};

const char *ports_name(const struct daemon *daemon, spn_port number)
{
    return number < DATAPLANE_MAX_PORTS ? daemon->ports[number].config.settings.name : NULL;
}

spn_port ports_find(const struct daemon *daemon, const char *name)
{
    PORTSET_EACH (number, &daemon->active_ports)
        if (strcmp(ports_name(daemon, number), name) == 0)
            return number;
    return SPN_PORT_NONE;
}

uint32_t port_cost(const struct daemon_port *port)
{
    if (port->config.cost)
        return port->config.cost;
    return MAX(COST_AT_1_MBPS / (port->speed_mbps ? port->speed_mbps : ASSUMED_MBPS), 1);
}

static bool id_taken(const struct daemon *daemon, uint32_t id)
{
    PORTSET_EACH (number, &daemon->active_ports)
        if (daemon->ports[number].id == id)
            return true;
    return false;
}

/* A hash of the name, so that neither a restart nor the order of the file changes it. */
static uint32_t choose_id(const struct daemon *daemon, const char *name)
{
    uint64_t hash = rng_mix_text(name);

    while (id_taken(daemon, (uint32_t)hash))
        hash++;
    return (uint32_t)hash;
}

int ports_update(struct daemon *daemon, spn_port number)
{
    const struct daemon_port *port = &daemon->ports[number];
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

    memcpy(settings.name, port->config.settings.name, sizeof(settings.name));
    memcpy(settings.absence, port->state.absence, sizeof(settings.absence));
    memcpy(settings.mac, port->state.mac, sizeof(settings.mac));
    return spn_router_set_port(daemon->router, number, &settings, clock_now());
}

int ports_add(struct daemon *daemon, spn_port number, struct error *error)
{
    struct daemon_port *port = &daemon->ports[number];

    port->id = choose_id(daemon, ports_name(daemon, number));
    port->drained = daemon->drained;

    const int result = ports_update(daemon, number);
    if (result)
        return FAIL(error, -result, "port %s: %s", ports_name(daemon, number), strerror(-result));
    portset_add(&daemon->active_ports, number);
    return 0;
}

void ports_remove(struct daemon *daemon, spn_port number)
{
    spn_router_remove_port(daemon->router, number, clock_now());
    portset_remove(&daemon->active_ports, number);
}
