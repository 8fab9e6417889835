#include "ctrl/lab/network/distance.h"

#include <math.h>

#define EARTH_RADIUS_KM 6371.0

/* By the haversine formula. */
static double kilometres(const struct graph_router *a, const struct graph_router *b)
{
    const double radian = M_PI / 180;
    const double north = sin((b->latitude - a->latitude) * radian / 2);
    const double east = sin((b->longitude - a->longitude) * radian / 2);
    const double square =
        north * north + cos(a->latitude * radian) * cos(b->latitude * radian) * east * east;

    return 2 * EARTH_RADIUS_KM * asin(sqrt(fmin(square, 1)));
}

double link_kilometres(const struct graph *graph, uint32_t link)
{
    const uint32_t *end = graph->links.items[link].end;
    const struct graph_router *a = &graph->routers.items[end[0]];
    const struct graph_router *b = &graph->routers.items[end[1]];

    return a->placed && b->placed ? kilometres(a, b) : NAN;
}
