/* Networks from a recipe. Routers are named r1, r2 and so on. */
#pragma once

#include "lib/graph/graph.h"

#define GENERATE_RECIPES "ring:N, line:N, star:N, grid:AxB, complete:N or random:N[:SEED]"

enum {
    GENERATE_MAX_DEGREE = 6, /* of a random network */
};

/* Whether the text starts like one of GENERATE_RECIPES. */
bool generate_is_recipe(const char *text);
/*
 * Returns NULL if the recipe is unsound or passes a limit. All costs are 1, except in a random
 * network: that is connected, has about three links for every two routers, and costs from 1 to
 * 100 in each direction. Its seed is 1 unless given.
 */
struct graph *generate_graph(const char *recipe, struct error *error);
