/*
 * The one interface of the tree algorithms.
 *
 * A run is one router's part in one execution of an algorithm. It sees what the papers assume: a
 * network that does not change, and links that deliver every message once and in order. A router
 * that learns otherwise throws the run away with its pool.
 */
#pragma once

#include "lib/base/pool.h"
#include "lib/tree/stats.h"
#include "lib/wire/bytes.h"

/* What a run is given. It outlives the run. A link's number is its index in `site.links`. */
struct tree_host {
    struct pool *pool;
    struct spn_site site; /* this router, with its links in ascending order of key */
    void (*send)(struct tree_host *host, spn_port link, uint8_t type, const struct writer *body);
};

/* This router's links in the tree of one root. */
struct tree_route {
    spn_node root;
    spn_port in;            /* a link, or SPN_PORT_LOCAL at the root */
    struct spn_portset out; /* links */
};

/* What every run shows. An algorithm embeds it in its own state. */
struct tree_run {
    struct tree_host *host;
    struct writer message; /* the body of the one that is about to be sent */
    /* The rest may be read once this is true, and then stays. A final run sends nothing more. */
    bool final;
    spn_node leader;             /* the highest node in the network */
    struct spn_portset branches; /* shared trees: links */
    struct tree_route *routes;   /* per-source trees: one for each root, ascending */
    uint32_t route_count;
    struct spn_topology topology; /* topology broadcasts: every host's `site` */
};

struct tree_algorithm {
    const char *name;
    enum spn_tree tree;
    const char *message_names[TREE_MAX_MESSAGE_TYPES]; /* by type, from 0 */
    /* Wakes the router up. Every router is started before it is given a message. */
    struct tree_run *(*start)(struct tree_host *host);
    /*
     * Returns -EBADMSG for a message that cannot be read or that no correct neighbour could have
     * sent, and -E2BIG for a network past SPN_MAX_ROUTERS or SPN_MAX_LINKS. The run is then given
     * nothing more. Bytes after the known fields are ignored.
     */
    int (*receive)(struct tree_run *run, spn_port link, uint8_t type, struct reader *body);
};

const struct tree_algorithm *tree_algorithm(enum spn_algorithm algorithm);
