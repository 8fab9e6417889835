/* How far apart routers are, by their coordinates. */
#pragma once

#include "lib/graph/graph.h"

/* Along a great circle. NAN if an end has no coordinates. */
double link_kilometres(const struct graph *graph, uint32_t link);
