/* One simulated router: the driver that stands where the daemon does, and a kernel beneath it. */
#include <stdio.h>

#include "lib/base/plan.h"
#include "lib/sim/outside.h"
#include "lib/sim/partial_install.h"
#include "lib/wire/bytes.h"

enum {
    MAX_BACKLOG = 1000, /* frames that wait for a frozen daemon */
    MAX_BUSY_PASSES = 10,
    GRACE_MS = 10000,
    CALENDAR_START = 1700000000, /* seconds since 1970, at time 0 */
};

static void on_send(void *context, spn_port port, const uint8_t *frame, size_t size)
{
    const struct sim_driver *driver = context;

    cable_send(driver->sim, sim_arc(driver->sim, driver->index, port), frame, size);
}

/* Changes what is installed as far as the forwarder can. Returns whether that was all the way. */
static bool forwarder_apply(struct sim_driver *driver, const struct spn_plan *plan)
{
    struct pool *pool = &driver->sim->pool;

    if (driver->stuck) {
        partial_install(pool, &driver->installed, plan, driver->failure_seed);
        return false;
    }
    if (driver->cannot_open && plan_opens(&driver->installed, plan)) {
        plan_intersect(&driver->installed, plan);
        return false;
    }
    plan_assign(pool, &driver->installed, plan);
    return true;
}

static int on_install(void *context, const struct spn_plan *plan)
{
    struct sim_driver *driver = context;
    struct sim *sim = driver->sim;
    struct spn_plan before = {0};

    plan_assign(&sim->pool, &before, &driver->installed);

    const bool complete = forwarder_apply(driver, plan);
    loops_check(driver, &before);
    plan_clear(&sim->pool, &before);
    segment_loops_check_install(driver);
    sim_notify_change(sim);
    return complete ? 0 : -EIO;
}

static void on_flush(void *context)
{
    struct sim_driver *driver = context;

    driver->flushes++;
}

static uint64_t on_random(void *context)
{
    const struct sim_driver *driver = context;

    return rng_next(&driver->sim->rng);
}

static void on_event(void *context, const struct spn_event *event)
{
    const struct sim_driver *driver = context;
    const struct sim_observer *observer = &driver->sim->options.observer;

    if (observer->event)
        observer->event(observer->context, driver->index, event);
}

static const char *on_install_error(void *context)
{
    const struct sim_driver *driver = context;

    return driver->stuck ? "the forwarder is stuck" : "the forwarder cannot open a port";
}

static void on_beacon(void *context, const uint8_t *frame, size_t size)
{
    const struct sim_driver *driver = context;

    sim_send_data(driver->sim, driver->index, frame, size);
}

static void on_claim(void *context, spn_access port, const uint8_t *frame, size_t size)
{
    access_send_claim(context, port, frame, size);
}

static int on_set_access(void *context, spn_access port, bool open)
{
    return access_set_open(context, port, open);
}

static void on_announce(void *context)
{
    struct sim_driver *driver = context;
    const struct sim_observer *observer = &driver->sim->options.observer;

    driver->announcements++;
    if (observer->announce)
        observer->announce(observer->context, driver->index);
}

static size_t on_get_hosts(void *context, spn_access port, struct spn_host hosts[SPN_MAX_HOSTS])
{
    return access_get_hosts(context, port, hosts);
}

static void on_set_hosts(void *context, spn_access port, const struct spn_host *hosts, size_t count)
{
    access_set_hosts(context, port, hosts, count);
}

static uint64_t on_congestion(void *context)
{
    const struct sim_driver *driver = context;

    return driver->data.overflows;
}

static uint64_t on_calendar(void *context)
{
    const struct sim_driver *driver = context;

    return CALENDAR_START + driver->sim->now / SPN_SECOND;
}

void sim_driver_wake(struct sim_driver *driver)
{
    if (!driver->woken)
        VEC_PUSH(&driver->sim->pool, &driver->sim->woken, driver->index);
    driver->woken = true;
}

