/* A router's access ports: the bridge that joins them to the trees, and what its daemon is told. */
#include <stdio.h>

#include "lib/sim/outside.h"
#include "lib/wire/bytes.h"

static enum spn_guard guard_of(enum sim_access_kind kind)
{
    if (kind == SIM_LISTED)
        return SPN_GUARD_NONE;
    return kind == SIM_GUARDED ? SPN_GUARD_CLOSE : SPN_GUARD_ALARM;
}

static void update(struct sim *sim, const struct sim_access_port *port)
{
    struct sim_driver *driver = &sim->drivers[port->router];
    struct spn_access_settings settings = {
        .priority = port->priority,
        .drained = port->drained,
        .guard = guard_of(port->kind),
        .found_open = port->open,
        .present = true,
        .carrier = access_has_carrier(sim, port),
        .carrier_changes =
            port->arc.link == NO_WIRE ? 0 : wire_cable(sim, port->arc)->carrier_changes,
    };

    if (port->kind == SIM_UNGUARDED || !sim_driver_is_running(driver))
        return;
    memcpy(settings.name, port->name, sizeof(settings.name));
    if (spn_router_set_access(driver->router, port->number, &settings, sim->now) < 0)
        abort();
    sim_driver_wake(driver);
}

void access_update_all(struct sim_driver *driver)
{
    for (spn_access number = 0; number < access_count(driver); number++)
        update(driver->sim, access_port_of(driver, number));
}

static void reset(struct sim_access_port *port, bool powered)
{
    port->open = port->by_hand = powered && port->kind != SIM_LISTED;
    port->hosts.count = 0;
}

struct sim_place sim_add_access(struct sim *sim, uint32_t router,
                                const struct sim_access_options *options)
{
    struct outside *outside = outside_of(sim);
    struct sim_driver *driver = &sim->drivers[router];
    struct sim_access_port port = {
        .kind = options->kind,
        .priority = options->priority,
        .router = router,
        .number = access_count(driver),
        .arc.link = NO_WIRE,
        .looping_since = SPN_NEVER,
        .returning_since = SPN_NEVER,
    };

    if (options->name)
        snprintf(port.name, sizeof(port.name), "%s", options->name);
    else
        snprintf(port.name, sizeof(port.name), "acc%u", port.number + 1U);
    reset(&port, !driver->powered_off);
    VEC_PUSH(&sim->pool, &driver->access, outside->ports.count);
    VEC_PUSH(&sim->pool, &outside->ports, port);
    update(sim, &port);
    return (struct sim_place){SIM_ACCESS, outside->ports.count - 1};
}

void access_power_off(struct sim_driver *driver)
{
    driver->powered_off = true;
    for (spn_access number = 0; number < access_count(driver); number++)
        reset(access_port_of(driver, number), false);
}

void access_start(struct sim_driver *driver)
{
    for (spn_access number = 0; number < access_count(driver); number++) {
        struct sim_access_port *port = access_port_of(driver, number);

        if (driver->powered_off)
            reset(port, true);
        else if (!port->by_hand)
            port->open &= port->kind == SIM_LISTED && driver->handover.count;
    }
    driver->powered_off = false;
    if (driver->access.count)
        sim_notify_change(driver->sim);
}

/* A port that was added by hand has no gate until a daemon closes it. */
void access_notice_carrier(struct sim *sim, struct sim_access_port *port)
{
    port->open = port->by_hand;
    port->hosts.count = 0;
    update(sim, port);
}

void sim_set_access_drained(struct sim *sim, uint32_t access, bool drained)
{
    sim->outside->ports.items[access].drained = drained;
    update(sim, &sim->outside->ports.items[access]);
}

void sim_set_access_priority(struct sim *sim, uint32_t access, uint16_t priority)
{
    sim->outside->ports.items[access].priority = priority;
    update(sim, &sim->outside->ports.items[access]);
}

int access_set_open(struct sim_driver *driver, spn_access number, bool open)
{
    struct sim *sim = driver->sim;
    struct sim_access_port *port = access_port_of(driver, number);

    if (driver->stuck || (open && driver->cannot_open))
        return -EIO;
    if (open == port->open)
        return 0;
    if (open && !access_has_carrier(sim, port))
        return -ENOLINK;
    port->open = open;
    port->by_hand = false;
    port->hosts.count = 0;
    if (open)
        segment_loops_check_opening(sim, port);
    else
        segment_loops_check(sim);
    sim_notify_change(sim);
    return 0;
}

size_t access_get_hosts(const struct sim_driver *driver, spn_access number,
                        struct spn_host hosts[SPN_MAX_HOSTS])
{
    size_t count = 0;

    VEC_EACH (host, &access_port_of(driver, number)->hosts)
        hosts[count++] = *host;
    return count;
}

void access_set_hosts(struct sim_driver *driver, spn_access number, const struct spn_host *hosts,
                      size_t count)
{
    struct sim_access_port *port = access_port_of(driver, number);

    port->hosts.count = 0;
    for (size_t i = 0; i < count; i++)
        VEC_PUSH(&driver->sim->pool, &port->hosts, hosts[i]);
}

