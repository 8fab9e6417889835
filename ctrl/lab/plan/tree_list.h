/* Trees as tables and as JSON, alike for those that are planned and those that are simulated. */
#pragma once

#include <jansson.h>

#include "lib/graph/central.h"
#include "lib/sim/sim.h"

struct tree_list {
    const struct graph *graph;
    enum spn_tree tree;
    VEC(uint32_t) roots;
    const struct sim *sim; /* if set, list the trees that its routers installed, not the best */
    struct central *central;
    bool *crossed; /* by graph_arc_index */
};

/* It has no roots yet. */
struct tree_list tree_list_new(struct pool *pool, const struct graph *graph, enum spn_tree tree);
/* The result lasts until the next call. */
const struct central_tree *tree_list_get(const struct tree_list *list, uint32_t root);

/*
 * Sets `roots` to the first router of each component for a shared tree, and otherwise to the router
 * named `source`, or to all if that is NULL.
 */
int tree_list_choose_roots(struct tree_list *list, struct pool *pool, const char *source,
                           struct error *error);

/* The links of each tree; or, for the trees of several sources, a line for each. */
void tree_list_print_tables(const struct tree_list *list);
/* An object with the fields of `head`, whose reference it takes, and then "trees". */
void tree_list_print_json(const struct tree_list *list, json_t *head);
