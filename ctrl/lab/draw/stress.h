/* Positions at which distances in the picture resemble distances in hops. */
#pragma once

#include "ctrl/lab/draw/geometry.h"
#include "lib/graph/graph.h"

/* Places every router, with links about 1 long. A seed always gives the same result. */
void stress_place(const struct graph *graph, uint64_t seed, struct point *at);
