/* The daemon settings of a lab: some for every router, and some for single routers on top. */
#pragma once

#include "ctrl/common/config.h"
#include "lib/graph/graph.h"

/* What the command line says, which overrides a drill file. Any may be NULL. */
struct setup_options {
    const char *tree, *algorithm, *forwarder, *config, *routers, *daemon;
};

/* Entries for a command's table of struct option_spec. */
/* clang-format off */
#define SETUP_OPTIONS(options)                                                                   \
    {"tree", "TREE", "mst, min-hop or arborescence", .text = &(options)->tree},                  \
    {"algorithm", "NAME", "the algorithm that builds it", .text = &(options)->algorithm},        \
    {"forwarder", "NAME", "bridge, tc or dpdk", .text = &(options)->forwarder},                  \
    {"config", "SETTINGS", "for every router, as in 'hello-ms: 5, dead-ms: 20'",                 \
     .text = &(options)->config},                                                                \
    {"routers", "SETTINGS", "for single routers, as in 'a: {forwarder: dpdk}'",                  \
     .text = &(options)->routers},                                                               \
    {"daemon", "PROGRAM", "run this instead of spinneyd", .text = &(options)->daemon}
/* clang-format on */

struct setup {
    struct config shared;
    const struct doc_node **settings; /* by router */
};

/* Merges a file's `config` and `routers`, which may be NULL, with the options, and checks all. */
int setup_read(struct pool *pool, const struct graph *graph, const struct doc_node *config,
               const struct doc_node *routers, const struct setup_options *options,
               struct setup *setup, struct error *error);
/* The router's settings and keys, with neither its id nor its ports unless the user gave them. */
int setup_settings(const struct setup *setup, uint32_t router, struct config *config,
                   struct error *error);
/* Its whole configuration. */
int setup_config(const struct setup *setup, const struct graph *graph, uint32_t router,
                 struct config *config, struct error *error);
