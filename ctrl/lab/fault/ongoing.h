/* The flaps and stalls that go on through later steps, as actions that keep coming due. */
#pragma once

#include "ctrl/lab/fault/netstate.h"

struct ongoing {
    VEC(struct action) actions; /* `at` is when each is next due, on the back end's clock */
};

/* Takes note of an action that was done at `now`, and that the state already shows. */
void ongoing_note(struct pool *pool, struct ongoing *ongoing, const struct netstate *state,
                  const struct action *action, spn_time now);
/* When an action is next due, or SPN_NEVER. */
spn_time ongoing_deadline(const struct ongoing *ongoing);
/* Returns an action that is due, or NULL. Turns that a late caller has missed are left out. */
const struct action *ongoing_take(struct ongoing *ongoing, spn_time now);
