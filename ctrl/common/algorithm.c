#include "ctrl/common/algorithm.h"

#include "ctrl/common/words.h"

static int choose_tree(const char *name, struct error *error)
{
    const char *names[SPN_TREE_COUNT];

    for (enum spn_tree tree = 0; tree < SPN_TREE_COUNT; tree++)
        names[tree] = spn_tree_name(tree);
    return word_choose(name, "tree", names, COUNT_OF(names), error);
}

int algorithm_choose(const char *tree_name, const char *algorithm_name, struct error *error)
{
    const int tree = tree_name ? choose_tree(tree_name, error) : SPN_TREE_MST;
    const char *names[SPN_ALGORITHM_COUNT];

    if (tree < 0)
        return tree;
    if (!algorithm_name)
        return (int)spn_default_algorithm(tree);

    for (enum spn_algorithm algorithm = 0; algorithm < SPN_ALGORITHM_COUNT; algorithm++)
        names[algorithm] = spn_algorithm_name(algorithm);
    const int algorithm = word_choose(algorithm_name, "algorithm", names, COUNT_OF(names), error);
    if (algorithm >= 0 && tree_name && (int)spn_algorithm_tree(algorithm) != tree)
        return FAIL(error, EINVAL, "%s builds the tree %s, not %s", algorithm_name,
                    spn_tree_name(spn_algorithm_tree(algorithm)), tree_name);
    return algorithm;
}
