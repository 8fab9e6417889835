/* What the algorithms have in common: their entries in the registry, and a run's links. */
#pragma once

#include <errno.h>

#include "lib/base/portset.h"
#include "lib/tree/tree.h"

enum {
    RUN_LIGHTEST_LINK = 0, /* a host's links are in order of key */
};

extern const struct tree_algorithm tree_ghs, tree_ghs_ties, tree_dalal;
extern const struct tree_algorithm tree_hs1, tree_hs2, tree_humblet;

static inline struct tree_run run_of(struct tree_host *host)
{
    return (struct tree_run){.host = host, .message.pool = host->pool};
}

static inline spn_node run_self(const struct tree_run *run)
{
    return run->host->site.node;
}

static inline spn_port run_degree(const struct tree_run *run)
{
    return (spn_port)run->host->site.link_count;
}

static inline const struct spn_link *run_link(const struct tree_run *run, spn_port link)
{
    return &run->host->site.links[link];
}

static inline bool run_is_branch(const struct tree_run *run, spn_port link)
{
    return spn_portset_has(&run->branches, link);
}

/* Begins a message, which run_send can then send any number of times. */
static inline struct writer *run_new_message(struct tree_run *run)
{
    run->message.count = 0;
    return &run->message;
}

static inline void run_send(struct tree_run *run, spn_port link, uint8_t type)
{
    run->host->send(run->host, link, type, &run->message);
}

static inline void run_send_each(struct tree_run *run, const struct spn_portset *links,
                                 uint8_t type)
{
    PORTSET_EACH (link, links)
        run_send(run, link, type);
}

/* For qsort, on nodes or on structs that begin with one. */
int run_compare_nodes(const void *a, const void *b);
/* Makes a run with per-source trees final. The routes, at least one, may be in any order. */
void run_finish_routes(struct tree_run *run, struct tree_route *routes, uint32_t count);
