/* Data frames, which go where the installed plans send them, and what can stop them on the way. */
#include "lib/base/portset.h"
#include "lib/sim/outside.h"

enum {
    MAX_LAPS = 3, /* round a loop behind the interfaces, after which a real frame would go on */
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

struct sim_frame *data_frame(struct sim *sim, enum sim_frame_kind kind,
                             const struct passage *passage)
{
    struct sim_frame *frame = sim_frame_new(sim, kind, passage->bytes, passage->size);

    frame->source = passage->source;
    frame->laps = passage->laps;
    frame->journey = passage->journey;
    if (frame->journey)
        frame->journey->holders++;
    return frame;
}

struct passage data_passage(const struct sim_frame *frame, spn_id source)
{
    return (struct passage){frame->bytes, frame->size, source, frame->laps, frame->journey};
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
        struct cable *cable = &sim->cables[arc.link];

        if (port == in || rng_percent(&sim->rng, cable->data_loss[arc.from]))
            continue;
        for (uint32_t copies = cable_copies(sim, cable, arc.from); copies; copies--)
            cable_carry(sim, cable, arc, data_frame(sim, SIM_FRAME_DATA, passage));
    }
}

/* The hosts at the interface see the frame, and so does the daemon. */
static void deliver(struct sim_driver *driver, const struct passage *passage)
{
    const struct sim_observer *observer = &driver->sim->options.observer;

    if (observer->data)
        observer->data(observer->context, driver->index, passage->bytes, passage->size);
    sim_driver_receive(driver, data_frame(driver->sim, SIM_FRAME_DELIVERED, passage));
}

static void cross_patch(const struct sim_driver *driver, const struct passage *passage)
{
    struct sim *sim = driver->sim;

    if (!driver->data.patched_to || passage->laps == MAX_LAPS)
        return;

    struct sim_frame *frame = data_frame(sim, SIM_FRAME_PATCHED, passage);
    frame->laps++;
    event_queue_push(&sim->events, &sim->pool,
                     (struct sim_event){.time = sim->now + sim->options.delay,
                                        .router = driver->data.patched_to->index,
                                        .frame = frame});
}

void data_arrive(struct sim_driver *driver, spn_port in, const struct sim_frame *frame)
{
    const struct passage passage = data_passage(frame, frame->source);

    /* A loop in the trees has been reported, and would now multiply frames without end. */
    if (driver->sim->loops || !data_egress_ports(driver, passage.source, in) || overflows(driver))
        return;
    forward(driver, in, &passage);
    if (!driver->data.interface_down && !drops(driver, SIM_DROP_INBOUND)) {
        deliver(driver, &passage);
        cross_patch(driver, &passage);
        access_arrive_from_trees(driver, &passage);
    }
}

void data_arrive_by_patch(struct sim_driver *driver, const struct sim_frame *frame)
{
    const struct passage passage = data_passage(frame, driver->id);

    if (driver->data.interface_down)
        return;
    deliver(driver, &passage);
    forward(driver, SPN_PORT_LOCAL, &passage);
}

void data_arrive_by_access(struct sim_driver *driver, const struct sim_frame *frame)
{
    const struct passage passage = data_passage(frame, driver->id);

    if (driver->data.interface_down)
        return;
    deliver(driver, &passage);
    if (!overflows(driver))
        forward(driver, SPN_PORT_LOCAL, &passage);
}

void sim_send_data(struct sim *sim, uint32_t router, const uint8_t *bytes, size_t size)
{
    struct sim_driver *driver = &sim->drivers[router];

    if (driver->data.interface_down || overflows(driver))
        return;

    const struct passage passage = {bytes, size, driver->id, 0, journey_new(sim)};
    forward(driver, SPN_PORT_LOCAL, &passage);
    cross_patch(driver, &passage);
    access_flood(driver, SPN_ACCESS_INSIDE, &passage);
    if (passage.journey)
        journey_release(sim, passage.journey);
}

void sim_set_drops(struct sim *sim, uint32_t router, uint32_t drops)
{
    sim->drivers[router].data.drops = drops;
    segment_loops_check(sim);
}

void sim_set_data_loss(struct sim *sim, struct graph_arc arc, uint32_t percent)
{
    sim->cables[arc.link].data_loss[arc.from] = percent;
    segment_loops_check(sim);
}

void sim_set_congestion(struct sim *sim, uint32_t router, uint32_t percent)
{
    sim->drivers[router].data.congestion_percent = percent;
    segment_loops_check(sim);
}

void sim_set_interface(struct sim *sim, uint32_t router, bool up)
{
    sim->drivers[router].data.interface_down = !up;
    sim_driver_update_data_path(&sim->drivers[router]);
    segment_loops_check(sim);
}

void sim_set_fault(struct sim *sim, uint32_t router, const char *cause)
{
    struct sim_driver *driver = &sim->drivers[router];

    pool_release(&sim->pool, driver->data.fault);
    driver->data.fault = cause ? pool_copy(&sim->pool, cause, strlen(cause) + 1, 1) : NULL;
    sim_driver_update_data_path(driver);
    segment_loops_check(sim);
}

void sim_set_patched(struct sim *sim, uint32_t first, uint32_t second, bool patched)
{
    sim->drivers[first].data.patched_to = patched ? &sim->drivers[second] : NULL;
    sim->drivers[second].data.patched_to = patched ? &sim->drivers[first] : NULL;
}
