/* Data frames, which go where the installed plans send them, and what can stop them on the way. */
#include "lib/base/portset.h"
#include "lib/sim/internal.h"

enum {
    MAX_LAPS = 3, /* round a loop behind the interfaces, after which a real frame would go on */
};

/* A frame's bytes and what the forwarders know of it. */
struct passage {
    const uint8_t *bytes;
    size_t size;
    spn_id source;
    uint8_t laps;
};

const struct spn_portset *data_egress_ports(const struct sim_driver *driver, spn_id source,
                                            spn_port in)
{
    const struct spn_plan *plan = &driver->installed;
    const struct spn_route *route = spn_plan_route(plan, source);

    if (route)
        return route->in == in ? &route->out : NULL;
    return in == SPN_PORT_LOCAL || spn_portset_has(&plan->branches, in) ? &plan->branches : NULL;
}

static struct sim_frame *frame_of(struct sim *sim, enum sim_frame_kind kind,
                                  const struct passage *passage)
{
    struct sim_frame *frame = sim_frame_new(sim, kind, passage->bytes, passage->size);

    frame->source = passage->source;
    frame->laps = passage->laps;
    return frame;
}

static bool drops(const struct sim_driver *driver, enum sim_drop what)
{
    return driver->data.drops & what || driver->data.fault;
}

static bool overflows(struct sim_driver *driver)
{
    const bool full = rng_percent(&driver->sim->rng, driver->data.congestion_percent);

    driver->data.overflows += full;
    return full;
}

static void forward(struct sim_driver *driver, spn_port in, const struct passage *passage)
{
    struct sim *sim = driver->sim;
    const struct spn_portset *ports = data_egress_ports(driver, passage->source, in);

    if (!ports || drops(driver, in == SPN_PORT_LOCAL ? SIM_DROP_OWN : SIM_DROP_TRANSIT))
        return;
    PORTSET_EACH (port, ports) {
        const struct graph_arc arc = sim_arc(sim, driver->index, port);

        if (port == in || rng_percent(&sim->rng, sim->cables[arc.link].data_loss[arc.from]))
            continue;
        for (uint32_t copies = cable_copies(sim, arc); copies; copies--)
            cable_carry(sim, arc, frame_of(sim, SIM_FRAME_DATA, passage));
    }
}

/* The hosts at the interface see the frame, and so does the daemon. */
static void deliver(struct sim_driver *driver, const struct passage *passage)
{
    const struct sim_observer *observer = &driver->sim->options.observer;

    if (observer->data)
        observer->data(observer->context, driver->index, passage->bytes, passage->size);
    sim_driver_receive(driver, frame_of(driver->sim, SIM_FRAME_DELIVERED, passage));
}

static void cross_patch(const struct sim_driver *driver, const struct passage *passage)
{
    struct sim *sim = driver->sim;

    if (!driver->data.patched_to || passage->laps == MAX_LAPS)
        return;

    struct sim_frame *frame = frame_of(sim, SIM_FRAME_PATCHED, passage);
    frame->laps++;
    event_queue_push(&sim->events, &sim->pool,
                     (struct sim_event){.time = sim->now + sim->options.delay,
                                        .router = driver->data.patched_to->index,
                                        .frame = frame});
}

void data_arrive(struct sim_driver *driver, spn_port in, const struct sim_frame *frame)
{
    const struct passage passage = {frame->bytes, frame->size, frame->source, frame->laps};

    /* A loop in the trees has been reported, and would now multiply frames without end. */
    if (driver->sim->loops || !data_egress_ports(driver, passage.source, in) || overflows(driver))
        return;
    forward(driver, in, &passage);
    if (!driver->data.interface_down && !drops(driver, SIM_DROP_INBOUND)) {
        deliver(driver, &passage);
        cross_patch(driver, &passage);
    }
}

void data_arrive_by_patch(struct sim_driver *driver, const struct sim_frame *frame)
{
    const struct passage passage = {frame->bytes, frame->size, driver->id, frame->laps};

    if (driver->data.interface_down)
        return;
    deliver(driver, &passage);
    forward(driver, SPN_PORT_LOCAL, &passage);
}

void sim_send_data(struct sim *sim, uint32_t router, const uint8_t *bytes, size_t size)
{
    struct sim_driver *driver = &sim->drivers[router];
    const struct passage passage = {bytes, size, driver->id, 0};

    if (driver->data.interface_down || overflows(driver))
        return;
    forward(driver, SPN_PORT_LOCAL, &passage);
    cross_patch(driver, &passage);
}

void sim_set_drops(struct sim *sim, uint32_t router, uint32_t drops)
{
    sim->drivers[router].data.drops = drops;
}

void sim_set_data_loss(struct sim *sim, struct graph_arc arc, uint32_t percent)
{
    sim->cables[arc.link].data_loss[arc.from] = percent;
}

void sim_set_congestion(struct sim *sim, uint32_t router, uint32_t percent)
{
    sim->drivers[router].data.congestion_percent = percent;
}

void sim_set_interface(struct sim *sim, uint32_t router, bool up)
{
    sim->drivers[router].data.interface_down = !up;
    sim_driver_update_data_path(&sim->drivers[router]);
}

void sim_set_fault(struct sim *sim, uint32_t router, const char *cause)
{
    struct sim_driver *driver = &sim->drivers[router];

    pool_release(&sim->pool, driver->data.fault);
    driver->data.fault = cause ? pool_copy(&sim->pool, cause, strlen(cause) + 1, 1) : NULL;
    sim_driver_update_data_path(driver);
}

void sim_set_patched(struct sim *sim, uint32_t first, uint32_t second, bool patched)
{
    sim->drivers[first].data.patched_to = patched ? &sim->drivers[second] : NULL;
    sim->drivers[second].data.patched_to = patched ? &sim->drivers[first] : NULL;
}
