/* The NETWORK that lab commands take: a file in one of several formats, or a recipe. */
#pragma once

#include <getopt.h>

#include "lib/graph/generate.h"

/* Where costs come from. Zeroed, they are those that the file calls costs, or else 1. */
struct network_options {
    const char *cost_attribute; /* the attribute or column that holds them */
    bool cost_distance;         /* kilometres between the routers' coordinates */
    double cost_scale;          /* what to multiply them by; 0 to scale fractions alone */
};

enum network_option {
    NETWORK_OPTION_COST_ATTRIBUTE = 0x1000,
    NETWORK_OPTION_COST_DISTANCE,
    NETWORK_OPTION_COST_SCALE,
};

/* For a command's table of long options. */
/* clang-format off */
#define NETWORK_LONG_OPTIONS                                                    \
    {"cost-attribute", required_argument, NULL, NETWORK_OPTION_COST_ATTRIBUTE}, \
    {"cost-distance", no_argument, NULL, NETWORK_OPTION_COST_DISTANCE},         \
    {"cost-scale", required_argument, NULL, NETWORK_OPTION_COST_SCALE}
/* clang-format on */

/* For the end of a command's help. */
#define NETWORK_HELP                                                                \
    "NETWORK is an edge list (.edges, .txt, .csv, .tsv), a GML, GraphML, DOT or\n"  \
    "containerlab file, or " GENERATE_RECIPES ".\n"                                 \
    "  --cost-attribute NAME  take costs from this attribute or column\n"           \
    "  --cost-distance        take costs from the routers' coordinates, in km\n"    \
    "  --cost-scale FACTOR    multiply costs by this (default: 1000 if any has a\n" \
    "                         fraction, else 1)\n"

/* Takes what getopt_long returned. Returns 1 if the option was one of these, 0 if not, or -EINVAL.
 */
int network_option(struct network_options *options, int option, const char *argument,
                   struct error *error);

/*
 * Reads the file, or follows the recipe if generate_is_recipe(source). The graph has at least one
 * router, and is the caller's to free. Warnings go to standard error. Returns NULL on bad input,
 * with "FILE:LINE: cause".
 */
struct graph *network_load(const char *source, const struct network_options *options,
                           struct error *error);