void access_send_claim(struct sim_driver *driver, spn_access number, const uint8_t *bytes,
                       size_t size)
{
    wire_originate(driver->sim, access_port_of(driver, number)->arc, bytes, size);
}

static bool is_claim(const struct passage *passage)
{
    static const uint8_t address[] = {SPN_CLAIM_MAC};

    return passage->size >= sizeof(address) &&
           memcmp(passage->bytes, address, sizeof(address)) == 0;
}

static bool is_own_claim(const struct sim_driver *driver, const struct passage *passage)
{
    uint8_t id[sizeof(spn_id)];

    put_integer(id, driver->id, sizeof(id));
    return is_claim(passage) && passage->size >= SPN_CLAIM_ID_AT + sizeof(id) &&
           memcmp(passage->bytes + SPN_CLAIM_ID_AT, id, sizeof(id)) == 0;
}

static void copy_to_daemon(struct sim_driver *driver, spn_access in, const struct passage *passage)
{
    struct sim_frame *frame = sim_frame_new(driver->sim, SIM_FRAME_CLAIM, passage->bytes,
                                            MIN(passage->size, (size_t)SPN_MAX_CLAIM));

    frame->access = in;
    sim_driver_receive(driver, frame);
}

void access_read_claim(struct sim_driver *driver, const struct sim_frame *frame)
{
    if (driver->frozen && frame->access == SPN_ACCESS_INSIDE) {
        driver->missed_inside = true;
    } else if (driver->frozen) {
        access_port_of(driver, frame->access)->missed = true;
    } else if (driver->router) {
        spn_router_receive_claim(driver->router, frame->access, frame->bytes, frame->size,
                                 driver->sim->now);
        sim_driver_wake(driver);
    }
}

static void report_missed(struct sim_driver *driver, spn_access number, bool *missed)
{
    if (*missed && driver->router)
        spn_router_miss_claims(driver->router, number, driver->sim->now);
    *missed = false;
}

void access_report_missed_claims(struct sim_driver *driver)
{
    report_missed(driver, SPN_ACCESS_INSIDE, &driver->missed_inside);
    for (spn_access number = 0; number < access_count(driver); number++)
        report_missed(driver, number, &access_port_of(driver, number)->missed);
}

void access_flood(struct sim_driver *driver, spn_access in, const struct passage *passage)
{
    for (spn_access number = 0; number < access_count(driver); number++) {
        const struct sim_access_port *port = access_port_of(driver, number);

        if (port->open && number != in)
            wire_send(driver->sim, port->arc, passage);
    }
}

static void learn(struct sim *sim, struct sim_access_port *port, const struct passage *passage)
{
    struct spn_host source = {0};

    if (passage->size < 2 * sizeof(source.mac) || is_claim(passage) ||
        port->hosts.count == SPN_MAX_HOSTS)
        return;
    memcpy(source.mac, passage->bytes + SPN_MAC_SIZE, SPN_MAC_SIZE);
    VEC_EACH (host, &port->hosts)
        if (memcmp(host->mac, source.mac, SPN_MAC_SIZE) == 0)
            return;
    VEC_PUSH(&sim->pool, &port->hosts, source);
}

void access_arrive_from_wire(struct sim *sim, struct sim_access_port *port,
                             const struct sim_frame *frame)
{
    struct sim_driver *driver = &sim->drivers[port->router];
    const struct passage passage = data_passage(frame, driver->id);

    if (port->kind != SIM_UNGUARDED && is_claim(&passage))
        copy_to_daemon(driver, port->number, &passage);
    else if (port->open && is_own_claim(driver, &passage)) /* it is read at the bridge */
        copy_to_daemon(driver, SPN_ACCESS_INSIDE, &passage);
    if (port->open) {
        learn(sim, port, &passage);
        access_flood(driver, port->number, &passage);
        data_arrive_by_access(driver, frame);
    }
}

void access_arrive_from_trees(struct sim_driver *driver, const struct passage *passage)
{
    if (driver->access.count && is_own_claim(driver, passage))
        copy_to_daemon(driver, SPN_ACCESS_INSIDE, passage);
    access_flood(driver, SPN_ACCESS_INSIDE, passage);
}

struct sim_access_state sim_access(const struct sim *sim, uint32_t access)
{
    const struct sim_access_port *port = &sim->outside->ports.items[access];
    const struct spn_router *router = sim->drivers[port->router].router;
    struct sim_access_state state = {.router = port->router,
                                     .port = port->number,
                                     .open = port->open,
                                     .hosts = port->open ? port->hosts.count : 0};

    if (router && port->kind != SIM_UNGUARDED)
        state.status = spn_router_access_status(router, port->number);
    return state;
}

uint64_t sim_announcements(const struct sim *sim, uint32_t router)
{
    return sim->drivers[router].announcements;
}
