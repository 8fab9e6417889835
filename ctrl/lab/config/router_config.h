/* The spinneyd configuration of one router of a network. */
#pragma once

#include "lib/graph/graph.h"

struct config;

struct port_name {
    char text[sizeof("eth65536")];
};

/* Port 0 is eth1, which leaves eth0 to management, as containerlab does. */
struct port_name router_port_name(spn_port port);
/* The name of the port that the arc leaves. */
struct port_name arc_port_name(const struct graph *graph, struct graph_arc arc);

/*
 * Fills in the router's id, name and ports with their costs, and leaves the rest of `config` as it
 * is, ready for config_write. Fails if the router has more ports than a daemon takes.
 */
int router_config_fill(const struct graph *graph, uint32_t router, struct config *config,
                       struct error *error);
