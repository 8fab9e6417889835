#include "ctrl/lab/drill/holds.h"

/* A router judges a link by what it did lately, so a hold can begin after the fault has ended. */
#define AFTERMATH (60 * SPN_SECOND)

struct holds holds_new(struct pool *pool, const struct netstate *state)
{
    return (struct holds){state, POOL_NEW(pool, struct link_cause, state->graph->links.count)};
}

static bool goes_unanswered(const struct netstate *state, uint32_t link)
{
    const uint32_t *end = state->graph->links.items[link].end;

    return netstate_is_lossy(state, link) || !netstate_runs(state, end[0]) ||
           !netstate_runs(state, end[1]);
}

static void give_cause(struct holds *holds, uint32_t link, bool unanswered, spn_time now)
{
    holds->causes[link].failed = now + AFTERMATH;
    if (unanswered)
        holds->causes[link].unanswered = now + AFTERMATH;
}

/* Both the action that begins a fault and the one that ends it give cause. */
void holds_note_action(struct holds *holds, const struct action *action, spn_time now)
{
    if ((action->kind == ACTION_CARRIER || action->kind == ACTION_LOSS) &&
        !lan_cable(&holds->state->lan, action->arc.link))
        give_cause(holds, action->arc.link, goes_unanswered(holds->state, action->arc.link), now);
    if (action->kind == ACTION_REPLUG) { /* a port takes its history to the other cable */
        give_cause(holds, action->arc.link, true, now);
        give_cause(holds, action->other.link, true, now);
    }
    if (action->kind >= ACTION_KILL)
        VEC_EACH (arc, &holds->state->graph->routers.items[action->router].ports)
            give_cause(holds, arc->link, true, now);
}

static bool has_cause(const struct holds *holds, uint32_t link, enum spn_reason reason,
                      spn_time now)
{
    const struct link_cause *cause = &holds->causes[link];

    if (goes_unanswered(holds->state, link) || now < cause->unanswered)
        return true;
    return reason == SPN_REASON_DAMPED &&
           (holds->state->graph->links.items[link].down || now < cause->failed);
}

static struct held_link *find_or_add(struct pool *pool, struct step_result *step, uint32_t link,
                                     enum spn_reason reason)
{
    VEC_EACH (held, &step->held_out)
        if (held->link == link && held->reason == reason)
            return held;
    VEC_PUSH(pool, &step->held_out, (struct held_link){.link = link, .reason = reason});
    return &step->held_out.items[step->held_out.count - 1];
}

void holds_note_begun(const struct holds *holds, struct pool *pool, struct step_result *step,
                      uint32_t link, enum spn_reason reason, spn_time now)
{
    find_or_add(pool, step, link, reason)->groundless |= !has_cause(holds, link, reason, now);
}

void holds_note_remaining(const struct holds *holds, struct pool *pool, struct step_result *step,
                          const enum spn_reason *held_out)
{
    /* A link that was left broken would otherwise be listed in every later step. */
    for (uint32_t link = 0; link < holds->state->graph->links.count; link++)
        if (held_out[link] && !netstate_is_broken(holds->state, link))
            find_or_add(pool, step, link, held_out[link]);
    VEC_EACH (held, &step->held_out)
        held->remains = held_out[held->link] == held->reason;
}
