/* What the algorithms have in common: the registry's entries, and a run's way to its links. */
#pragma once

#include <errno.h>

#include "lib/base/portset.h"
#include "lib/tree/tree.h"

/* Lengthens a vector to at least `length` with zeroed items. */
#define VEC_EXTEND(pool, vec, length)                            \
    do {                                                         \
        while ((vec)->count < (length))                          \
            VEC_PUSH(pool, vec, (__typeof__(*(vec)->items)){0}); \
    } while (0)

extern const struct tree_algorithm tree_ghs, tree_ghs_ties, tree_dalal;
extern const struct tree_algorithm tree_hs1, tree_hs2, tree_humblet;

static inline struct tree_run run_of(struct tree_host *host)
{
    return (struct tree_run){.host = host, .draft.pool = host->pool};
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

/* Begins a message, which run_send can then send any number of times. */
static inline struct writer *run_draft(struct tree_run *run)
{
    run->draft.count = 0;
    return &run->draft;
}

static inline void run_send(struct tree_run *run, spn_port link, uint8_t type)
{
    run->host->send(run->host, link, type, &run->draft);
}

static inline void run_send_each(struct tree_run *run, const struct spn_portset *links,
                                 uint8_t type)
{
    PORTSET_EACH (link, links)
        run_send(run, link, type);
}

/* Makes a run with per-source trees final. The routes, at least one, may be in any order. */
void run_finish_routes(struct tree_run *run, struct tree_route *routes, uint32_t count);
