/* The spinneyd configuration of one router of a network. */
#pragma once

#include <stdio.h>

#include "lib/graph/graph.h"

struct port_name {
    char text[sizeof("eth65536")];
};

/* Port 0 is eth1, which leaves eth0 to management, as containerlab does. */
struct port_name router_port_name(spn_port port);

/* A top-level key of the configuration, such as "tree". */
struct router_setting {
    const char *key, *value;
};

/*
 * Writes the router's id and name, the settings, and last of all its ports with their costs.
 * Failures show in ferror.
 */
void router_config_write(FILE *out, const struct graph *graph, uint32_t router,
                         const struct router_setting *settings, size_t setting_count);
