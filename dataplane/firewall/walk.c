#include "dataplane/firewall/walk.h"

#include <string.h>

enum {
    MAX_DEPTH = 16, /* as in nftables */
    MAX_CALLS = 256,
};

outcomes outcomes_after_rule(outcomes before, enum truth applies, outcomes action)
{
    if (applies == TRUTH_NO)
        return before;
    return (applies == TRUTH_YES ? before & ~OUTCOME_CONTINUE : before) | action;
}

static outcomes replace_the_end(outcomes chain, outcomes with)
{
    const outcomes end = OUTCOME_RETURN | OUTCOME_CONTINUE;

    return chain & end ? (chain & ~end) | with : chain;
}

outcomes outcomes_of_call(outcomes chain, bool jumped)
{
    return replace_the_end(chain, jumped ? OUTCOME_CONTINUE : OUTCOME_RETURN);
}

bool walk_enter(struct walk *walk, const char *chain)
{
    if (walk->depth == MAX_DEPTH || walk->calls == MAX_CALLS)
        return false;
    walk->depth++;
    walk->calls++;
    walk->through_ufw |= strncmp(chain, "ufw-", 4) == 0 || strncmp(chain, "ufw6-", 5) == 0;
    return true;
}

void walk_leave(struct walk *walk)
{
    walk->depth--;
}

bool walk_is_stopped(const struct walk *walk, outcomes chain, outcomes policy,
                     struct obstacle *obstacle)
{
    const outcomes all = replace_the_end(chain, policy);

    /* The hosts' addresses on a bridge are the operator's business, and NAT needs tracking. */
    if (all & OUTCOME_ACCEPT ||
        (all & OUTCOME_TRANSLATE && (walk->hook->bridge || walk->sample->may_be_untracked)))
        return false;
    *obstacle = (struct obstacle){
        .family = walk->hook->family,
        .translates = all & OUTCOME_TRANSLATE,
        .through_ufw = walk->through_ufw,
    };
    return true;
}
