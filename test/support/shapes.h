/* Graphs for tests. What cannot be built aborts. */
#pragma once

#include "lib/graph/graph.h"

/* Routers 1 to `count` in the papers' numbering, and no links. */
struct graph *shape_routers(uint32_t count);
/* Joins two routers, numbered from 1. */
void shape_link(struct graph *graph, uint32_t a, uint32_t b, uint32_t cost, uint32_t cost_back);
/* From a list such as "1-2:5 2-3:1/4", where the last link costs 1 one way and 4 back. */
struct graph *shape_parse(const char *links);
/* From a recipe of generate.h. */
struct graph *shape_recipe(const char *recipe);
/*
 * From 1 to `most` routers, as a line, a star or any tree, with anything from no further links to a
 * great many, parallel ones among them. Costs are equal, few or spread, and may differ by
 * direction.
 */
struct graph *shape_random(uint64_t seed, uint32_t most);