void sim_driver_make_pass(struct sim_driver *driver)
{
    struct sim *sim = driver->sim;

    driver->woken = false;
    if (!sim_driver_is_running(driver) && !driver->keeps_alive)
        return;

    const spn_time wanted = driver->frozen ? spn_router_keepalive(driver->router, sim->now)
                                           : spn_router_run(driver->router, sim->now);
    driver->busy_passes = wanted > sim->now ? 0 : driver->busy_passes + 1;
    if (driver->busy_passes > MAX_BUSY_PASSES)
        abort(); /* a daemon would be spinning */

    const spn_time deadline = MAX(wanted, sim->now + 1);
    if (deadline < driver->timer_at) {
        driver->timer_at = deadline;
        event_queue_push(&sim->events, &sim->pool,
                         (struct sim_event){.time = deadline, .router = driver->index});
    }
}

void sim_driver_receive(struct sim_driver *driver, struct sim_frame *frame)
{
    struct sim *sim = driver->sim;

    if (driver->frozen && driver->backlog.count < MAX_BACKLOG) {
        VEC_PUSH(&sim->pool, &driver->backlog, frame);
        return;
    }
    if (frame->kind == SIM_FRAME_DELIVERED) {
        driver->data.overflows += driver->frozen;
        if (sim_driver_is_running(driver))
            spn_router_receive_beacon(driver->router, frame->bytes, frame->size, sim->now);
    } else if (frame->kind == SIM_FRAME_CLAIM) {
        access_read_claim(driver, frame);
    } else if (sim_driver_is_running(driver)) {
        spn_router_receive(driver->router, sim_port(sim, graph_arc_reverse(frame->arc)),
                           frame->bytes, frame->size, sim->now);
        sim_driver_wake(driver);
    }
    sim_frame_free(sim, frame);
}

void sim_driver_update_port(struct sim_driver *driver, spn_port port)
{
    const struct sim *sim = driver->sim;
    const struct graph_arc arc = sim_arc(sim, driver->index, port);
    const struct cable *cable = &sim->cables[arc.link];
    struct spn_port_settings settings = {
        .id = port + 1U,
        .cost = graph_arc_cost(sim->graph, arc),
        .drained = cable->drained[arc.from],
        .present = true,
        .carrier = cable->carrier,
        .carrier_changes = cable->carrier_changes,
        .mtu = UINT16_MAX,
    };

    if (!sim_driver_is_running(driver))
        return;
    snprintf(settings.name, sizeof(settings.name), "eth%u", port + 1U);
    put_integer(settings.mac, UINT64_C(2) << 40 | driver->index << 8 | port, SPN_MAC_SIZE);
    if (spn_router_set_port(driver->router, port, &settings, sim->now) < 0)
        abort();
    sim_driver_wake(driver);
}

void sim_driver_update_data_path(struct sim_driver *driver)
{
    struct spn_interface interface = {.up = !driver->data.interface_down};

    if (!sim_driver_is_running(driver))
        return;
    put_integer(interface.mac, UINT64_C(6) << 40 | driver->index, SPN_MAC_SIZE);
    spn_router_set_interface(driver->router, &interface, driver->sim->now);
    spn_router_set_fault(driver->router, driver->data.fault, driver->sim->now);
    sim_driver_wake(driver);
}

static void update_ports(struct sim_driver *driver)
{
    struct sim *sim = driver->sim;

    VEC_EACH (arc, &sim->graph->routers.items[driver->index].ports) {
        sim_driver_update_port(driver, sim_port(sim, *arc));
        cable_update_graph(sim, arc->link);
    }
    sim_driver_update_data_path(driver);
    access_update_all(driver);
    segment_loops_check(sim);
    sim_driver_wake(driver);
}

struct spn_settings sim_settings(const struct sim *sim, uint32_t router)
{
    const struct sim_driver *driver = &sim->drivers[router];
    struct spn_settings settings = sim->options.settings;

    if (driver->settings)
        return *driver->settings;
    settings.id = graph_router_id(driver->index);
    snprintf(settings.name, sizeof(settings.name), "%s",
             sim->graph->routers.items[driver->index].name);
    return settings;
}

