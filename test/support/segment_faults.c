#include "test/support/segment_faults.h"

#include <stdarg.h>

#define REST (2 * SPN_SECOND)

enum {
    MAX_SWITCHES = 4,
    MAX_UPLINKS = 3,
};

PRINTF_LIKE(2) static void tell(const struct segment_faults *faults, const char *format, ...)
{
    va_list arguments;

    if (!faults->trace)
        return;
    fprintf(faults->trace, "%10.6f s  ", (double)sim_now(faults->sim) / SPN_SECOND);
    va_start(arguments, format);
    vfprintf(faults->trace, format, arguments);
    va_end(arguments);
    fputc('\n', faults->trace);
}

static uint32_t below(const struct segment_faults *faults, uint32_t bound)
{
    return rng_below(faults->rng, bound);
}

static bool chance(const struct segment_faults *faults, uint32_t percent)
{
    return rng_percent(faults->rng, percent);
}

/* From no time at all to a second, but most often about as long as an election. */
static void wait_a_while(const struct segment_faults *faults)
{
    sim_advance(faults->sim,
                below(faults, chance(faults, 50) ? 1U << 19 : 1U << below(faults, 21)));
}

/* Laying out */

static struct sim_place add_port(struct segment_faults *faults, uint8_t segment, bool some_by_hand)
{
    static const enum sim_access_kind kinds[] = {SIM_GUARDED, SIM_GUARDED, SIM_GUARDED,
                                                 SIM_ALARM_ONLY, SIM_UNGUARDED};
    const uint32_t router = below(faults, sim_graph(faults->sim)->routers.count);
    struct sim_access_options options = {.priority = (uint16_t)below(faults, 3)};

    if (some_by_hand && chance(faults, 50))
        options.kind = kinds[below(faults, COUNT_OF(kinds))];

    const struct sim_place port = sim_add_access(faults->sim, router, &options);
    tell(faults, "port %u is access %u of router %u, of kind %u and priority %u", port.index,
         sim_access(faults->sim, port.index).port, router, options.kind, options.priority);
    faults->segment_of[port.index] = segment;
    faults->guarded |= (uint32_t)(options.kind == SIM_GUARDED) << faults->ports++;
    return port;
}

static bool add_wire(struct segment_faults *faults, struct sim_place first, struct sim_place second,
                     uint32_t plugged_percent)
{
    static const char *const names[] = {
        [SIM_HOST] = "host", [SIM_SWITCH] = "switch", [SIM_ACCESS] = "port"};
    const bool carrier = chance(faults, plugged_percent);

    tell(faults, "wire %u joins %s %u and %s %u%s", faults->wires++, names[first.kind], first.index,
         names[second.kind], second.index, carrier ? "" : ", unplugged");
    sim_add_wire(faults->sim, first, second, carrier);
    return carrier;
}

/* The switches form no loop among themselves. The hosts' wires come last, and have no faults. */
void segment_faults_lay(struct segment_faults *faults)
{
    const bool some_by_hand = chance(faults, 33);
    uint8_t segments[MAX_SWITCHES];

    faults->may_alarm = some_by_hand;
    faults->hosts = 1 + below(faults, MAX_SWITCHES);
    for (uint32_t i = 0; i < faults->hosts; i++) {
        const struct sim_place added = sim_add_switch(faults->sim, "switch");
        const struct sim_place earlier = {SIM_SWITCH, below(faults, i)};
        const bool joined = i && chance(faults, 60) && add_wire(faults, added, earlier, 40);

        segments[i] = joined ? segments[earlier.index] : (uint8_t)i;
        for (uint32_t uplinks = 1 + below(faults, MAX_UPLINKS); uplinks; uplinks--)
            add_wire(faults, add_port(faults, segments[i], some_by_hand), added, 85);
    }
    while (faults->ports + 2 <= SEGMENT_MAX_PORTS && chance(faults, 25)) {
        const uint8_t segment = (uint8_t)faults->ports;
        const struct sim_place first = add_port(faults, segment, some_by_hand);

        add_wire(faults, first, add_port(faults, segment, some_by_hand), 60);
    }
    for (uint32_t i = 0; i < faults->hosts; i++)
        sim_add_wire(faults->sim, sim_add_host(faults->sim, "host"),
                     (struct sim_place){SIM_SWITCH, i}, true);
}

/* Faults */

