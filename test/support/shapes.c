#include "test/support/shapes.h"

#include <stdio.h>

#include "lib/base/rng.h"
#include "lib/graph/generate.h"

static void add_routers(struct graph *graph, uint32_t count)
{
    struct error error;
    char name[16];

    while (graph->routers.count < count) {
        snprintf(name, sizeof(name), "%u", graph->routers.count + 1);
        if (graph_add_router(graph, name, &error) < 0)
            abort();
    }
}

struct graph *shape_routers(uint32_t count)
{
    struct graph *graph = graph_new();

    add_routers(graph, count);
    return graph;
}

void shape_link(struct graph *graph, uint32_t a, uint32_t b, uint32_t cost, uint32_t cost_back)
{
    struct error error;

    add_routers(graph, MAX(a, b));
    if (graph_add_link(graph, a - 1, b - 1, cost, cost_back, &error) < 0)
        abort();
}

struct graph *shape_parse(const char *links)
{
    struct graph *graph = shape_routers(1);

    for (char *end; *links; links = end) {
        const uint32_t a = (uint32_t)strtoul(links, &end, 10);
        const uint32_t b = (uint32_t)strtoul(end + 1, &end, 10);
        const uint32_t cost = (uint32_t)strtoul(end + 1, &end, 10);
        shape_link(graph, a, b, cost, *end == '/' ? (uint32_t)strtoul(end + 1, &end, 10) : cost);
    }
    return graph;
}

struct graph *shape_recipe(const char *recipe)
{
    struct error error;
    struct graph *graph = generate_graph(recipe, &error);

    if (!graph)
        abort();
    return graph;
}

static void draw_costs(struct graph *graph, struct rng *rng)
{
    static const uint32_t ranges[] = {1, 2, 5, 1000, SPN_MAX_COST};
    const uint32_t range = ranges[rng_below(rng, COUNT_OF(ranges))];
    const bool symmetric = rng_percent(rng, 40);

    VEC_EACH (link, &graph->links) {
        link->cost[0] = 1 + rng_below(rng, range);
        link->cost[1] = symmetric ? link->cost[0] : 1 + rng_below(rng, range);
    }
}

struct graph *shape_random(uint64_t seed, uint32_t most)
{
    struct rng rng = {rng_mix(seed)};
    const uint32_t count = 1 + rng_below(&rng, most), form = rng_below(&rng, 4);
    const uint32_t shift = rng_below(&rng, count);
    const uint32_t links = count - 1 + (rng_below(&rng, 5 * count) >> rng_below(&rng, 5));
    struct graph *graph = shape_routers(count);

    for (uint32_t i = 1; i < count; i++) {
        const uint32_t parent = form == 0 ? i - 1 : form == 1 ? 0 : rng_below(&rng, i);
        shape_link(graph, 1 + (parent + shift) % count, 1 + (i + shift) % count, 1, 1);
    }
    while (count > 1 && graph->links.count < links) {
        const uint32_t a = rng_below(&rng, count);
        shape_link(graph, 1 + a, 1 + (a + 1 + rng_below(&rng, count - 1)) % count, 1, 1);
    }
    draw_costs(graph, &rng);
    return graph;
}
