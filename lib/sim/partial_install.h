/*
 * What an install leaves behind when it fails. A real forwarder makes one request for each port or
 * source. It tries all the closings, and goes on to the openings only if none of those failed.
 */
#pragma once

#include "lib/base/pool.h"
#include "lib/spinney.h"

/*
 * Moves `installed`, whose routes come from the pool, part of the way to `plan`. The seed decides
 * which requests fail: under half of all seeds every one, and otherwise about half of them. So
 * trying again with the same seed gets no further.
 */
void partial_install(struct pool *pool, struct spn_plan *installed, const struct spn_plan *plan,
                     uint64_t seed);
