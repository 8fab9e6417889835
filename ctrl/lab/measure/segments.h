/* Where the switches and hosts belong: a central judge of the election, which shares nothing with
 * it. */
#pragma once

#include "ctrl/lab/fault/netstate.h"

/* All are by node. A segment is the switches and hosts that working cables join. */
struct segments {
    uint32_t *of_node; /* a node that stands for its segment; a router stands for itself */
    uint32_t *uplink;  /* the working cable that should forward for its segment, or GRAPH_NONE */
    /*
     * The same for nodes that should hear each other. That is a router's component of the network,
     * which a segment shares with its uplink. A segment is a piece by itself if it has none, or if
     * the network is split and a halted router may have joined it to some other segment.
     */
    uint32_t *piece;
    bool *unsure; /* an uplink in another piece may win as well */
};

/*
 * `network` is the state's, or one with other links down. `forwards` says, by link, which uplinks
 * are known to forward, and so settles ties.
 */
struct segments segments_find(struct pool *pool, const struct netstate *state,
                              const struct graph *network, const bool *forwards);
/* Fails with -EAGAIN unless the uplinks that should forward do, and no other listed one. */
int segments_check(const struct netstate *state, const bool *forwards, struct error *error);
