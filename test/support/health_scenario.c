#include "test/support/health_scenario.h"

struct scenario *health_scenario(const char *network, struct spn_settings settings)
{
    struct scenario *scenario = scenario_new_with_options(
        network,
        (struct sim_options){.settings = settings, .delay = SCENARIO_DELAY, .beacons = true});

    health_scenario_verify(scenario);
    assert_int_equal(scenario->events[SPN_EVENT_ALARM], 0);
    scenario_watch(scenario);
    return scenario;
}

void health_scenario_verify(struct scenario *scenario)
{
    struct error error;

    scenario_settle(scenario);
    if (health_verify(scenario->sim, &error) < 0)
        fail_msg("%s", error.message);
}

void health_scenario_downgrade(struct scenario *scenario, uint32_t router)
{
    struct spn_settings settings = sim_settings(scenario->sim, router);

    settings.withheld_capabilities = SPN_CAPABILITIES_ALL;
    scenario_reboot(scenario, router, &settings);
    health_scenario_verify(scenario);
    scenario_watch(scenario);
}
