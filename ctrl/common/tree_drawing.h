/* A broadcast's tree, drawn for a terminal. */
#pragma once

#include <stdbool.h>
#include <stdio.h>

#include "lib/base/vec.h"

struct drawn_router {
    uint32_t number;
    const char *name, *label; /* the label is left out if it is empty, or the same */
};

struct drawn_branch {
    uint32_t from; /* a router's number */
    struct drawn_router to;
    uint32_t cost;
    bool is_new;
};

struct tree_drawing {
    struct pool pool;
    bool shared; /* so the costs are weights, of both directions */
    struct drawn_router root;
    VEC(struct drawn_branch) branches; /* they need not form a tree */
};

/* Prints a heading with the total, and a line for each router. Clears the pool. */
void tree_drawing_print(FILE *out, struct tree_drawing *drawing);
