/* A whole network, as a file describes it and as a central observer sees it. */
#pragma once

#include "lib/base/error.h"
#include "lib/base/hash.h"
#include "lib/base/vec.h"
#include "lib/spinney.h"

#define GRAPH_NONE UINT32_MAX

/* A link with a direction: it leaves `end[from]` of `link`. */
struct graph_arc {
    uint32_t link;
    uint8_t from;
};

struct graph_router {
    const char *name;  /* as the file identifies it; unique */
    const char *label; /* for people; the name where the file has no other */
    spn_id id;         /* graph_router_id, unless it is a running network's; they must ascend */
    bool placed;
    double latitude, longitude;
    VEC(struct graph_arc) ports; /* the arcs that leave it; the index is the port's number */
};

struct graph_link {
    uint32_t end[2];
    uint32_t cost[2]; /* of sending from that end */
    spn_port port[2];
    bool down;    /* the central computations leave it out */
    bool drained; /* they use it only where the network needs it */
};

struct graph {
    struct pool pool;
    VEC(struct graph_router) routers;
    VEC(struct graph_link) links;
    struct hash_index by_name; /* of the routers */
};

struct graph *graph_new(void);
struct graph *graph_copy(const struct graph *graph);
void graph_free(struct graph *graph);

/*
 * Both return the new index, or -E2BIG past a limit of spinney.h. The name must be new, and is
 * copied. The two ends of a link must differ.
 */
int graph_add_router(struct graph *graph, const char *name, struct error *error);
int graph_add_link(struct graph *graph, uint32_t a, uint32_t b, uint32_t cost, uint32_t cost_back,
                   struct error *error);
/* GRAPH_NONE if there is none of that name. */
uint32_t graph_find_router(const struct graph *graph, const char *name);

static inline uint32_t graph_arc_tail(const struct graph *graph, struct graph_arc arc)
{
    return graph->links.items[arc.link].end[arc.from];
}

static inline uint32_t graph_arc_head(const struct graph *graph, struct graph_arc arc)
{
    return graph->links.items[arc.link].end[!arc.from];
}

static inline uint32_t graph_arc_cost(const struct graph *graph, struct graph_arc arc)
{
    return graph->links.items[arc.link].cost[arc.from];
}

static inline struct graph_arc graph_arc_reverse(struct graph_arc arc)
{
    return (struct graph_arc){arc.link, !arc.from};
}

/* A number below twice the count of links, for arrays that are indexed by arc. */
static inline uint32_t graph_arc_index(struct graph_arc arc)
{
    return 2 * arc.link + arc.from;
}

/* What the link adds to a shared tree. */
static inline uint32_t graph_link_weight(const struct graph_link *link)
{
    return link->cost[0] + link->cost[1];
}

/* Ids run from 10.0.0.1 in order of first appearance, so that every tool breaks ties alike. */
static inline spn_id graph_router_id(uint32_t router)
{
    return UINT32_C(0x0a000001) + router;
}
