/* The NETWORK that lab commands take: a file in one of several formats, or a recipe. */
#pragma once

#include "lib/graph/generate.h"

enum {
    NETWORK_MAX_BYTES = 16 << 20,
    NETWORK_MAX_DEPTH = 32,        /* of nested lists, elements or subgraphs */
    NETWORK_MAX_NAME = 255,        /* bytes */
    NETWORK_FRACTION_SCALE = 1000, /* multiplies all costs if any has a fraction */
};

/* Where costs come from. Zeroed, they are those that the file calls costs, or else 1. */
struct network_options {
    const char *cost_attribute; /* the attribute or column that holds them */
    bool cost_distance;         /* kilometres between the routers' coordinates */
    double cost_scale;          /* what to multiply them by; 0 to scale fractions alone */
};

/* Entries for a command's table of struct option_spec, which fill in `*options`. */
/* clang-format off */
#define NETWORK_OPTIONS(options)                                                              \
    {"cost-attribute", "NAME", "take costs from this attribute or column",                    \
     .text = &(options)->cost_attribute},                                                     \
    {"cost-distance", NULL, "take costs from the routers' coordinates, in km",                \
     .flag = &(options)->cost_distance},                                                      \
    {"cost-scale", "FACTOR", "multiply costs by this (default 1, or 1000 for fractions)",     \
     .real = &(options)->cost_scale}
/* clang-format on */

/* For a command's summary. */
#define NETWORK_HELP                                                              \
    "NETWORK is a file (an edge list, GML, GraphML, DOT or containerlab) or one " \
    "of\n" GENERATE_RECIPES "."

/*
 * Reads the file, or follows the recipe if generate_is_recipe(source). The graph has at least one
 * router, and is the caller's to free. Warnings go to standard error. Returns NULL on bad input,
 * with "FILE:LINE: cause".
 */
struct graph *network_load(const char *source, const struct network_options *options,
                           struct error *error);
/* Refuses a name that is empty, too long or not printable. `what` begins the message. */
int network_check_name(const char *name, const char *what, struct error *error);
