#include "lib/graph/generate.h"

#include <ctype.h>
#include <stdio.h>

#include "lib/base/rng.h"

enum {
    MAX_RANDOM_COST = 100,
};

struct generator {
    struct graph *graph;
    uint32_t routers;
    uint64_t second; /* the recipe's second number: columns, or the seed */
    struct error *error;
    int result; /* the first failure, after which no link is added */
};

static void join_with_costs(struct generator *gen, uint32_t a, uint32_t b, uint32_t cost,
                            uint32_t cost_back)
{
    if (gen->result >= 0)
        gen->result = graph_add_link(gen->graph, a, b, cost, cost_back, gen->error);
}

static void join(struct generator *gen, uint32_t a, uint32_t b)
{
    join_with_costs(gen, a, b, 1, 1);
}

static void build_line(struct generator *gen)
{
    for (uint32_t i = 1; i < gen->routers; i++)
        join(gen, i - 1, i);
}

static void build_ring(struct generator *gen)
{
    build_line(gen);
    if (gen->routers > 1)
        join(gen, gen->routers - 1, 0);
}

static void build_star(struct generator *gen)
{
    for (uint32_t i = 1; i < gen->routers; i++)
        join(gen, 0, i);
}

static void build_grid(struct generator *gen)
{
    const uint32_t columns = (uint32_t)gen->second;

    for (uint32_t i = 0; i < gen->routers; i++) {
        if ((i + 1) % columns)
            join(gen, i, i + 1);
        if (i + columns < gen->routers)
            join(gen, i, i + columns);
    }
}

static void build_complete(struct generator *gen)
{
    for (uint32_t a = 0; a < gen->routers && gen->result >= 0; a++)
        for (uint32_t b = a + 1; b < gen->routers; b++)
            join(gen, a, b);
}

/* Joins the routers unless they are one, are joined already, or have no port to spare. */
static bool try_random_link(struct generator *gen, struct rng *rng, uint32_t a, uint32_t b)
{
    const struct graph_router *routers = gen->graph->routers.items;

    if (a == b || MAX(routers[a].ports.count, routers[b].ports.count) == GENERATE_MAX_DEGREE)
        return false;
    VEC_EACH (port, &routers[a].ports)
        if (graph_arc_head(gen->graph, *port) == b)
            return false;

    const uint32_t cost = 1 + rng_below(rng, MAX_RANDOM_COST);
    join_with_costs(gen, a, b, cost, 1 + rng_below(rng, MAX_RANDOM_COST));
    return true;
}

/* A random tree, and then further links. */
static void build_random(struct generator *gen)
{
    struct rng rng = {gen->second};
    uint32_t spare = (gen->routers + 1) / 2;

    for (uint32_t i = 1; i < gen->routers;)
        i += try_random_link(gen, &rng, rng_below(&rng, i), i);
    for (uint32_t tries = 0; spare && tries < 20 * gen->routers; tries++) {
        const uint32_t a = rng_below(&rng, gen->routers);

        spare -= try_random_link(gen, &rng, a, rng_below(&rng, gen->routers));
    }
}

static const struct recipe_shape {
    const char *prefix;
    char separator; /* before a second number */
    void (*build)(struct generator *gen);
} shapes[] = {
    {"ring:", 0, build_ring},   {"line:", 0, build_line},         {"star:", 0, build_star},
    {"grid:", 'x', build_grid}, {"complete:", 0, build_complete}, {"random:", ':', build_random},
};

static const struct recipe_shape *shape_of(const char *recipe)
{
    for (size_t i = 0; i < COUNT_OF(shapes); i++)
        if (strncmp(recipe, shapes[i].prefix, strlen(shapes[i].prefix)) == 0)
            return &shapes[i];
    return NULL;
}

bool generate_is_recipe(const char *text)
{
    return shape_of(text) != NULL;
}

/* Returns what follows the digits, or NULL if there are none or too many. */
static const char *read_number(const char *text, uint64_t *number)
{
    char *end;

    errno = 0;
    *number = strtoull(text, &end, 10);
    return isdigit((unsigned char)*text) && errno == 0 ? end : NULL;
}

static int read_size(const struct recipe_shape *shape, const char *recipe, struct generator *gen)
{
    const bool grid = shape && shape->build == build_grid;
    uint64_t first = 0;
    const char *rest = shape ? read_number(recipe + strlen(shape->prefix), &first) : NULL;

    if (rest && *rest && *rest == shape->separator)
        rest = read_number(rest + 1, &gen->second);
    else if (grid)
        rest = NULL;
    if (!rest || *rest)
        return FAIL(gen->error, EINVAL, "expected " GENERATE_RECIPES);
    if (__builtin_mul_overflow(first, grid ? gen->second : 1, &gen->routers) || gen->routers < 1 ||
        gen->routers > SPN_MAX_ROUTERS)
        return FAIL(gen->error, E2BIG, "a network has from 1 to %d routers", SPN_MAX_ROUTERS);
    return 0;
}

struct graph *generate_graph(const char *recipe, struct error *error)
{
    const struct recipe_shape *shape = shape_of(recipe);
    struct generator gen = {.graph = graph_new(), .second = 1, .error = error};

    gen.result = read_size(shape, recipe, &gen);
    for (uint32_t i = 0; i < gen.routers && gen.result >= 0; i++) {
        char name[sizeof("r4294967295")];

        snprintf(name, sizeof(name), "r%u", i + 1);
        gen.result = graph_add_router(gen.graph, name, error);
    }
    if (gen.result >= 0)
        shape->build(&gen);
    if (gen.result >= 0)
        return gen.graph;
    error_prefix(error, "%s: ", recipe);
    graph_free(gen.graph);
    return NULL;
}
