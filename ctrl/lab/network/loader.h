/*
 * A network while it is being read. Each format's reader knows its syntax and nothing else: it
 * hands routers, links and attributes to the loader, which gives them one meaning for all formats.
 *
 * Whatever returns int fails with a negative errno and "PATH:LINE: cause" in the loader's error.
 */
#pragma once

#include "ctrl/lab/network/network.h"

/* What a link's attribute is good for. A later role overrules an earlier one. */
enum cost_role {
    ROLE_NONE,
    ROLE_WEIGHT,
    ROLE_COST,
    ROLE_COST_BACK,
};

struct raw_link {
    const char *end[2]; /* routers, which may be declared later */
    double cost[2];     /* 0 where the file gives none */
    enum cost_role cost_from;
    unsigned line;
    bool directed; /* it shares a link with one that runs the other way */
};

struct loader {
    struct pool pool;
    const char *path, *text;
    const struct network_options *options;
    struct error *error;
    struct graph *graph; /* it has no links until loader_finish */
    VEC(struct raw_link) links;
};

#define LOADER_FAIL(loader, line, ...) \
    (error_format((loader)->error, __VA_ARGS__), loader_locate(loader, line), -EINVAL)
#define LOADER_WARN(loader, line, format, ...) \
    program_warn("%s:%u: " format, (loader)->path, line, ##__VA_ARGS__)

void loader_locate(struct loader *loader, unsigned line);

/* Both return the router's index. To declare a router twice is an error. */
int loader_mention_router(struct loader *loader, const char *name, unsigned line);
int loader_declare_router(struct loader *loader, const char *name, unsigned line);
/* Copies the link and its names. */
int loader_add_link(struct loader *loader, const struct raw_link *link);

/* Both take any attribute, and ignore those that mean nothing here and those with no value. */
int loader_router_attribute(struct loader *loader, uint32_t router, const char *key,
                            const char *value, unsigned line);
int loader_link_attribute(struct loader *loader, struct raw_link *link, const char *key,
                          const char *value, unsigned line);

/* Whether a key is one of the space-separated `words`, but for case, spaces and punctuation. */
bool loader_key_among(const char *key, const char *words);
enum cost_role loader_cost_role(const struct loader *loader, const char *key);
int loader_read_cost(struct loader *loader, const char *text, unsigned line, double *cost);

/* Puts the links into the graph, with their final costs. */
int loader_finish(struct loader *loader);

/* The readers */

int read_edge_list(struct loader *loader);
int read_gml(struct loader *loader);
int read_graphml(struct loader *loader);
int read_dot(struct loader *loader);
int read_containerlab(struct loader *loader);
