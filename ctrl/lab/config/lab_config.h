/* The daemon settings of a lab: some for every router, and some for single routers on top. */
#pragma once

#include "ctrl/common/config.h"
#include "ctrl/lab/config/lan.h"

/* What the command line says, which overrides a drill file. Any may be NULL. */
struct lab_config_options {
    const char *tree, *algorithm, *forwarder, *config, *routers, *daemon, *switches, *hosts;
};

/* Entries for a command's table of struct option_spec. */
/* clang-format off */
#define LAB_CONFIG_OPTIONS(options)                                                                   \
    {"tree", "TREE", "mst, min-hop or arborescence", .text = &(options)->tree},                  \
    {"algorithm", "NAME", "the algorithm that builds it", .text = &(options)->algorithm},        \
    {"forwarder", "NAME", "bridge, tc or dpdk", .text = &(options)->forwarder},                  \
    {"config", "SETTINGS", "for every router, as in 'hello-ms: 5, dead-ms: 20'",                 \
     .text = &(options)->config},                                                                \
    {"routers", "SETTINGS", "for single routers, as in 'a: {forwarder: dpdk}'",                  \
     .text = &(options)->routers},                                                               \
    {"switches", "CABLES", "plug in switches, as in 's: [a, b]'", .text = &(options)->switches}, \
    {"hosts", "CABLES", "plug in hosts, as in 'h1: s, h2: a'", .text = &(options)->hosts},       \
    {"daemon", "PROGRAM", "run this instead of spinneyd", .text = &(options)->daemon}
/* clang-format on */

struct lab_config {
    struct lan lan;
    struct config shared;
    const struct doc_node **settings; /* by router */
    const char *daemon;               /* as the user named it, or NULL */
    char program[PATH_MAX];           /* its absolute path, once emulator_check has found it */
};

/* Merges a file's `config` and `routers`, which may be NULL, with the options, and checks all. */
int lab_config_read(struct pool *pool, const struct graph *graph, const struct doc_node *config,
                    const struct doc_node *routers, const struct lab_config_options *options,
                    struct lab_config *lab, struct error *error);
/* Then does the same for the `switches` and `hosts` of a file's root, into `whole` as lan_read. */
int lab_config_read_lan(struct graph *whole, const struct doc_node *root,
                        const struct lab_config_options *options, struct lab_config *lab,
                        struct error *error);
/* The router's settings and keys, with neither its id nor its ports unless the user gave them. */
int lab_config_settings(const struct lab_config *lab, uint32_t router, struct config *config,
                        struct error *error);
/* Its whole configuration. */
int lab_config_router(const struct lab_config *lab, const struct graph *graph, uint32_t router,
                      struct config *config, struct error *error);
