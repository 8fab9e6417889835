/*
 * Dalal's fragment state: the nodes that a router knows to be in its fragment, and every link that
 * leaves them.
 *
 * In the paper each signal carries the whole of it. Views only grow and links keep their order, so
 * here a signal carries the part that has not crossed its link before, to the same effect.
 */
#pragma once

#include "lib/tree/key.h"
#include "lib/tree/roster.h"
#include "lib/tree/tree.h"

struct view_exit {
    uint64_t weight;
    spn_node outer;
    uint32_t tag;
    uint32_t inner; /* a number */
};

struct view {
    struct pool *pool;
    struct roster roster;        /* this router is number 0 */
    VEC(spn_port) via;           /* by number: the branch that leads there */
    VEC(struct view_exit) exits; /* ascending by `inner` */
    uint32_t *told;              /* by link: the nodes below this number have crossed it */
    spn_node top;                /* the highest node */
};

void view_start(struct view *view, const struct tree_host *host);
void view_write(struct view *view, spn_port link, struct writer *writer);
/* Unites the view with one that came on `link`. Fails with -EBADMSG or -E2BIG. */
int view_merge(struct view *view, spn_port link, struct reader *reader);
/* The exit of least key, or NULL if the view is the whole network. */
const struct view_exit *view_best_exit(const struct view *view);
struct link_key view_exit_key(const struct view *view, const struct view_exit *exit);
