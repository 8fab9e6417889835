/*
 * What all the readers of rules share. Where it is not known whether a rule applies, a sample goes
 * both ways. So a rule or a chain has a set of possible outcomes, and not one verdict.
 */
#pragma once

#include "dataplane/firewall/firewall.h"

enum outcome {
    OUTCOME_ACCEPT = 1 << 0,
    OUTCOME_DROP = 1 << 1,
    OUTCOME_TRANSLATE = 1 << 2, /* accepted, with another source address */
    OUTCOME_RETURN = 1 << 3,
    OUTCOME_CONTINUE = 1 << 4, /* to the next rule */
    /* Of what is not understood. It keeps the sample from counting as stopped. */
    OUTCOME_UNKNOWN = OUTCOME_ACCEPT | OUTCOME_CONTINUE,
};

typedef uint8_t outcomes;

/* One sample's way through one base chain, and those that it calls. */
struct walk {
    struct sample *sample;
    const struct hook *hook;
    uint32_t depth, calls;
    bool through_ufw;
};

/* Adds a rule to the outcomes of the rules before it. A chain starts with OUTCOME_CONTINUE. */
outcomes outcomes_after_rule(outcomes before, enum truth applies, outcomes action);
/* What the outcomes of a chain's rules mean for the rule that jumped or went there. */
outcomes outcomes_of_call(outcomes chain, bool jumped);

/* Fails if the walk has gone on for too long. If not, walk_leave must follow. */
bool walk_enter(struct walk *walk, const char *chain);
void walk_leave(struct walk *walk);
/*
 * Takes the outcomes of the base chain's rules and of its policy, and says whether the sample is
 * stopped for certain. If so, it fills in what the walk knows of the obstacle.
 */
bool walk_is_stopped(const struct walk *walk, outcomes chain, outcomes policy,
                     struct obstacle *obstacle);
