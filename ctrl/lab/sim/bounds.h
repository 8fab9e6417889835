/* The most messages that each algorithm's paper allows it, by type and in all. */
#pragma once

#include <jansson.h>

#include "lib/graph/graph.h"

#define BOUNDS_TOTAL "total"

/*
 * Sets `bound` in `row` to the sum over the network's components, and `formula` to how it is made.
 * Both are null where there is no bound for that type of message.
 */
void bounds_describe(json_t *row, const struct graph *graph, enum spn_algorithm algorithm,
                     const char *type);
