/*
 * Several arrangements compete: the map, if there is one, and stress layouts from different seeds.
 * In each, routers are pushed clear of each other and of other routers' links, and the one with the
 * fewest flaws wins. The map has a head start, since readers know it already.
 *
 * Separating routers and counting flaws take quadratic time, so a large network gets less of both.
 */
#include "ctrl/lab/draw/place.h"

#include "ctrl/lab/draw/stress.h"

enum {
    MAX_SEEDS = 12,
    MAX_SEPARATIONS = 60,
    EFFORT = 60000000, /* pairs of things to look at, in all */
    LINK_LENGTH = 64,  /* in pixels, as the rest are */
    ROUTER_GAP = 44,
    LINK_GAP = 18,
    LEAST_SPAN = 680, /* of a picture, unless its links would then exceed LONGEST_LINK */
    LONGEST_LINK = 150,
    MAP_PIXELS_PER_ROUTER = 26000,
};

/* Moves `p` a part of the way out of a circle of radius `gap` around `obstacle`. */
static bool push_out(struct point *p, struct point obstacle, double gap)
{
    if (fabs(p->x - obstacle.x) >= gap || fabs(p->y - obstacle.y) >= gap)
        return false;

    const double overlap = gap - point_distance(*p, obstacle);
    if (overlap < 1)
        return false;
    *p = point_along(*p, point_heading(obstacle, *p), overlap / 2);
    return true;
}

static bool separate_once(const struct graph *graph, struct point *at)
{
    bool moved = false;

    for (uint32_t i = 0; i < graph->routers.count; i++) {
        VEC_EACH (link, &graph->links)
            if (link->end[0] != i && link->end[1] != i)
                moved |= push_out(
                    &at[i], segment_nearest(at[link->end[0]], at[link->end[1]], at[i]), LINK_GAP);
        for (uint32_t j = 0; j < graph->routers.count; j++)
            moved |= j != i && push_out(&at[i], at[j], ROUTER_GAP);
    }
    return moved;
}

static void separate(const struct graph *graph, struct point *at, uint64_t rounds)
{
    while (rounds-- > 0 && separate_once(graph, at))
        continue;
}

/* A router on another's link misleads the reader, and counts for more than a crossing. */
static uint64_t count_flaws(const struct graph *graph, const struct point *at)
{
    uint64_t flaws = 0;

    VEC_EACH (link, &graph->links) {
        const struct point a = at[link->end[0]], b = at[link->end[1]];

        for (const struct graph_link *other = graph->links.items; other < link; other++)
            flaws += segments_cross(a, b, at[other->end[0]], at[other->end[1]]);
        for (uint32_t i = 0; i < graph->routers.count; i++)
            if (i != link->end[0] && i != link->end[1] &&
                point_distance(segment_nearest(a, b, at[i]), at[i]) < LINK_GAP / 2.0)
                flaws += 4;
    }
    return flaws;
}

static void place_by_stress(const struct graph *graph, uint64_t seed, struct point *at)
{
    const uint32_t count = graph->routers.count;
    const double density = MAX((double)graph->links.count / count, 1);

    stress_place(graph, seed, at);

    const struct point size = box_size(box_of(at, count));
    const double filling = MIN(LEAST_SPAN / MAX(size.x, 1.4 * size.y), LONGEST_LINK);
    points_magnify(at, count,
                   MAX(MAX(filling, LINK_LENGTH * MIN(density, 2)),
                       ROUTER_GAP * sqrt(2 * count / ((size.x + 1) * (size.y + 1)))));
}

/* An equirectangular map. Returns false if a router has no place on it, or if many would crowd. */
static bool place_by_coordinates(const struct graph *graph, struct point *at)
{
    const uint32_t count = graph->routers.count;
    double latitude = 0;
    uint32_t crowded = 0;

    VEC_EACH (router, &graph->routers) {
        if (!router->placed)
            return false;
        latitude += router->latitude / count;
    }
    for (uint32_t i = 0; i < count; i++)
        at[i] = (struct point){graph->routers.items[i].longitude * cos(latitude * M_PI / 180),
                               -graph->routers.items[i].latitude};

    const struct point size = box_size(box_of(at, count));
    const double span = MAX(size.x, size.y);
    if (span == 0)
        return false;
    points_magnify(at, count, MAX(LEAST_SPAN, sqrt((double)MAP_PIXELS_PER_ROUTER * count)) / span);
    for (uint32_t i = 0; i < count; i++) {
        uint32_t j = 0;

        while (j < i && point_distance(at[i], at[j]) > ROUTER_GAP)
            j++;
        crowded += j < i;
    }
    return crowded <= count * 2 / 5;
}

bool place_routers(const struct graph *graph, struct point *at)
{
    const uint64_t things = graph->routers.count + graph->links.count;
    const uint64_t rounds = EFFORT / (things * things);
    const uint64_t seeds = MIN(rounds / MAX_SEPARATIONS + 1, MAX_SEEDS);
    const size_t size = graph->routers.count * sizeof(*at);
    uint64_t fewest = UINT64_MAX;
    struct pool pool = {0};
    struct point *candidate = pool_alloc(&pool, size, 1);

    for (uint64_t seed = 1; seed <= seeds && fewest > 0; seed++) {
        place_by_stress(graph, seed, candidate);
        separate(graph, candidate, MIN(rounds, MAX_SEPARATIONS));

        const uint64_t flaws = rounds ? count_flaws(graph, candidate) : 0;
        if (flaws < fewest) {
            fewest = flaws;
            memcpy(at, candidate, size);
        }
    }

    bool map = rounds && place_by_coordinates(graph, candidate);
    if (map) {
        separate(graph, candidate, MIN(rounds, MAX_SEPARATIONS));
        map = count_flaws(graph, candidate) <= fewest + graph->links.count / 6;
    }
    if (map)
        memcpy(at, candidate, size);
    pool_clear(&pool);
    return map;
}