/* One that is open, if a few draws find one. */
static uint32_t busy_port(const struct segment_faults *faults)
{
    uint32_t port = below(faults, faults->ports);

    for (int tries = 0; tries < 3 && !sim_access(faults->sim, port).open; tries++)
        port = below(faults, faults->ports);
    return port;
}

static uint32_t busy_router(const struct segment_faults *faults)
{
    return sim_access(faults->sim, busy_port(faults)).router;
}

static void set_carrier(struct segment_faults *faults, uint32_t wire, bool carrier)
{
    tell(faults, "wire %u is %s", wire, carrier ? "plugged in" : "pulled");
    faults->may_alarm |= carrier;
    sim_set_wire_carrier(faults->sim, wire, carrier);
}

static void set_noise(struct segment_faults *faults, struct graph_arc arc, struct sim_noise noise)
{
    tell(faults, "wire %u loses %u%% from end %u", arc.link, noise.loss_percent, arc.from);
    faults->may_alarm = true;
    sim_set_wire_noise(faults->sim, arc, noise);
}

static struct graph_arc any_arc(const struct segment_faults *faults)
{
    const uint32_t wire = below(faults, faults->wires);

    return (struct graph_arc){wire, (uint8_t)below(faults, 2)};
}

static void pull(struct segment_faults *faults)
{
    const uint32_t wire = below(faults, faults->wires);

    set_carrier(faults, wire, false);
    if (chance(faults, 40)) {
        wait_a_while(faults);
        set_carrier(faults, wire, true);
    }
}

static void mend_wire(struct segment_faults *faults, uint32_t wire)
{
    set_carrier(faults, wire, true);
    for (uint8_t end = 0; end < 2; end++)
        sim_set_wire_noise(faults->sim, (struct graph_arc){wire, end}, (struct sim_noise){0});
}

static void mend(struct segment_faults *faults)
{
    for (uint32_t wire = 0; wire < faults->wires; wire++)
        if (chance(faults, 60))
            mend_wire(faults, wire);
}

static void silence(struct segment_faults *faults)
{
    const struct graph_arc arc = any_arc(faults);

    set_noise(faults, arc, (struct sim_noise){.loss_percent = 100});
    if (chance(faults, 50))
        set_noise(faults, graph_arc_reverse(arc), (struct sim_noise){.loss_percent = 100});
}

static void add_noise(struct segment_faults *faults)
{
    struct sim_noise noise = {.loss_percent = below(faults, 60)};

    noise.duplicate_percent = below(faults, 30);
    noise.jitter = below(faults, 1U << below(faults, 18));
    set_noise(faults, any_arc(faults), noise);
}

static void drain(struct segment_faults *faults)
{
    const uint32_t port = busy_port(faults);
    const bool drained = chance(faults, 75);

    tell(faults, "port %u is %s", port, drained ? "drained" : "undrained");
    sim_set_access_drained(faults->sim, port, drained);
}

static void change_priorities(struct segment_faults *faults)
{
    for (uint32_t count = 1 + below(faults, 3); count; count--) {
        const uint32_t port = below(faults, faults->ports), priority = below(faults, 5);

        tell(faults, "port %u gets priority %u", port, priority);
        sim_set_access_priority(faults->sim, port, (uint16_t)priority);
    }
}

static void halt_forwarder(struct segment_faults *faults)
{
    const uint32_t router = busy_router(faults), how = below(faults, SIM_GRACEFUL + 1);

    tell(faults, "router %u halts in way %u", router, how);
    sim_halt(faults->sim, router, how);
    if (chance(faults, 70)) {
        wait_a_while(faults);
        wait_a_while(faults);
        tell(faults, "router %u starts", router);
        sim_start(faults->sim, router);
    }
}

static void freeze_forwarder(struct segment_faults *faults)
{
    const uint32_t router = busy_router(faults);
    const bool blocked = chance(faults, 30);

    tell(faults, "router %u %s", router, blocked ? "blocks" : "freezes");
    (blocked ? sim_set_blocked : sim_set_frozen)(faults->sim, router, true);
    if (chance(faults, 30))
        change_priorities(faults);
    for (uint32_t count = 1 + below(faults, 5); count; count--)
        wait_a_while(faults);
    tell(faults, "router %u goes on", router);
    sim_set_frozen(faults->sim, router, false);
}

