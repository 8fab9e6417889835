/* Finds out which links carry frames now, and whether they are the best trees. */
#pragma once

#include "ctrl/lab/backend/backend.h"
#include "ctrl/lab/drill/result.h"
#include "ctrl/lab/fault/fault.h"

/*
 * Traces a broadcast from each of the meter's sources, from each component of the network and, for
 * per-source trees, from every router or a sample. Replaces the snapshot's traces with ones from
 * `pool`. Fails with -EAGAIN if a router gets other than one copy or a tree is not the best.
 * `held_out` says, by link, which the routers hold out.
 *
 * A host of each segment is traced too, and hosts must get one copy as routers do. The state is
 * told which uplinks forwarded, and they must be the right ones.
 */
int trees_verify(struct backend *backend, enum spn_tree tree, const struct meter *meter,
                 const enum spn_reason *held_out, struct pool *pool, struct snapshot *snapshot,
                 struct error *error);

/*
 * A working link of `graph` for `pick`, by the snapshot's traces. A tree link is the busiest one
 * whose loss splits nothing, if any, and a spare link is in no tree. GRAPH_NONE if there is none.
 */
uint32_t trees_pick_link(const struct snapshot *snapshot, const struct graph *graph,
                         enum pick pick);