void sim_driver_boot(struct sim_driver *driver)
{
    struct sim *sim = driver->sim;
    const struct spn_settings settings = sim_settings(sim, driver->index);
    const struct spn_driver callbacks = {
        .context = driver,
        .send = on_send,
        .install = on_install,
        .flush = on_flush,
        .random = on_random,
        .event = on_event,
        .install_error = on_install_error,
        .beacon = driver->beacons ? on_beacon : NULL,
        .congestion = on_congestion,
        .calendar = on_calendar,
        .claim = on_claim,
        .set_access = on_set_access,
        .announce = on_announce,
        .get_hosts = on_get_hosts,
        .set_hosts = on_set_hosts,
    };

    access_start(driver);
    driver->id = settings.id;
    driver->hello = settings.hello_ms * SPN_MS;
    driver->dead = settings.dead_ms * SPN_MS;
    driver->timer_at = SPN_NEVER;
    driver->router = spn_router_new(&settings, &callbacks, sim->now);
    if (!driver->router)
        abort();
    update_ports(driver);
    if (driver->handover.count) /* one that is refused makes this a cold start */
        spn_router_adopt(driver->router, driver->handover.items, driver->handover.count, sim->now);
    VEC_RELEASE(&sim->pool, &driver->handover);
}

void sim_start(struct sim *sim, uint32_t router)
{
    if (!sim->drivers[router].router)
        sim_driver_boot(&sim->drivers[router]);
}

static void thaw(struct sim_driver *driver)
{
    driver->frozen = driver->keeps_alive = false;
    update_ports(driver);
    VEC_EACH (frame, &driver->backlog) {
        if ((*frame)->kind == SIM_FRAME_CONTROL)
            cable_deliver(driver->sim, *frame);
        else
            sim_driver_receive(driver, *frame);
    }
    VEC_RELEASE(&driver->sim->pool, &driver->backlog);
    access_report_missed_claims(driver);
}

static void stop(struct sim_driver *driver, uint32_t grace_ms)
{
    struct sim *sim = driver->sim;

    thaw(driver);
    spn_router_stop(driver->router, grace_ms, sim->now);
    while (!spn_router_stopped(driver->router))
        sim_step(sim, SPN_NEVER - 1);

    const size_t size = spn_router_handover(driver->router, NULL, 0);
    VEC_RESERVE(&sim->pool, &driver->handover, size);
    driver->handover.count =
        (uint32_t)spn_router_handover(driver->router, driver->handover.items, size);
}

void sim_halt(struct sim *sim, uint32_t router, enum sim_halt how)
{
    struct sim_driver *driver = &sim->drivers[router];

    if (driver->router && (how == SIM_STOP || how == SIM_GRACEFUL))
        stop(driver, how == SIM_GRACEFUL ? GRACE_MS : 0);
    spn_router_free(driver->router);
    driver->router = NULL;
    thaw(driver);
    if (how == SIM_POWER_OFF) {
        plan_clear(&sim->pool, &driver->installed);
        VEC_RELEASE(&sim->pool, &driver->handover);
        access_power_off(driver);
        segment_loops_check(sim);
        sim_notify_change(sim);
    }
}

void sim_set_frozen(struct sim *sim, uint32_t router, bool frozen)
{
    struct sim_driver *driver = &sim->drivers[router];

    if (frozen && driver->router) {
        driver->frozen = true;
        driver->keeps_alive = false;
        update_ports(driver);
    } else {
        thaw(driver);
    }
}

void sim_set_blocked(struct sim *sim, uint32_t router, bool blocked)
{
    sim_set_frozen(sim, router, blocked);
    sim->drivers[router].keeps_alive = sim->drivers[router].frozen;
}

void sim_set_cannot_open(struct sim *sim, uint32_t router, bool cannot_open)
{
    sim->drivers[router].cannot_open = cannot_open;
}

void sim_set_stuck(struct sim *sim, uint32_t router, bool stuck)
{
    struct sim_driver *driver = &sim->drivers[router];

    driver->stuck = stuck;
    if (stuck)
        driver->failure_seed = rng_next(&sim->rng);
    segment_loops_check(sim);
}

void sim_set_beacons(struct sim *sim, uint32_t router, bool beacons)
{
    sim->drivers[router].beacons = beacons;
}

void sim_set_settings(struct sim *sim, uint32_t router, const struct spn_settings *settings)
{
    struct sim_driver *driver = &sim->drivers[router];

    pool_release(&sim->pool, driver->settings);
    driver->settings = pool_copy(&sim->pool, settings, 1, sizeof(*settings));
}
