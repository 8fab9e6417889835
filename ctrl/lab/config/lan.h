/*
 * A network of routers, with the plain switches and hosts that are plugged into it. All are nodes
 * of one graph, in which routers and links keep their numbers. After them come the switches and
 * then the hosts, and the cables that lead to those. No cable joins two routers.
 */
#pragma once

#include "ctrl/common/document.h"
#include "lib/graph/graph.h"

enum {
    LAN_MAX_NODES = 250, /* switches, and as many hosts */
};

/* A cable whose first end is a router's access port is an uplink. */
struct lan_cable {
    uint16_t priority;
    bool by_hand;   /* its port is put in the router's bridge, and not listed in `access-ports` */
    bool unplugged; /* at first */
};

/* It owns nothing. */
struct lan {
    const struct graph *network, *whole;
    uint32_t first_host;
    const struct lan_cable *cables; /* by link of `whole`, less the links of `network` */
};

/* With nothing plugged in. */
struct lan lan_of(const struct graph *network);
/*
 * Adds the `switches` and the `hosts` of a file, either of which may be NULL, to `whole`. That must
 * be a copy of the network, and holds all that is read.
 */
int lan_read(struct lan *lan, struct graph *whole, const struct doc_node *switches,
             const struct doc_node *hosts, struct error *error);

static inline uint32_t lan_cable_count(const struct lan *lan)
{
    return lan->whole->links.count - lan->network->links.count;
}

static inline uint32_t lan_host_count(const struct lan *lan)
{
    return lan->whole->routers.count - lan->first_host;
}

static inline uint32_t lan_switch_count(const struct lan *lan)
{
    return lan->first_host - lan->network->routers.count;
}

static inline bool lan_is_router(const struct lan *lan, uint32_t node)
{
    return node < lan->network->routers.count;
}

static inline bool lan_is_host(const struct lan *lan, uint32_t node)
{
    return node >= lan->first_host;
}

static inline bool lan_is_switch(const struct lan *lan, uint32_t node)
{
    return !lan_is_router(lan, node) && !lan_is_host(lan, node);
}

/* NULL for a link between routers. */
static inline const struct lan_cable *lan_cable(const struct lan *lan, uint32_t link)
{
    return link < lan->network->links.count ? NULL : &lan->cables[link - lan->network->links.count];
}

static inline bool lan_is_uplink(const struct lan *lan, uint32_t link)
{
    return lan_cable(lan, link) && lan_is_router(lan, lan->whole->links.items[link].end[0]);
}

bool lan_has_ports_by_hand(const struct lan *lan);

struct lan_summary {
    char text[48];
};

/* Such as ", plus 1 switch and 2 hosts", or "" if there are none. */
struct lan_summary lan_summary(const struct lan *lan);
