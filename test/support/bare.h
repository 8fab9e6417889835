/*
 * A tree algorithm on what its paper assumes and no more: links that deliver every message once and
 * in order. There is no router and no frame. Links that are down do not exist, a link's tag is its
 * index, and a router that is asleep starts just before its first message.
 */
#pragma once

#include "lib/base/rng.h"
#include "lib/graph/graph.h"
#include "lib/tree/tree.h"

enum bare_schedule {
    BARE_ALL_AWAKE,   /* every message takes one hop */
    BARE_FIRST_AWAKE, /* the same, but only the first router of each component starts by itself */
    BARE_SKEWED,      /* some routers start, and some directions are far slower than others */
};

struct bare_options {
    enum spn_algorithm algorithm;
    enum bare_schedule schedule;
    uint64_t seed;         /* also of the nodes' random bits */
    uint32_t garble_every; /* corrupt one message in so many, or none if 0 */
};

struct bare_router {
    struct tree_host host;
    struct bare *bare;
    struct pool pool;
    struct budget budget;
    struct graph_arc *arcs; /* that leave it, by link */
    struct tree_run *run;   /* NULL while it sleeps */
    int status;             /* of the last message; after a failure it gets no more */
};

struct bare {
    const struct graph *graph;
    struct bare_options options;
    struct bare_router *routers;

    uint64_t messages[TREE_MAX_MESSAGE_TYPES], bytes[TREE_MAX_MESSAGE_TYPES]; /* of bodies */
    uint64_t total;                                                           /* of messages */
    uint64_t hops;            /* until the last router was final, unless skewed */
    uint64_t sent_when_final; /* messages that broke the contract */

    struct pool pool;
    struct rng rng;
    uint64_t now;
    struct bare_wire *wires; /* by graph_arc_index */
    VEC(uint32_t) turns;     /* a wire for each message on its way, from `next_turn` on */
    uint32_t next_turn;
};

/* Runs until no message is left. The graph must outlive the result. */
struct bare *bare_run(const struct graph *graph, struct bare_options options);
void bare_free(struct bare *bare);

/* How many messages, and how many bytes of their bodies, had the type of this name. */
uint64_t bare_messages(const struct bare *bare, const char *type);
uint64_t bare_bytes(const struct bare *bare, const char *type);
