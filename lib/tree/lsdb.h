/*
 * The link-state database that both topology broadcasts fill. It has each node's site, which is
 * Neighbors(K) in Humblet and Soloway (1987), and this router's links in the tree that carries it.
 */
#pragma once

#include "lib/tree/node_index.h"
#include "lib/tree/run.h"

enum {
    LSDB_NEIGHBORS = 0, /* the type of the message that carries a site */
};

struct lsdb {
    struct tree_run run;
    struct node_index index; /* every node named so far, whether or not its site has come */
    /* Both by number, and zeroed until the site has come. */
    VEC(struct spn_site) sites;
    VEC(struct tree_route) routes;
    uint32_t link_ends;     /* in all the sites */
    struct spn_link *spare; /* room for the links of sites to come */
    uint32_t spare_count;
};

/* Stores this router's own site. */
void lsdb_start(struct lsdb *lsdb, struct tree_host *host);
/* Stores a site and numbers its neighbours. Returns its node's number, -EBADMSG or -E2BIG. */
int lsdb_receive(struct lsdb *lsdb, spn_port link, struct reader *body);
/* Sends a stored site on `links`, which become this router's part of that node's tree. */
void lsdb_forward(struct lsdb *lsdb, uint32_t number, struct spn_portset links);
/* Makes the run final, after which only `run` may be used, or -EBADMSG if a site is missing. */
int lsdb_finish(struct lsdb *lsdb);

static inline bool lsdb_has_site(const struct lsdb *lsdb, uint32_t number)
{
    return number < lsdb->sites.count && lsdb->sites.items[number].links;
}
