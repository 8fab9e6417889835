/*
 * Each router, switch and host has a network namespace and a folder, numbered as its node is. They
 * are kept as mounts, so any process in the sandbox can use them.
 */
#pragma once

#include <netlink/netlink.h>

#include "lib/graph/graph.h"

/* The sandbox's own network namespace, through which the cables run. */
#define NETNS_CABLES GRAPH_NONE

/* Where a process that has entered a namespace sees that namespace's folder. */
#define ROUTER_FOLDER "/run/spinney"

struct netns_path {
    char text[96];
};

/* Makes NETNS_CABLES and the namespaces of `count` nodes. */
int netns_create_all(uint32_t count, struct error *error);

/* A file in the namespace's folder, as the whole sandbox sees it. */
struct netns_path netns_path(uint32_t netns, const char *file);
/* Returns a descriptor of the namespace. */
int netns_open(uint32_t netns, struct error *error);
/* Returns a socket that belongs to the namespace. */
int netns_socket(uint32_t netns, int domain, int type, struct error *error);
/* Likewise for rtnetlink. NULL on failure. */
struct nl_sock *netns_netlink(uint32_t netns, struct error *error);

int netns_link_up(uint32_t netns, const char *interface, struct error *error);
int netns_add_bridge(uint32_t netns, const char *bridge, struct error *error);
/* Leaves an interface alone that is in a bridge already. */
int netns_join_bridge(uint32_t netns, const char *interface, const char *bridge,
                      struct error *error);
/* `prefix` is IPv4, such as "10.1.0.1/16". It is no error if the interface has it already. */
int netns_add_address(uint32_t netns, const char *interface, const char *prefix,
                      struct error *error);

/* Moves this process into the namespace for good, with its own /sys and ROUTER_FOLDER. */
int netns_enter(uint32_t netns, struct error *error);
/* Starts a program there, with its output added to the file `log`. Returns its pid. */
int netns_spawn(uint32_t netns, const char *const *argv, const char *log, struct error *error);
