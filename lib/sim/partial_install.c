#include "lib/sim/partial_install.h"

#include "lib/base/plan.h"
#include "lib/base/portset.h"
#include "lib/base/rng.h"

/* `subject` is a port or a source. */
static bool request_fails(uint64_t seed, uint32_t subject)
{
    return (rng_mix(seed) | rng_mix(rng_mix(seed) + subject + 1)) & 1;
}

/* Reduces `plan` to `common` at each port and source whose request has the outcome `failing`. */
static void restrict_plan(struct spn_plan *plan, const struct spn_plan *common, uint64_t seed,
                          bool failing)
{
    uint32_t kept = 0;

    PORTSET_EACH (port, &plan->branches)
        if (request_fails(seed, port) == failing && !spn_portset_has(&common->branches, port))
            portset_remove(&plan->branches, port);
    for (uint32_t i = 0; i < plan->route_count; i++) {
        const struct spn_route *route = &plan->routes[i];

        if (request_fails(seed, route->source) == failing)
            route = spn_plan_route(common, route->source);
        if (route)
            plan->routes[kept++] = *route;
    }
    plan->route_count = kept;
}

void partial_install(struct pool *pool, struct spn_plan *installed, const struct spn_plan *plan,
                     uint64_t seed)
{
    struct spn_plan common = {0};

    plan_assign(pool, &common, installed);
    plan_intersect(&common, plan);
    restrict_plan(installed, &common, seed, false);
    if (plan_equal(installed, &common)) {
        plan_assign(pool, installed, plan);
        restrict_plan(installed, &common, seed, true);
    }
    plan_clear(pool, &common);
}
