#include "lib/graph/generate.h"

#include <ctype.h>
#include <stdio.h>

#include "lib/base/rng.h"

enum {
    MAX_RANDOM_COST = 100,
};

struct build {
    struct graph *graph;
    uint32_t routers;
    uint64_t second; /* the recipe's second number: columns, or the seed */
    struct error *error;
    int result; /* the first failure, after which no link is added */
};

static void join_at(struct build *build, uint32_t a, uint32_t b, uint32_t cost, uint32_t cost_back)
{
    if (build->result >= 0)
        build->result = graph_add_link(build->graph, a, b, cost, cost_back, build->error);
}

static void join(struct build *build, uint32_t a, uint32_t b)
{
    join_at(build, a, b, 1, 1);
}

static void build_line(struct build *build)
{
    for (uint32_t i = 1; i < build->routers; i++)
        join(build, i - 1, i);
}

static void build_ring(struct build *build)
{
    build_line(build);
    if (build->routers > 1)
        join(build, build->routers - 1, 0);
}

static void build_star(struct build *build)
{
    for (uint32_t i = 1; i < build->routers; i++)
        join(build, 0, i);
}

static void build_grid(struct build *build)
{
    const uint32_t columns = (uint32_t)build->second;

    for (uint32_t i = 0; i < build->routers; i++) {
        if ((i + 1) % columns)
            join(build, i, i + 1);
        if (i + columns < build->routers)
            join(build, i, i + columns);
    }
}

static void build_complete(struct build *build)
{
    for (uint32_t a = 0; a < build->routers && build->result >= 0; a++)
        for (uint32_t b = a + 1; b < build->routers; b++)
            join(build, a, b);
}

/* Joins the routers unless they are one, are joined already, or have no port to spare. */
static bool try_random_link(struct build *build, struct rng *rng, uint32_t a, uint32_t b)
{
    const struct graph_router *routers = build->graph->routers.items;

    if (a == b || MAX(routers[a].ports.count, routers[b].ports.count) == GENERATE_MAX_DEGREE)
        return false;
    VEC_EACH (port, &routers[a].ports)
        if (graph_arc_head(build->graph, *port) == b)
            return false;

    const uint32_t cost = 1 + rng_below(rng, MAX_RANDOM_COST);
    join_at(build, a, b, cost, 1 + rng_below(rng, MAX_RANDOM_COST));
    return true;
}

/* A random tree, and then further links. */
static void build_random(struct build *build)
{
    struct rng rng = {build->second};
    uint32_t spare = (build->routers + 1) / 2;

    for (uint32_t i = 1; i < build->routers;)
        i += try_random_link(build, &rng, rng_below(&rng, i), i);
    for (uint32_t tries = 0; spare && tries < 20 * build->routers; tries++) {
        const uint32_t a = rng_below(&rng, build->routers);

        spare -= try_random_link(build, &rng, a, rng_below(&rng, build->routers));
    }
}

static const struct shape {
    const char *prefix;
    char separator; /* before a second number */
    void (*build)(struct build *build);
} shapes[] = {
    {"ring:", 0, build_ring},   {"line:", 0, build_line},         {"star:", 0, build_star},
    {"grid:", 'x', build_grid}, {"complete:", 0, build_complete}, {"random:", ':', build_random},
};

static const struct shape *shape_of(const char *recipe)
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

static int read_size(const struct shape *shape, const char *recipe, struct build *build)
{
    const bool grid = shape && shape->build == build_grid;
    uint64_t first = 0;
    const char *rest = shape ? read_number(recipe + strlen(shape->prefix), &first) : NULL;

    if (rest && *rest && *rest == shape->separator)
        rest = read_number(rest + 1, &build->second);
    else if (grid)
        rest = NULL;
    if (!rest || *rest)
        return FAIL(build->error, EINVAL, "expected " GENERATE_RECIPES);
    if (__builtin_mul_overflow(first, grid ? build->second : 1, &build->routers) ||
        build->routers < 1 || build->routers > SPN_MAX_ROUTERS)
        return FAIL(build->error, E2BIG, "a network has from 1 to %d routers", SPN_MAX_ROUTERS);
    return 0;
}

struct graph *generate_graph(const char *recipe, struct error *error)
{
    const struct shape *shape = shape_of(recipe);
    struct build build = {.graph = graph_new(), .second = 1, .error = error};

    build.result = read_size(shape, recipe, &build);
    for (uint32_t i = 0; i < build.routers && build.result >= 0; i++) {
        char name[sizeof("r4294967295")];

        snprintf(name, sizeof(name), "r%u", i + 1);
        build.result = graph_add_router(build.graph, name, error);
    }
    if (build.result >= 0)
        shape->build(&build);
    if (build.result >= 0)
        return build.graph;
    error_prefix(error, "%s: ", recipe);
    graph_free(build.graph);
    return NULL;
}
