/* Operations on forwarding plans. A plan's routes come from the pool that is passed. */
#pragma once

#include "lib/base/pool.h"
#include "lib/spinney.h"

/* Replaces `plan` by a copy of `other`. */
void plan_assign(struct pool *pool, struct spn_plan *plan, const struct spn_plan *other);
/* Leaves the plan that closes everything. */
void plan_clear(struct pool *pool, struct spn_plan *plan);
bool plan_equal(const struct spn_plan *a, const struct spn_plan *b);
/* Whether it accepts on a port, or sends on one, that `before` does not for its source. */
bool plan_route_opens(const struct spn_plan *before, const struct spn_route *route);
/* Whether going from `before` to `plan` opens any port, for any source, in either direction. */
bool plan_opens(const struct spn_plan *before, const struct spn_plan *plan);

/* Both close, never open, and return whether anything changed. */
bool plan_close_port(struct spn_plan *plan, spn_port port);
bool plan_intersect(struct spn_plan *plan, const struct spn_plan *other);