static void set_links(const struct segment_faults *faults, uint32_t router, bool silently, bool cut)
{
    tell(faults, "router %u is %s%s", router, cut ? "cut off" : "back",
         silently ? " silently" : "");
    VEC_EACH (arc, &sim_graph(faults->sim)->routers.items[router].ports) {
        const struct sim_noise noise = {.loss_percent = cut && silently ? 100 : 0};

        sim_set_carrier(faults->sim, arc->link, !cut || silently);
        sim_set_noise(faults->sim, *arc, noise);
        sim_set_noise(faults->sim, graph_arc_reverse(*arc), noise);
    }
}

static void cut_forwarder_off(struct segment_faults *faults)
{
    const uint32_t router = busy_router(faults);
    const bool silently = chance(faults, 50);

    set_links(faults, router, silently, true);
    if (chance(faults, 70)) {
        wait_a_while(faults);
        wait_a_while(faults);
        set_links(faults, router, silently, false);
    }
}

static void jam_forwarder(struct segment_faults *faults)
{
    const uint32_t port = busy_port(faults), router = sim_access(faults->sim, port).router;

    tell(faults, "router %u is stuck, and port %u drained", router, port);
    sim_set_stuck(faults->sim, router, true);
    sim_set_access_drained(faults->sim, port, true);
    wait_a_while(faults);
    wait_a_while(faults);
    tell(faults, "router %u is stuck no longer", router);
    sim_set_stuck(faults->sim, router, false);
}

void segment_faults_inject(struct segment_faults *faults)
{
    static void (*const kinds[])(struct segment_faults *) = {
        pull,
        pull,
        mend,
        mend,
        silence,
        add_noise,
        drain,
        halt_forwarder,
        change_priorities,
        halt_forwarder,
        jam_forwarder,
        freeze_forwarder,
        cut_forwarder_off,
    };

    kinds[below(faults, COUNT_OF(kinds))](faults);
    wait_a_while(faults);
}

void segment_faults_note_opening(struct segment_faults *faults)
{
    uint32_t served = 0;

    for (uint32_t port = 0; port < faults->ports; port++) {
        const uint32_t segment = (uint32_t)sim_access(faults->sim, port).open
                                 << faults->segment_of[port];

        faults->may_alarm |= (served & segment) != 0;
        served |= segment;
    }
}

void segment_faults_end(struct segment_faults *faults)
{
    for (uint32_t wire = 0; wire < faults->wires; wire++) {
        const bool stays_cut = chance(faults, 15);

        for (uint8_t end = 0; end < 2; end++)
            sim_set_wire_noise(faults->sim, (struct graph_arc){wire, end}, (struct sim_noise){0});
        if (stays_cut || faults->may_alarm)
            set_carrier(faults, wire, !stays_cut);
    }
}

static bool left_a_loop(const struct segment_faults *faults)
{
    return sim_segment_loops(faults->sim, SIM_LOOP_JOINED).looping ||
           sim_segment_loops(faults->sim, SIM_LOOP_BY_HAND).looping;
}

bool segment_faults_await_quiet(const struct segment_faults *faults)
{
    for (uint32_t port = 0; port < faults->ports; port++)
        if (faults->guarded >> port & 1 && !sim_access(faults->sim, port).open)
            return false;
    if (faults->may_alarm)
        sim_advance(faults->sim, 2 * REST); /* health_verify waits for the rest */
    return !left_a_loop(faults);
}

/* A lone router's forwarder may yet come off probation, and win a segment. */
static bool comes_to_rest(struct sim *sim)
{
    for (int tries = 0; tries < 3; tries++) {
        const uint64_t changes = sim_changes(sim);

        sim_advance(sim, REST);
        if (sim_changes(sim) == changes)
            return true;
    }
    return false;
}

int segment_faults_check(const struct segment_faults *faults, struct error *error)
{
    if (!comes_to_rest(faults->sim))
        return FAIL(error, EDOM, "the segments do not come to rest");
    for (uint32_t source = 0; source < faults->hosts; source++) {
        const struct sim_flood flood = sim_flood(faults->sim, (struct sim_place){SIM_HOST, source});

        for (uint32_t host = 0; host < faults->hosts; host++)
            if (flood.hosts[host] > 1 && !left_a_loop(faults))
                return FAIL(error, EDOM, "host %u hears host %u twice", host, source);
    }
    return sim_verify(faults->sim, error);
}
