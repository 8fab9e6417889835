#include "test/support/scenario.h"

#include <stdio.h>

#include "lib/graph/generate.h"
#include "test/support/shapes.h"

static void on_event(void *context, uint32_t router, const struct spn_event *event)
{
    struct scenario *scenario = context;

    if (scenario->on_event)
        scenario->on_event(scenario, router, event);
    scenario->events[event->kind]++;
    scenario->interim_switchovers += event->kind == SPN_EVENT_SWITCH && event->interim;
}

static void on_frame(void *context, struct graph_arc arc, const uint8_t *frame, size_t size)
{
    struct scenario *scenario = context;
    struct scenario_frame copy = {.arc = arc, .size = size};

    if (!scenario->capturing)
        return;
    memcpy(copy.bytes, frame, size);
    VEC_PUSH(&scenario->pool, &scenario->capture, copy);
}

static void on_data(void *context, uint32_t router, const uint8_t *frame, size_t size)
{
    struct scenario *scenario = context;

    if (scenario->on_data)
        scenario->on_data(scenario, router, frame, size);
}

bool scenario_reaches_all(const struct scenario *scenario, uint32_t source)
{
    return sim_broadcast(scenario->sim, source).arc_count == scenario->graph->routers.count - 1;
}

static bool all_reach_all(const struct scenario *scenario)
{
    for (uint32_t source = 0; source < scenario->graph->routers.count; source++)
        if (!scenario_reaches_all(scenario, source))
            return false;
    return true;
}

static void on_change(void *context)
{
    struct scenario *scenario = context;
    const spn_time now = sim_now(scenario->sim);

    if (scenario->interrupted_at != SPN_NEVER)
        scenario->outage += now - scenario->interrupted_at;
    scenario->interrupted_at = all_reach_all(scenario) ? SPN_NEVER : now;
    scenario->interrupted |= scenario->interrupted_at != SPN_NEVER;
}

struct spn_settings scenario_settings(enum spn_algorithm algorithm)
{
    struct spn_settings settings = spn_default_settings();

    settings.algorithm = algorithm;
    return settings;
}

struct scenario *scenario_new(const char *network, struct spn_settings settings)
{
    return scenario_new_with_delay(network, settings, SCENARIO_DELAY);
}

struct scenario *scenario_new_with_delay(const char *network, struct spn_settings settings,
                                         spn_time delay)
{
    return scenario_new_with_options(network,
                                     (struct sim_options){.settings = settings, .delay = delay});
}

struct scenario *scenario_new_with_options(const char *network, struct sim_options options)
{
    struct graph *graph =
        generate_is_recipe(network) ? shape_recipe(network) : shape_parse(network);
    struct scenario *scenario = test_calloc(1, sizeof(*scenario));

    options.seed = 1;
    options.observer = (struct sim_observer){.context = scenario,
                                             .event = on_event,
                                             .frame = on_frame,
                                             .data = on_data,
                                             .change = on_change};
    scenario->settings = options.settings;
    scenario->sim = sim_new(graph, &options);
    scenario->graph = sim_graph(scenario->sim);
    graph_free(graph);
    return scenario;
}

struct scenario *scenario_settled(const char *network, enum spn_algorithm algorithm)
{
    struct scenario *scenario = scenario_new(network, scenario_settings(algorithm));

    scenario_settle(scenario);
    scenario_watch(scenario);
    return scenario;
}

void scenario_free(struct scenario *scenario)
{
    struct error error;

    if (sim_loops(scenario->sim, &error))
        fail_msg("%s", error.message);
    sim_free(scenario->sim);
    pool_clear(&scenario->pool);
    test_free(scenario);
}

void scenario_settle(struct scenario *scenario)
{
    struct error error;

    assert_true(sim_settle(scenario->sim, 60 * SPN_SECOND));
    if (sim_verify(scenario->sim, &error) < 0)
        fail_msg("%s", error.message);
}

void scenario_await(struct scenario *scenario, enum spn_event_kind kind, uint32_t count)
{
    const spn_time end = sim_now(scenario->sim) + 60 * SPN_SECOND;

    while (scenario->events[kind] < count && sim_now(scenario->sim) < end)
        sim_advance(scenario->sim, SCENARIO_DELAY);
    assert_true(scenario->events[kind] >= count);
}

void scenario_watch(struct scenario *scenario)
{
    memset(scenario->events, 0, sizeof(scenario->events));
    scenario->interim_switchovers = 0;
    scenario->outage = 0;
    scenario->interrupted = false;
    scenario->interrupted_at = SPN_NEVER;
    on_change(scenario);
}

struct spn_settings scenario_settings_of(const struct scenario *scenario, uint32_t router)
{
    struct spn_settings settings = scenario->settings;

    settings.id = graph_router_id(router);
    snprintf(settings.name, sizeof(settings.name), "%s",
             scenario->graph->routers.items[router].name);
    return settings;
}

void scenario_reboot(struct scenario *scenario, uint32_t router,
                     const struct spn_settings *settings)
{
    sim_halt(scenario->sim, router, SIM_KILL);
    sim_set_settings(scenario->sim, router, settings);
    sim_start(scenario->sim, router);
}

void scenario_set_silent(struct scenario *scenario, struct graph_arc arc, bool silent)
{
    sim_set_noise(scenario->sim, arc, (struct sim_noise){.loss_percent = silent ? 100 : 0});
}

struct spn_status scenario_status(const struct scenario *scenario, uint32_t router)
{
    return spn_router_status(sim_router(scenario->sim, router));
}

const char *scenario_alarm(const struct scenario *scenario, uint32_t router, enum spn_alarm alarm)
{
    return spn_router_alarm(sim_router(scenario->sim, router), alarm);
}

struct spn_port_status scenario_port(const struct scenario *scenario, struct graph_arc arc)
{
    const struct graph_link *link = &scenario->graph->links.items[arc.link];

    return spn_router_port_status(sim_router(scenario->sim, link->end[arc.from]),
                                  link->port[arc.from]);
}

struct spn_router *scenario_router(const struct scenario *scenario, uint32_t router)
{
    return (struct spn_router *)sim_router(scenario->sim, router);
}
