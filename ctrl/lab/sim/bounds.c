#include "ctrl/lab/sim/bounds.h"

#include <math.h>

#include "lib/graph/components.h"

/* A formula in N routers and E links, and its coefficients. */
struct message_bound {
    enum spn_algorithm algorithm;
    const char *type;
    const char *formula;
    double n_squared, n_log_n, n, e, constant;
};

static const struct message_bound bounds[] = {
    {SPN_GHS, "connect", "2(N-1)", .n = 2, .constant = -2},
    {SPN_GHS, "initiate", "N log2 N", .n_log_n = 1},
    {SPN_GHS, "test", "N log2 N + 2E", .n_log_n = 1, .e = 2},
    {SPN_GHS, "accept", "N log2 N", .n_log_n = 1},
    {SPN_GHS, "reject", "E", .e = 1},
    {SPN_GHS, "report", "N log2 N", .n_log_n = 1},
    {SPN_GHS, "change-root", "N log2 N", .n_log_n = 1},
    {SPN_GHS, "done", "N-2", .n = 1, .constant = -2},
    {SPN_GHS, BOUNDS_TOTAL, "5N log2 N + 2E", .n_log_n = 5, .e = 2},

    {SPN_GHS_TIES, "done", "N-1", .n = 1, .constant = -1},
    {SPN_GHS_TIES, BOUNDS_TOTAL, "5N log2 N + 2E", .n_log_n = 5, .e = 2},

    {SPN_DALAL, "connect", "N", .n = 1},
    {SPN_DALAL, "done", "2(N-1)", .n = 2, .constant = -2},

    {SPN_HS1, "record", "N(N-1)", .n_squared = 1, .n = -1},
    {SPN_HS1, BOUNDS_TOTAL, "N(N-1)", .n_squared = 1, .n = -1},

    {SPN_HS2, "record", "N(N-1)", .n_squared = 1, .n = -1},

    {SPN_HUMBLET, "connect", "2(N-1)", .n = 2, .constant = -2},
    {SPN_HUMBLET, "list", "N(N-1)", .n_squared = 1, .n = -1},
    {SPN_HUMBLET, "cycle", "(N-1)(N+2)/2", .n_squared = 0.5, .n = 0.5, .constant = -1},
    {SPN_HUMBLET, "report", "N(N-1)/2", .n_squared = 0.5, .n = -0.5},
    {SPN_HUMBLET, "update", "N(N-1)/2", .n_squared = 0.5, .n = -0.5},
    {SPN_HUMBLET, BOUNDS_TOTAL, "(N-1)(5N+6)/2", .n_squared = 2.5, .n = 0.5, .constant = -3},
};

/* A lone router sends nothing, whatever the formula says. */
static json_int_t evaluate(const struct message_bound *bound, double n, double e)
{
    return n < 2 ? 0
                 : (json_int_t)(bound->n_squared * n * n + bound->n_log_n * n * log2(n) +
                                bound->n * n + bound->e * e + bound->constant);
}

static json_int_t sum_over_components(const struct message_bound *bound, const struct graph *graph)
{
    struct pool pool = {0};
    const struct components components = components_find(&pool, graph);
    uint32_t *routers = POOL_NEW(&pool, uint32_t, components.count);
    uint32_t *links = POOL_NEW(&pool, uint32_t, components.count);
    json_int_t sum = 0;

    for (uint32_t i = 0; i < graph->routers.count; i++)
        routers[components.of_router[i]]++;
    VEC_EACH (link, &graph->links)
        links[components.of_router[link->end[0]]]++;
    for (uint32_t i = 0; i < components.count; i++)
        sum += evaluate(bound, routers[i], links[i]);
    pool_clear(&pool);
    return sum;
}

void bounds_describe(json_t *row, const struct graph *graph, enum spn_algorithm algorithm,
                     const char *type)
{
    const struct message_bound *bound = NULL;

    for (size_t i = 0; i < COUNT_OF(bounds); i++)
        if (bounds[i].algorithm == algorithm && strcmp(bounds[i].type, type) == 0)
            bound = &bounds[i];
    json_object_set_new(row, "bound",
                        bound ? json_integer(sum_over_components(bound, graph)) : json_null());
    json_object_set_new(row, "formula", bound ? json_string(bound->formula) : json_null());
}
