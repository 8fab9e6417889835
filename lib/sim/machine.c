/* One simulated router: the driver that stands where the daemon does, and a kernel beneath it. */
#include <stdio.h>

#include "lib/base/plan.h"
#include "lib/sim/jam.h"
#include "lib/sim/world.h"

enum {
    MOST_BACKLOG = 1000, /* frames that wait for a frozen daemon */
    MOST_RESTLESS = 10,
    GRACE_MS = 10000,
};

static void on_send(void *context, spn_port port, const uint8_t *frame, size_t size)
{
    const struct machine *machine = context;

    cable_send(machine->sim, sim_arc(machine->sim, machine->index, port), frame, size);
}

static int on_install(void *context, const struct spn_plan *plan)
{
    struct machine *machine = context;
    struct sim *sim = machine->sim;
    struct spn_plan before = machine->installed;

    machine->installed = (struct spn_plan){0};
    plan_assign(&sim->pool, &machine->installed, machine->stuck ? &before : plan);
    if (machine->stuck)
        jam_install(&sim->pool, &machine->installed, plan, machine->jam_seed);
    loops_check(machine, &before);
    plan_clear(&sim->pool, &before);
    sim_announce_change(sim);
    return machine->stuck ? -EIO : 0;
}

static uint64_t on_random(void *context)
{
    const struct machine *machine = context;

    return rng_next(&machine->sim->rng);
}

static void on_event(void *context, const struct spn_event *event)
{
    const struct machine *machine = context;
    const struct sim_observer *observer = &machine->sim->options.observer;

    if (observer->event)
        observer->event(observer->context, machine->index, event);
}

void machine_poke(struct machine *machine)
{
    if (!machine->poked)
        VEC_PUSH(&machine->sim->pool, &machine->sim->poked, machine->index);
    machine->poked = true;
}

void machine_run(struct machine *machine)
{
    struct sim *sim = machine->sim;

    machine->poked = false;
    if (!machine_runs(machine))
        return;

    const spn_time wanted = spn_router_run(machine->router, sim->now);
    machine->restless = wanted > sim->now ? 0 : machine->restless + 1;
    if (machine->restless > MOST_RESTLESS)
        abort(); /* a daemon would be spinning */

    const spn_time deadline = MAX(wanted, sim->now + 1);
    if (deadline < machine->timer_at) {
        machine->timer_at = deadline;
        agenda_add(&sim->agenda, &sim->pool,
                   (struct appointment){.time = deadline, .router = machine->index});
    }
}

void machine_receive(struct machine *machine, struct parcel *parcel)
{
    struct sim *sim = machine->sim;

    if (machine->frozen && machine->backlog.count < MOST_BACKLOG) {
        VEC_PUSH(&sim->pool, &machine->backlog, parcel);
        return;
    }
    if (machine_runs(machine)) {
        spn_router_receive(machine->router, sim_port(sim, graph_arc_reverse(parcel->arc)),
                           parcel->bytes, parcel->size, sim->now);
        machine_poke(machine);
    }
    pool_release(&sim->pool, parcel);
}

void machine_update_port(struct machine *machine, spn_port port)
{
    const struct sim *sim = machine->sim;
    const struct graph_arc arc = sim_arc(sim, machine->index, port);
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

    if (!machine_runs(machine))
        return;
    put_integer(settings.mac, UINT64_C(2) << 40 | machine->index << 8 | port, SPN_MAC_SIZE);
    if (spn_router_set_port(machine->router, port, &settings, sim->now) < 0)
        abort();
    machine_poke(machine);
}

static void update_ports(struct machine *machine)
{
    struct sim *sim = machine->sim;

    VEC_EACH (arc, &sim->graph->routers.items[machine->index].ports) {
        machine_update_port(machine, sim_port(sim, *arc));
        cable_update_graph(sim, arc->link);
    }
    machine_poke(machine);
}

static struct spn_settings settings_of(const struct machine *machine)
{
    const struct sim *sim = machine->sim;
    struct spn_settings settings = sim->options.settings;

    if (machine->settings)
        return *machine->settings;
    settings.id = graph_router_id(machine->index);
    snprintf(settings.name, sizeof(settings.name), "%s",
             sim->graph->routers.items[machine->index].name);
    return settings;
}

void machine_boot(struct machine *machine)
{
    struct sim *sim = machine->sim;
    const struct spn_settings settings = settings_of(machine);
    const struct spn_driver driver = {.context = machine,
                                      .send = on_send,
                                      .install = on_install,
                                      .random = on_random,
                                      .event = on_event};

    machine->id = settings.id;
    machine->timer_at = SPN_NEVER;
    machine->router = spn_router_new(&settings, &driver, sim->now);
    if (!machine->router)
        abort();
    update_ports(machine);
    if (machine->handover.count) /* one that is refused makes this a cold start */
        spn_router_adopt(machine->router, machine->handover.items, machine->handover.count,
                         sim->now);
    VEC_RELEASE(&sim->pool, &machine->handover);
}

void sim_start(struct sim *sim, uint32_t router)
{
    if (!sim->machines[router].router)
        machine_boot(&sim->machines[router]);
}

static void end_freeze(struct machine *machine)
{
    machine->frozen = false;
    update_ports(machine);
    VEC_EACH (parcel, &machine->backlog)
        cable_deliver(machine->sim, *parcel);
    VEC_RELEASE(&machine->sim->pool, &machine->backlog);
}

static void stop(struct machine *machine, uint32_t grace_ms)
{
    struct sim *sim = machine->sim;

    end_freeze(machine);
    spn_router_stop(machine->router, grace_ms, sim->now);
    while (!spn_router_stopped(machine->router))
        sim_step(sim, SPN_NEVER - 1);

    const size_t size = spn_router_handover(machine->router, NULL, 0);
    VEC_RESERVE(&sim->pool, &machine->handover, size);
    machine->handover.count =
        (uint32_t)spn_router_handover(machine->router, machine->handover.items, size);
}

void sim_halt(struct sim *sim, uint32_t router, enum sim_halt how)
{
    struct machine *machine = &sim->machines[router];

    if (machine->router && (how == SIM_STOP || how == SIM_GRACEFUL))
        stop(machine, how == SIM_GRACEFUL ? GRACE_MS : 0);
    spn_router_free(machine->router);
    machine->router = NULL;
    end_freeze(machine);
    if (how == SIM_POWER_OFF) {
        plan_clear(&sim->pool, &machine->installed);
        VEC_RELEASE(&sim->pool, &machine->handover);
        sim_announce_change(sim);
    }
}

void sim_set_frozen(struct sim *sim, uint32_t router, bool frozen)
{
    struct machine *machine = &sim->machines[router];

    if (frozen && machine->router) {
        machine->frozen = true;
        update_ports(machine);
    } else {
        end_freeze(machine);
    }
}

void sim_set_stuck(struct sim *sim, uint32_t router, bool stuck)
{
    struct machine *machine = &sim->machines[router];

    machine->stuck = stuck;
    if (stuck)
        machine->jam_seed = rng_next(&sim->rng);
}

void sim_set_settings(struct sim *sim, uint32_t router, const struct spn_settings *settings)
{
    struct machine *machine = &sim->machines[router];

    pool_release(&sim->pool, machine->settings);
    machine->settings = pool_copy(&sim->pool, settings, 1, sizeof(*settings));
}
