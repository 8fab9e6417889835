/*
 * What a router leaves to its successor: the epoch number, each held port's neighbour, and the
 * plan. docs/wire-format.md has the layout. Ports are matched by id, since numbers may differ.
 */
#include <errno.h>

#include "lib/router/router.h"

enum {
    HANDOVER_VERSION = 1,
    HELD_PORT_SIZE = 22,
    MIN_ROUTE_SIZE = 8,
};

struct held_port {
    spn_port number; /* the successor's, or SPN_PORT_NONE if it cannot hold that port */
    spn_id neighbor;
    uint32_t neighbor_port_id;
    spn_time until;
};

struct legacy {
    uint64_t epoch_number;
    struct held_port ports[SPN_MAX_PORTS]; /* by the predecessor's number */
    struct spn_plan plan;
};

/* Counts what does not fit, so that one pass both measures and writes. */
struct sink {
    uint8_t *buffer;
    size_t capacity, size;
};

static void put(struct sink *sink, uint64_t value, size_t size)
{
    if (sink->size + size <= sink->capacity)
        put_integer(sink->buffer + sink->size, value, size);
    sink->size += size;
}

static void put_ports(struct sink *sink, const struct spn_portset *ports)
{
    PORTSET_EACH (port, ports)
        put(sink, port, 2);
    put(sink, SPN_PORT_NONE, 2);
}

/* The settings under which the plan still means the same. */
static uint64_t fingerprint(const struct spn_settings *settings)
{
    return (uint64_t)settings->id << 32 | (uint64_t)settings->mtu << 16 |
           (uint64_t)settings->algorithm << 8 | settings->encapsulated;
}

// NOLINTNEXTLINE(readability-non-const-parameter): written through the sink
size_t spn_router_handover(const struct spn_router *router, uint8_t *buffer, size_t capacity)
{
    const struct spn_plan *plan = &router->forwarder.plan;
    struct sink sink = {buffer, capacity, 0};
    uint32_t held_count = 0;

    if (router->life != LIFE_HANDED_OVER)
        return 0;
    put(&sink, HANDOVER_VERSION, 1);
    put(&sink, fingerprint(&router->host.settings), 8);
    put(&sink, router->grace_until, 8);
    put(&sink, router->epoch.id.number, 8);

    PORT_EACH (port, router)
        held_count += port->link.held_until != 0;
    put(&sink, held_count, 4);
    PORT_EACH (port, router) {
        if (!port->link.held_until)
            continue;
        put(&sink, port->link.port, 2);
        put(&sink, port->link.settings.id, 4);
        put(&sink, spn_node_id(port->link.peer.node), 4);
        put(&sink, port->link.peer.port_id, 4);
        put(&sink, port->link.held_until, 8);
    }

    put_ports(&sink, &plan->branches);
    put(&sink, plan->route_count, 4);
    for (uint32_t i = 0; i < plan->route_count; i++) {
        put(&sink, plan->routes[i].source, 4);
        put(&sink, plan->routes[i].in, 2);
        put_ports(&sink, &plan->routes[i].out);
    }
    return sink.size;
}

static spn_port usable_port_with_id(const struct spn_router *router, uint32_t id)
{
    PORT_EACH (port, router)
        if (port->link.settings.id == id && !link_refusal(&port->link))
            return port->link.port;
    return SPN_PORT_NONE;
}

static void read_held_ports(const struct spn_router *router, struct reader *reader,
                            struct legacy *legacy)
{
    for (size_t i = 0; i < SPN_MAX_PORTS; i++)
        legacy->ports[i].number = SPN_PORT_NONE;
    for (uint32_t left = read_count(reader, HELD_PORT_SIZE); left; left--) {
        const spn_port former = read_u16(reader);
        struct held_port held = {.number = usable_port_with_id(router, read_u32(reader))};

        held.neighbor = read_u32(reader);
        held.neighbor_port_id = read_u32(reader);
        held.until = read_u64(reader);
        if (former < SPN_MAX_PORTS && held.until > router->host.now)
            legacy->ports[former] = held;
    }
}

static spn_port renumber(const struct legacy *legacy, spn_port former)
{
    if (former < SPN_MAX_PORTS)
        return legacy->ports[former].number;
    return former == SPN_PORT_LOCAL ? SPN_PORT_LOCAL : SPN_PORT_NONE;
}

static struct spn_portset read_ports(struct reader *reader, const struct legacy *legacy)
{
    struct spn_portset ports = {0};

    for (spn_port former; (former = read_u16(reader)) != SPN_PORT_NONE && !reader->failed;)
        if (renumber(legacy, former) < SPN_MAX_PORTS)
            portset_add(&ports, renumber(legacy, former));
    return ports;
}

static void read_plan(struct pool *pool, struct reader *reader, struct legacy *legacy)
{
    struct spn_plan *plan = &legacy->plan;

    plan->branches = read_ports(reader, legacy);
    plan->route_count = read_count(reader, MIN_ROUTE_SIZE);
    plan->routes = POOL_NEW(pool, struct spn_route, plan->route_count);
    for (uint32_t i = 0; i < plan->route_count; i++) {
        plan->routes[i].source = read_u32(reader);
        plan->routes[i].in = renumber(legacy, read_u16(reader));
        plan->routes[i].out = read_ports(reader, legacy);
        if (i && plan->routes[i].source <= plan->routes[i - 1].source)
            reader->failed = true;
    }
}

static int read_legacy(struct spn_router *router, struct reader *reader, struct legacy *legacy)
{
    const uint8_t version = read_u8(reader);
    const uint64_t settings = read_u64(reader);
    const spn_time grace_until = read_u64(reader);

    legacy->epoch_number = read_u64(reader);
    read_held_ports(router, reader, legacy);
    read_plan(&router->pool, reader, legacy);
    if (reader->failed || version != HANDOVER_VERSION || legacy->epoch_number >= NUMBER_LIMIT)
        return -EBADMSG;
    if (settings != fingerprint(&router->host.settings))
        return -ESTALE;
    return router->host.now < grace_until ? 0 : -ETIMEDOUT;
}

static int adopt(struct spn_router *router, struct reader reader)
{
    struct legacy legacy = {0};
    const int status = read_legacy(router, &reader, &legacy);

    if (status < 0) {
        plan_clear(&router->pool, &legacy.plan);
        return status;
    }
    router->life = LIFE_ADOPTING;
    router->epoch.id.number = legacy.epoch_number;
    router->forwarder.plan = legacy.plan;
    for (const struct held_port *held = legacy.ports; held < legacy.ports + SPN_MAX_PORTS; held++) {
        if (held->number == SPN_PORT_NONE)
            continue;
        router->ports[held->number]->grafted = true;
        link_adopt(&router->ports[held->number]->link, held->neighbor, held->neighbor_port_id,
                   held->until);
    }
    return 0;
}

int spn_router_adopt(struct spn_router *router, const uint8_t *handover, size_t size, spn_time now)
{
    jmp_buf escape;

    if (router->forwarder.confirmed || router->life != LIFE_RUNNING || router->epoch.id.number)
        return -EALREADY;
    router->host.now = now;
    router->budget.escape = &escape;
    if (setjmp(escape))
        return -ENOMEM;
    return adopt(router, reader_of(handover, size));
}
