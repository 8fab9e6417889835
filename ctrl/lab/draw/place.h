/* Where the routers go in a picture. */
#pragma once

#include "ctrl/lab/draw/geometry.h"
#include "lib/graph/graph.h"

/*
 * Sets a position in pixels for each router, the same on every run. Returns true if they follow
 * the routers' coordinates, as they do where all have some and the map reads well.
 */
bool place_routers(const struct graph *graph, struct point *at);
