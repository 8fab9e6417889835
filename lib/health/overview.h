/*
 * The whole network as one router knows it at one moment: its topology as a graph, joined with the
 * record and the report of every router. The rest of this folder works from it.
 */
#pragma once

#include "lib/graph/graph.h"

struct overview_router {
    const struct spn_record *record; /* NULL if none has arrived */
    /* Its report, less the ports of which there is nothing to say but their names. */
    VEC(struct spn_report_item) items;
};

struct overview_link {
    uint32_t tag;
    bool in_tree;
    char ports[2][SPN_PORT_NAME_SIZE]; /* by end; empty where that router does not report it */
};

struct overview {
    /* Routers ascend by node, and links by key. Its pool holds all that is made from it. */
    struct graph graph;
    struct overview_router *routers; /* by their number in the graph, as are the links */
    struct overview_link *links;
    uint32_t self;
    struct spn_status status;
    bool twins;   /* two routers have one id */
    bool in_flux; /* the reports and the topology disagree, as they do just after a change */
};

/*
 * Fills a zeroed overview from the router whose id is `self`. It lasts until the router is next
 * changed. Clearing `graph.pool` frees it.
 */
void overview_read(struct overview *overview, const struct spn_router *router, spn_id self);

/* The router's number, or GRAPH_NONE if it is not in the network. */
uint32_t overview_find(const struct overview *overview, spn_id id);
/* The link with that tag from a router to its neighbour, or one whose `link` is GRAPH_NONE. */
struct graph_arc overview_find_arc(const struct overview *overview, uint32_t router,
                                   spn_id neighbor, uint32_t tag);
bool overview_has_alarm(const struct overview *overview, uint32_t router, enum spn_alarm alarm);
/* Whether a neighbour says so: a router with no daemon cannot. */
bool overview_is_restarting(const struct overview *overview, uint32_t router);

static inline spn_id overview_id(const struct overview *overview, uint32_t router)
{
    return overview->graph.routers.items[router].id;
}

/* NULL if its record has not arrived. */
static inline const char *overview_name(const struct overview *overview, uint32_t router)
{
    const struct spn_record *record = overview->routers[router].record;

    return record ? record->name : NULL;
}

/* The port that the arc leaves, or "". */
static inline const char *overview_port(const struct overview *overview, struct graph_arc arc)
{
    return overview->links[arc.link].ports[arc.from];
}
