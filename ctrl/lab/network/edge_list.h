/* Where the links of an edge list begin, and which column holds what. */
#pragma once

#include "ctrl/lab/network/loader.h"
#include "ctrl/lab/network/rows.h"

struct edge_list {
    struct loader *loader;
    struct rows rows;
    uint32_t end[2], cost[2];          /* columns; past any row's end where there is none */
    uint32_t width;                    /* the most fields that a row may have */
    bool decimal_comma, decimal_point; /* seen in the costs so far */
};

/* Reads past the titles and the header, if there are any. */
int edge_list_open(struct edge_list *list, struct loader *loader);
