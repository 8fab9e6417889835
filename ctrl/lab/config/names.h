/* How users name routers, links and spans of time, and how we name them back. */
#pragma once

#include <stdio.h>

#include "ctrl/lab/config/lan.h"

/* Returns the router with that name, or else the only one with that label. */
int find_router(const struct graph *graph, const char *name, struct error *error);
/* Likewise for a scalar, with its line in the message. */
int read_router(const struct doc_node *node, const struct graph *graph, struct error *error);
/* The same two for a router, a switch or a host. */
int find_node(const struct lan *lan, const char *name, struct error *error);
int read_node(const struct doc_node *node, const struct lan *lan, struct error *error);
/* Such as "200us", "50ms" or "1.5s". A NULL node leaves the value as it is. */
int read_duration(const struct doc_node *node, spn_time least, spn_time most, spn_time *value,
                  struct error *error);
/* Reads what was typed after an option as YAML, where a map or a list needs no brackets. */
int read_argument(struct pool *pool, const char *option, const char *text, enum doc_kind kind,
                  const struct doc_node **node, struct error *error);

/* Its name, and its label if that says more. */
void name_router(FILE *out, const struct graph *graph, uint32_t router);
/* "a - b". With `exactly`, one of several parallel links gets its number too. */
void name_link(FILE *out, const struct graph *graph, struct graph_arc arc, bool exactly);
