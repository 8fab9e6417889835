/*
 * The links of a lab. Each port of a router is one end of a veth. The other end, its plug, is in
 * NETNS_CABLES, where a cable is a pair of filters that pass frames between two plugs. So a cable
 * can fail in ways that the routers can neither see nor undo.
 */
#pragma once

#include <netlink/netlink.h>

#include "ctrl/lab/config/lan.h"

enum {
    /* Frames a second each way on a cable between switches and routers, so that a loop is tame. */
    CABLE_RATE = 5000,
};

struct cables {
    const struct graph *graph; /* as it is now: it says which plugs each link joins */
    struct nl_sock *netlink;
};

/* Makes the ports of every link and cable in their namespaces, and joins them. */
int cables_create(const struct lan *lan, uint32_t mtu, struct error *error);

int cables_open(struct cables *cables, const struct graph *graph, struct error *error);
void cables_close(struct cables *cables);

/* Stops any loop by cutting every cable. */
void cables_cut_all(const struct cables *cables);
/* Joins the plugs that the graph now names, whatever they were joined to. */
int cable_join(const struct cables *cables, uint32_t link, struct error *error);
int cable_set_carrier(const struct cables *cables, uint32_t link, bool carrier,
                      struct error *error);
/* Drops that share of the arc's frames, at random. */
int cable_set_loss(const struct cables *cables, struct graph_arc arc, uint32_t percent,
                   struct error *error);

/* Finds the arc whose frames come in by the plug with that ifindex. False if it is not a plug. */
bool cable_arc_of_plug(const struct graph *graph, int ifindex, struct graph_arc *arc);
