/* The algorithms by number, and their names. */
#include "lib/tree/run.h"

static const struct tree_algorithm *const algorithms[SPN_ALGORITHM_COUNT] = {
    [SPN_GHS] = &tree_ghs, [SPN_GHS_TIES] = &tree_ghs_ties, [SPN_DALAL] = &tree_dalal,
    [SPN_HS1] = &tree_hs1, [SPN_HS2] = &tree_hs2,           [SPN_HUMBLET] = &tree_humblet,
};

static const struct {
    const char *name;
    enum spn_algorithm default_algorithm;
} trees[SPN_TREE_COUNT] = {
    [SPN_TREE_MST] = {"mst", SPN_GHS},
    [SPN_TREE_MIN_HOP] = {"min-hop", SPN_HS1},
    [SPN_TREE_ARBORESCENCE] = {"arborescence", SPN_HUMBLET},
};

const struct tree_algorithm *tree_algorithm(enum spn_algorithm algorithm)
{
    return algorithms[algorithm];
}

const char *spn_tree_name(enum spn_tree tree)
{
    return trees[tree].name;
}

const char *spn_algorithm_name(enum spn_algorithm algorithm)
{
    return algorithms[algorithm]->name;
}

enum spn_tree spn_algorithm_tree(enum spn_algorithm algorithm)
{
    return algorithms[algorithm]->tree;
}

enum spn_algorithm spn_default_algorithm(enum spn_tree tree)
{
    return trees[tree].default_algorithm;
}
