#include "lib/base/plan.h"

#include <stdlib.h>

#include "lib/base/portset.h"

static bool route_uses(const struct spn_route *route, spn_port port)
{
    return route->in == port || spn_portset_has(&route->out, port);
}

static bool route_equal(const struct spn_route *a, const struct spn_route *b)
{
    return a->source == b->source && a->in == b->in && portset_equal(&a->out, &b->out);
}

bool spn_plan_uses(const struct spn_plan *plan, spn_port port)
{
    for (uint32_t i = 0; i < plan->route_count; i++)
        if (route_uses(&plan->routes[i], port))
            return true;
    return spn_portset_has(&plan->branches, port);
}

static int compare_source(const void *source, const void *route)
{
    return COMPARE(*(const spn_id *)source, ((const struct spn_route *)route)->source);
}

const struct spn_route *spn_plan_route(const struct spn_plan *plan, spn_id source)
{
    if (!plan->route_count)
        return NULL;
    return bsearch(&source, plan->routes, plan->route_count, sizeof(*plan->routes), compare_source);
}

void plan_assign(struct pool *pool, struct spn_plan *plan, const struct spn_plan *other)
{
    struct spn_plan copy = *other;

    copy.routes = pool_copy(pool, other->routes, other->route_count, sizeof(*other->routes));
    plan_clear(pool, plan);
    *plan = copy;
}

void plan_clear(struct pool *pool, struct spn_plan *plan)
{
    pool_release(pool, plan->routes);
    *plan = (struct spn_plan){0};
}

bool plan_equal(const struct spn_plan *a, const struct spn_plan *b)
{
    if (a->route_count != b->route_count || !portset_equal(&a->branches, &b->branches))
        return false;
    for (uint32_t i = 0; i < a->route_count; i++)
        if (!route_equal(&a->routes[i], &b->routes[i]))
            return false;
    return true;
}

bool plan_route_opens(const struct spn_plan *before, const struct spn_route *route)
{
    static const struct spn_route closed = {.in = SPN_PORT_NONE};
    const struct spn_route *old = spn_plan_route(before, route->source);

    if (!old)
        old = &closed;
    return (route->in < SPN_MAX_PORTS && route->in != old->in) ||
           !portset_is_subset(&route->out, &old->out);
}

bool plan_opens(const struct spn_plan *before, const struct spn_plan *plan)
{
    for (uint32_t i = 0; i < plan->route_count; i++)
        if (plan_route_opens(before, &plan->routes[i]))
            return true;
    return !portset_is_subset(&plan->branches, &before->branches);
}

bool plan_close_port(struct spn_plan *plan, spn_port port)
{
    if (!spn_plan_uses(plan, port))
        return false;
    portset_remove(&plan->branches, port);
    for (uint32_t i = 0; i < plan->route_count; i++) {
        struct spn_route *route = &plan->routes[i];

        portset_remove(&route->out, port);
        if (route->in == port)
            route->in = SPN_PORT_NONE;
    }
    return true;
}

bool plan_intersect(struct spn_plan *plan, const struct spn_plan *other)
{
    const struct spn_plan before = *plan;
    bool changed = false;

    plan->branches = portset_and(plan->branches, other->branches);
    plan->route_count = 0;
    for (uint32_t i = 0; i < before.route_count; i++) {
        struct spn_route route = before.routes[i];
        const struct spn_route *wanted = spn_plan_route(other, route.source);

        if (!wanted)
            continue;
        route.out = portset_and(route.out, wanted->out);
        if (route.in != wanted->in)
            route.in = SPN_PORT_NONE;
        changed |= !route_equal(&route, &before.routes[i]);
        plan->routes[plan->route_count++] = route;
    }
    return changed || plan->route_count != before.route_count ||
           !portset_equal(&plan->branches, &before.branches);
}
