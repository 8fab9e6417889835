/* Trees as tables and as JSON, alike for those that are planned and those that are simulated. */
#pragma once

#include <jansson.h>

#include "lib/graph/central.h"

struct listing {
    const struct graph *graph;
    enum spn_tree tree;
    VEC(uint32_t) roots;
    /* The result need last only until the next call. */
    const struct central_tree *(*tree_of)(const struct listing *listing, uint32_t root);
};

/*
 * Sets `roots` to the first router of each piece for a shared tree, and otherwise to the router
 * named `source`, or to all if that is NULL.
 */
int listing_choose_roots(struct listing *listing, struct pool *pool, const char *source,
                         struct error *error);

/* The links of each tree; or, for the trees of several sources, a line for each. */
void listing_print_tables(const struct listing *listing);
/* An object with the fields of `head`, whose reference it takes, and then "trees". */
void listing_print_json(const struct listing *listing, json_t *head);
