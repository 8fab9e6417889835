#include "test/support/sickness.h"

#include "lib/graph/components.h"

const char *sickness_name(enum sickness_kind kind)
{
    static const char *const names[SICK_KIND_COUNT] = {
        [SICK_FLAPPING] = "flapping link",        [SICK_NOISY] = "noisy link",
        [SICK_FROZEN] = "frozen router",          [SICK_BLOCKED] = "blocked router",
        [SICK_CRASHING] = "crashing router",      [SICK_REBOOTING] = "rebooting router",
        [SICK_CANNOT_OPEN] = "unopenable router", [SICK_OTHERWISE] = "faulty router",
    };

    return names[kind];
}

void sickness_give_long_timers(struct sim *sim, uint32_t router)
{
    struct spn_settings settings = sim_settings(sim, router);

    settings.dead_ms = SICK_LONG_DEAD_MS;
    settings.hello_ms = SICK_LONG_DEAD_MS / 4;
    sim_halt(sim, router, SIM_KILL);
    sim_set_settings(sim, router, &settings);
    sim_start(sim, router);
}

static void begin_spell(struct sim *sim, struct sickness *sickness, bool bad)
{
    const uint32_t subject = sickness->subject;

    sickness->is_bad = bad;
    sickness->turns_at =
        sickness->good ? sim_now(sim) + (bad ? sickness->bad : sickness->good) : SPN_NEVER;
    switch (sickness->kind) {
    case SICK_FLAPPING:
        sim_set_carrier(sim, subject, !bad);
        break;
    case SICK_NOISY:
        for (uint8_t end = 0; end < 2; end++)
            sim_set_noise(sim, (struct graph_arc){subject, end},
                          bad ? sickness->noise[end] : (struct sim_noise){0});
        break;
    case SICK_FROZEN:
        sim_set_frozen(sim, subject, bad);
        break;
    case SICK_BLOCKED:
        sim_set_blocked(sim, subject, bad);
        break;
    case SICK_CRASHING:
    case SICK_REBOOTING:
        if (bad)
            sim_halt(sim, subject, sickness->kind == SICK_CRASHING ? SIM_KILL : SIM_POWER_OFF);
        else
            sim_start(sim, subject);
        break;
    case SICK_CANNOT_OPEN:
        sim_set_cannot_open(sim, subject, bad);
        break;
    default:
        break;
    }
}

void sick_network_add(struct sick_network *network, struct sickness sickness, spn_time delay)
{
    if (network->part_count == SICK_MAX_PARTS)
        abort();
    sickness.turns_at = sim_now(network->sim) + delay;
    network->parts[network->part_count++] = sickness;
    network->changes_seen = 0;
}

void sick_network_cure(struct sick_network *network)
{
    while (network->part_count)
        begin_spell(network->sim, &network->parts[--network->part_count], false);
    network->changes_seen = 0;
}

static bool is_sick(const struct sick_network *network, bool link, uint32_t subject)
{
    for (uint32_t i = 0; i < network->part_count; i++)
        if (sickness_is_of_link(network->parts[i].kind) == link &&
            network->parts[i].subject == subject)
            return true;
    return false;
}

bool sick_network_router_is_healthy(const struct sick_network *network, uint32_t router)
{
    return !is_sick(network, false, router);
}

bool sick_network_link_is_healthy(const struct sick_network *network, uint32_t link)
{
    const uint32_t *end = sim_graph(network->sim)->links.items[link].end;

    return !is_sick(network, true, link) && !is_sick(network, false, end[0]) &&
           !is_sick(network, false, end[1]);
}

struct graph *sick_network_healthy_part(const struct sick_network *network)
{
    struct graph *graph = graph_copy(sim_graph(network->sim));

    for (uint32_t link = 0; link < graph->links.count; link++)
        graph->links.items[link].down |= !sick_network_link_is_healthy(network, link);
    return graph;
}

/* A shared tree looks the same from each of its routers, unless a link of it is silent one way. */
static bool speaks_for_component(const struct sick_network *network, struct sim_reach reach)
{
    for (uint32_t i = 0; network->tree == SPN_TREE_MST && i < reach.arc_count; i++)
        if (is_sick(network, true, reach.arcs[i].link))
            return false;
    return network->tree == SPN_TREE_MST;
}

/* Starts with the source that fell short last time, which mostly saves looking at the others. */
static bool is_dark(struct sick_network *network)
{
    struct graph *healthy = sick_network_healthy_part(network);
    const uint32_t count = healthy->routers.count;
    const uint32_t *component = components_find(&healthy->pool, healthy).of_router;
    bool *cleared = POOL_NEW(&healthy->pool, bool, count);
    bool dark = false;

    for (uint32_t seen = 0; seen < count && !dark; seen++) {
        const uint32_t source = (network->suspect + seen) % count;

        if (cleared[component[source]])
            continue;

        const struct sim_reach reach = sim_broadcast(network->sim, source);
        for (uint32_t router = 0; router < count; router++)
            dark |= component[router] == component[source] && !reach.copies[router];
        cleared[component[source]] = speaks_for_component(network, reach);
        if (dark)
            network->suspect = source;
    }
    graph_free(healthy);
    return dark;
}

/* Begins the spells that are due, and returns when the next is. */
static spn_time take_turns(struct sick_network *network)
{
    spn_time next = SPN_NEVER;

    for (uint32_t i = 0; i < network->part_count; i++) {
        struct sickness *sickness = &network->parts[i];

        if (sickness->turns_at <= sim_now(network->sim))
            begin_spell(network->sim, sickness, !sickness->is_bad);
        next = MIN(next, sickness->turns_at);
    }
    return next;
}

static void look(struct sick_network *network)
{
    if (network->changes_seen != sim_changes(network->sim))
        network->dark = is_dark(network);
    network->changes_seen = sim_changes(network->sim);
    if (!network->dark)
        network->dark_for = 0;
}

void sick_network_watch(struct sick_network *network)
{
    network->outage = network->longest_outage = network->dark_for = 0;
}

void sick_network_advance(struct sick_network *network, spn_time duration)
{
    struct sim *sim = network->sim;
    const spn_time end = sim_now(sim) + duration;

    while (sim_now(sim) < end) {
        const spn_time turn = take_turns(network);
        const spn_time step = MIN(MIN(turn, end) - sim_now(sim), network->resolution);

        look(network);
        sim_advance(sim, step);
        if (network->dark) {
            network->outage += step;
            network->dark_for += step;
            network->longest_outage = MAX(network->longest_outage, network->dark_for);
        }
    }
    look(network);
}

bool sick_network_await_delivery(struct sick_network *network, spn_time limit)
{
    const spn_time end = sim_now(network->sim) + limit;

    look(network);
    while (network->dark && sim_now(network->sim) < end)
        sick_network_advance(network, network->resolution);
    return !network->dark;
}
