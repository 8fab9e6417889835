/* Verdicts on a bare run. */
#pragma once

#include "test/support/bare.h"

/*
 * Returns 0 if every router is final, both ends of each link agree, every root's tree passes the
 * central judge, and the leaders and any topologies are right. Otherwise -EDOM.
 */
int bare_check(const struct bare *bare, struct error *error);
/* Whether the root's tree has this arc. A shared tree has both directions of its links. */
bool bare_uses(const struct bare *bare, uint32_t root, struct graph_arc arc);
