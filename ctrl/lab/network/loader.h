/*
 * A network while it is being read. Each format's reader knows its syntax and nothing else: it
 * hands routers, links and attributes to the draft, which gives them one meaning for all formats.
 *
 * Whatever returns int fails with a negative errno and "PATH:LINE: cause" in the draft's error.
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

struct draft_link {
    const char *end[2]; /* routers, which may be declared later */
    double cost[2];     /* 0 where the file gives none */
    enum cost_role cost_from;
    unsigned line;
    bool directed; /* it shares a link with one that runs the other way */
};

struct draft {
    struct pool pool;
    const char *path, *text;
    const struct network_options *options;
    struct error *error;
    struct graph *graph; /* it has no links until draft_finish */
    VEC(struct draft_link) links;
};

#define DRAFT_FAIL(draft, line, ...) \
    (error_format((draft)->error, __VA_ARGS__), draft_locate(draft, line), -EINVAL)
#define DRAFT_WARN(draft, line, format, ...) \
    program_warn("%s:%u: " format, (draft)->path, line, ##__VA_ARGS__)

void draft_locate(struct draft *draft, unsigned line);

/* Both return the router's index. To declare a router twice is an error. */
int draft_mention_router(struct draft *draft, const char *name, unsigned line);
int draft_declare_router(struct draft *draft, const char *name, unsigned line);
/* Copies the link and its names. */
int draft_add_link(struct draft *draft, const struct draft_link *link);

/* Both take any attribute, and ignore those that mean nothing here and those with no value. */
int draft_router_attribute(struct draft *draft, uint32_t router, const char *key, const char *value,
                           unsigned line);
int draft_link_attribute(struct draft *draft, struct draft_link *link, const char *key,
                         const char *value, unsigned line);

/* Whether a key is one of the space-separated `words`, but for case, spaces and punctuation. */
bool draft_key_among(const char *key, const char *words);
enum cost_role draft_cost_role(const struct draft *draft, const char *key);
int draft_read_cost(struct draft *draft, const char *text, unsigned line, double *cost);

/* Puts the links into the graph, with their final costs. */
int draft_finish(struct draft *draft);

/* The readers */

int read_edge_list(struct draft *draft);
int read_gml(struct draft *draft);
int read_graphml(struct draft *draft);
int read_dot(struct draft *draft);
int read_containerlab(struct draft *draft);
