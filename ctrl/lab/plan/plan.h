/* What `spinney-lab plan` knows about a network before any router runs. */
#pragma once

#include "ctrl/lab/plan/tree_list.h"
#include "lib/graph/components.h"

struct network_plan {
    struct pool pool;
    const char *network; /* as the user named it */
    struct graph *graph;
    struct components components;
    struct tree_list list;
};

void plan_print_tables(const struct network_plan *plan);
void plan_print_json(const struct network_plan *plan);
/* Draws the shared trees, or the tree of the first root. */
int plan_write_svg(const struct network_plan *plan, const char *path, struct error *error);

/* Fails if some router cannot be configured. */
int plan_check_configs(const struct network_plan *plan, struct error *error);
/* Writes a file for each router. None is put in place until all are written. */
int plan_write_configs(const struct network_plan *plan, const char *folder, struct error *error);
