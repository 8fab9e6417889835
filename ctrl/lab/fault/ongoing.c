#include "ctrl/lab/fault/ongoing.h"

/* A second flap of a link, or stall of a router, takes over from the first. */
static bool replaces(const struct action *action, const struct action *old)
{
    if (!action->repeat || action->kind != old->kind)
        return false;
    if (action->kind == ACTION_CARRIER)
        return action->arc.link == old->arc.link && action->value == old->value;
    return action->router == old->router;
}

void ongoing_note(struct pool *pool, struct ongoing *ongoing, const struct netstate *state,
                  const struct action *action, spn_time now)
{
    uint32_t kept = 0;

    VEC_EACH (old, &ongoing->actions)
        if (netstate_repeats(state, old) && !replaces(action, old))
            ongoing->actions.items[kept++] = *old;
    ongoing->actions.count = kept;

    if (action->repeat && netstate_repeats(state, action)) {
        struct action next = *action;

        next.at = now + action->repeat;
        VEC_PUSH(pool, &ongoing->actions, next);
    }
}

spn_time ongoing_deadline(const struct ongoing *ongoing)
{
    spn_time deadline = SPN_NEVER;

    VEC_EACH (action, &ongoing->actions)
        deadline = MIN(deadline, action->at);
    return deadline;
}

const struct action *ongoing_take(struct ongoing *ongoing, spn_time now)
{
    const spn_time due = MIN(ongoing_deadline(ongoing), now);

    VEC_EACH (action, &ongoing->actions) {
        if (action->at == due) {
            action->at += ((now - due) / action->repeat + 1) * action->repeat;
            return action;
        }
    }
    return NULL;
}
