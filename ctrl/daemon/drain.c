/* Moving the trees off a port or a router, and knowing when that is done. */
#include "ctrl/daemon/daemon.h"

void drain_set(struct daemon *daemon, spn_port port, bool drained)
{
    if (port == SPN_PORT_NONE || !drained)
        daemon->drained = drained;
    PORTSET_EACH (number, &daemon->active_ports) {
        if (port == SPN_PORT_NONE || port == number) {
            daemon->ports[number].drained = drained;
            ports_update(daemon, number);
        }
    }
    driver_run(daemon);
    log_line(&daemon->log, LOG_NOTICE, "%s: %s by the operator",
             port == SPN_PORT_NONE ? "all ports" : ports_name(daemon, port),
             drained ? "drained" : "undrained");
}

/* Whether frames of other routers pass through this one. */
static bool carries_transit(const struct spn_plan *plan)
{
    uint32_t branches = 0;

    PORTSET_EACH (port, &plan->branches)
        branches++;
    for (uint32_t i = 0; i < plan->route_count; i++)
        if (plan->routes[i].in != SPN_PORT_LOCAL &&
            portset_next(&plan->routes[i].out, 0) != SPN_PORT_NONE)
            return true;
    return branches > 1;
}

int drain_check(const struct daemon *daemon, spn_port port, struct error *error)
{
    const struct spn_plan *plan = spn_router_plan(daemon->router);

    if (port == SPN_PORT_NONE ? !daemon->drained : !daemon->ports[port].drained)
        return FAIL(error, ECANCELED, "the drain was undone before it had finished");
    if (port == SPN_PORT_NONE && carries_transit(plan))
        return FAIL(error, EBUSY,
                    "the router is drained but still passes on others' frames, because they have "
                    "no undrained path around it");
    if (port != SPN_PORT_NONE && spn_plan_uses(plan, port))
        return FAIL(error, EBUSY,
                    "%s is drained but still forwards, because there is no undrained path around "
                    "it; do not pull its cable",
                    ports_name(daemon, port));
    return 0;
}
