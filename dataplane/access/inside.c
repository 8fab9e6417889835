#include "dataplane/access/inside.h"

#include "dataplane/access/claim_socket.h"

static void close_socket(struct inside_socket *socket)
{
    claim_socket_close(socket->claims);
    *socket = (struct inside_socket){0};
}

/* NULL if that place has none. */
static const struct netdev *way_in(const struct host_bridge *bridge, size_t place)
{
    if (place == DATAPLANE_MAX_PORTS)
        return bridge->master.index && !host_bridge_is_guarded(bridge) ? &bridge->master : NULL;
    if (bridge->runtime->encapsulates)
        return place == 0 && bridge->local.index ? &bridge->local : NULL;

    const struct port *port = bridge->runtime->ports[place];
    return port && port->attached ? &port->netdev : NULL;
}

static int update_socket(struct inside_socket *socket, const struct runtime *runtime,
                         const struct netdev *netdev, struct error *error)
{
    if (netdev && netdev->index == socket->index && netdev->nonce == socket->nonce)
        return 0;
    close_socket(socket);
    if (!netdev)
        return 0;

    const int result =
        claim_socket_open(&socket->claims, runtime, SPN_ACCESS_INSIDE, netdev->index, error);
    if (result) {
        error_prefix(error, "%s: ", netdev->name);
        return result;
    }
    socket->index = netdev->index;
    socket->nonce = netdev->nonce;
    return 0;
}

int inside_sockets_update(struct inside_sockets *inside, const struct host_bridge *bridge,
                          struct error *error)
{
    int failure = 0;

    for (size_t i = 0; i < COUNT_OF(inside->items); i++)
        failure =
            update_socket(&inside->items[i], bridge->runtime, way_in(bridge, i), error) ?: failure;
    inside_sockets_mute(inside, bridge->runtime);
    return failure;
}

void inside_sockets_mute(const struct inside_sockets *inside, const struct runtime *runtime)
{
    for (spn_port port = 0; port < (spn_port)DATAPLANE_MAX_PORTS; port++)
        if (inside->items[port].claims)
            claim_socket_mute(inside->items[port].claims,
                              spn_portset_has(&runtime->closed_ports, port));
}

static bool lacks_native(const struct inside_socket *socket, const struct bridge_port *port)
{
    return socket->index == port->index && socket->native_vlan != port->native_vlan;
}

bool inside_sockets_lack_native(const struct inside_sockets *inside, const struct bridge_port *port)
{
    for (size_t i = 0; i < COUNT_OF(inside->items); i++)
        if (lacks_native(&inside->items[i], port))
            return true;
    return false;
}

int inside_sockets_set_native(struct inside_sockets *inside, const struct bridge_port *port,
                              struct error *error)
{
    for (size_t i = 0; i < COUNT_OF(inside->items); i++) {
        struct inside_socket *socket = &inside->items[i];

        if (!lacks_native(socket, port))
            continue;

        const int result = claim_socket_set_native(socket->claims, port->native_vlan, error);
        if (result)
            return result;
        socket->native_vlan = port->native_vlan;
    }
    return 0;
}

void inside_sockets_close(struct inside_sockets *inside)
{
    for (size_t i = 0; i < COUNT_OF(inside->items); i++)
        close_socket(&inside->items[i]);
}
