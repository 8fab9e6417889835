/* Trees and algorithms as users name them. */
#pragma once

#include "lib/base/error.h"
#include "lib/spinney.h"

/*
 * An algorithm implies its tree, and a tree its default algorithm. Either name may be NULL, and
 * with neither the tree is mst. Returns an enum spn_algorithm, or -EINVAL.
 */
int algorithm_choose(const char *tree_name, const char *algorithm_name, struct error *error);
