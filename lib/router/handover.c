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

struct handover {
    uint64_t epoch_number;
    struct held_port ports[SPN_MAX_PORTS]; /* by the predecessor's number */
    struct spn_plan plan;
};

/* Counts what does not fit, so that the same code both measures and writes. */
struct bounded_writer {
    uint8_t *buffer;
    size_t capacity, size;
};

static void put(struct bounded_writer *out, uint64_t value, size_t size)
{
    if (out->size + size <= out->capacity)
        put_integer(out->buffer + out->size, value, size);
    out->size += size;
}

static void put_ports(struct bounded_writer *out, const struct spn_portset *ports)
{
    PORTSET_EACH (port, ports)
        put(out, port, 2);
    put(out, SPN_PORT_NONE, 2);
}

/* The settings that a successor must share, or the plan would mean something else to it. */
static uint64_t fixed_settings(const struct spn_settings *settings)
{
    return (uint64_t)settings->id << 32 | (uint64_t)settings->mtu << 16 |
           (uint64_t)settings->algorithm << 8 | settings->encapsulated;
}

// NOLINTNEXTLINE(readability-non-const-parameter): written through `out`
size_t spn_router_handover(const struct spn_router *router, uint8_t *buffer, size_t capacity)
{
    const struct spn_plan *plan = &router->forwarding.plan;
    struct bounded_writer out = {buffer, capacity, 0};
    uint32_t held_count = 0;

    if (router->lifecycle != LIFECYCLE_HANDED_OVER)
        return 0;
    put(&out, HANDOVER_VERSION, 1);
    put(&out, fixed_settings(&router->host.settings), 8);
    put(&out, router->grace_until, 8);
    put(&out, router->epoch.id.number, 8);

    ROUTER_PORT_EACH (port, router)
        held_count += port->link.held_until != 0;
    put(&out, held_count, 4);
    ROUTER_PORT_EACH (port, router) {
        if (!port->link.held_until)
            continue;
        put(&out, port->link.port, 2);
        put(&out, port->link.settings.id, 4);
        put(&out, spn_node_id(port->link.peer.node), 4);
        put(&out, port->link.peer.port_id, 4);
        put(&out, port->link.held_until, 8);
    }

    put_ports(&out, &plan->branches);
    put(&out, plan->route_count, 4);
    for (uint32_t i = 0; i < plan->route_count; i++) {
        put(&out, plan->routes[i].source, 4);
        put(&out, plan->routes[i].in, 2);
        put_ports(&out, &plan->routes[i].out);
    }
    return out.size;
}

static spn_port usable_port_with_id(const struct spn_router *router, uint32_t id)
{
    ROUTER_PORT_EACH (port, router)
        if (port->link.settings.id == id && !link_refusal(&port->link))
            return port->link.port;
    return SPN_PORT_NONE;
}

static void read_held_ports(const struct spn_router *router, struct reader *reader,
                            struct handover *handover)
{
    for (size_t i = 0; i < SPN_MAX_PORTS; i++)
        handover->ports[i].number = SPN_PORT_NONE;
    for (uint32_t left = read_count(reader, HELD_PORT_SIZE); left; left--) {
        const spn_port former = read_u16(reader);
        struct held_port held = {.number = usable_port_with_id(router, read_u32(reader))};

        held.neighbor = read_u32(reader);
        held.neighbor_port_id = read_u32(reader);
        held.until = read_u64(reader);
        if (former < SPN_MAX_PORTS && held.until > router->host.now)
            handover->ports[former] = held;
    }
}

static spn_port renumber(const struct handover *handover, spn_port former)
{
    if (former < SPN_MAX_PORTS)
        return handover->ports[former].number;
    return former == SPN_PORT_LOCAL ? SPN_PORT_LOCAL : SPN_PORT_NONE;
}

static struct spn_portset read_ports(struct reader *reader, const struct handover *handover)
{
    struct spn_portset ports = {0};

    for (spn_port former; (former = read_u16(reader)) != SPN_PORT_NONE && !reader->failed;)
        if (renumber(handover, former) < SPN_MAX_PORTS)
            portset_add(&ports, renumber(handover, former));
    return ports;
}

static void read_plan(struct pool *pool, struct reader *reader, struct handover *handover)
{
    struct spn_plan *plan = &handover->plan;

    plan->branches = read_ports(reader, handover);
    plan->route_count = read_count(reader, MIN_ROUTE_SIZE);
    plan->routes = POOL_NEW(pool, struct spn_route, plan->route_count);
    for (uint32_t i = 0; i < plan->route_count; i++) {
        plan->routes[i].source = read_u32(reader);
        plan->routes[i].in = renumber(handover, read_u16(reader));
        plan->routes[i].out = read_ports(reader, handover);
        if (i && plan->routes[i].source <= plan->routes[i - 1].source)
            reader->failed = true;
    }
}

static int read_handover(struct spn_router *router, struct reader *reader,
                         struct handover *handover)
{
    const uint8_t version = read_u8(reader);
    const uint64_t settings = read_u64(reader);
    const spn_time grace_until = read_u64(reader);

    handover->epoch_number = read_u64(reader);
    read_held_ports(router, reader, handover);
    read_plan(&router->pool, reader, handover);
    if (reader->failed || version != HANDOVER_VERSION || handover->epoch_number >= NUMBER_LIMIT)
        return -EBADMSG;
    if (settings != fixed_settings(&router->host.settings))
        return -ESTALE;
    return router->host.now < grace_until ? 0 : -ETIMEDOUT;
}

static int adopt(struct spn_router *router, struct reader reader)
{
    struct handover handover = {0};
    const int status = read_handover(router, &reader, &handover);

    if (status < 0) {
        plan_clear(&router->pool, &handover.plan);
        return status;
    }
    router->lifecycle = LIFECYCLE_ADOPTING;
    router->epoch.id.number = handover.epoch_number;
    router->forwarding.plan = handover.plan;
    for (size_t i = 0; i < SPN_MAX_PORTS; i++) {
        const struct held_port *held = &handover.ports[i];
        struct router_port *port = router_find_port(router, held->number);

        if (port) {
            port->grafted = true;
            link_adopt(&port->link, held->neighbor, held->neighbor_port_id, held->until);
        }
    }
    return 0;
}

int spn_router_adopt(struct spn_router *router, const uint8_t *handover, size_t size, spn_time now)
{
    jmp_buf escape;

    if (router->forwarding.confirmed || router->lifecycle != LIFECYCLE_RUNNING ||
        router->epoch.id.number)
        return -EALREADY;
    router->host.now = now;
    router->budget.escape = &escape;
    if (setjmp(escape))
        return -ENOMEM;
    return adopt(router, reader_of(handover, size));
}
