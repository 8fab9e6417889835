/* The links that routers hold out, and whether the drill gave them cause. */
#pragma once

#include "ctrl/lab/drill/result.h"

/* Until when the routers may hold a link out. */
struct link_cause {
    spn_time failed;     /* as damped: it has had any fault */
    spn_time unanswered; /* as lossy or stalled: frames went unanswered while it had carrier */
};

struct holds {
    const struct netstate *state;
    struct link_cause *causes; /* by link */
};

struct holds holds_new(struct pool *pool, const struct netstate *state);
/* Call it for each action, before the state shows it. */
void holds_note_action(struct holds *holds, const struct action *action, spn_time now);
/* A router has begun to hold the link out. */
void holds_note_begun(const struct holds *holds, struct pool *pool, struct step_result *step,
                      uint32_t link, enum spn_reason reason, spn_time now);
/* Takes note of what is still held out as the step ends. `held_out` is by link. */
void holds_note_remaining(const struct holds *holds, struct pool *pool, struct step_result *step,
                          const enum spn_reason *held_out);
