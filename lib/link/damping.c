#include "lib/link/damping.h"

#include "lib/base/macros.h"

enum {
    FREE_FAILURES = 3, /* people pull a plug and put it back */
    PROOF_EPOCHS = 4,
    LOSSY_PERCENT = 15,
    CLEAN_PERCENT = 5,
};

#define FIRST_PENALTY (62 * SPN_MS)
#define FIRST_GRAVE_PENALTY (2 * SPN_SECOND)
#define MAX_PENALTY (60 * SPN_SECOND)
#define FORGIVE_AFTER (60 * SPN_SECOND)
#define MAX_PROOF (10 * SPN_SECOND)
#define MIN_TRIAL (250 * SPN_MS)

static spn_time doubled(spn_time penalty, spn_time first)
{
    return MIN(MAX(2 * penalty, first), MAX_PENALTY);
}

static spn_time time_worked(const struct damping *damping, spn_time now)
{
    return now > damping->working_since ? now - damping->working_since : 0;
}

/*
 * A link that fails again within a few epochs' time costs more than it carries, and on a slow
 * network it could keep every epoch from finishing. So it must first last that long.
 */
static spn_time proof_wanted(const struct damping *damping, spn_time epoch_time, spn_time now)
{
    const spn_time proof = MIN(PROOF_EPOCHS * epoch_time, MAX_PROOF);

    return damping->failures > 1 && time_worked(damping, now) < proof ? proof : 0;
}

void damping_note_failure(struct damping *damping, enum failure failure, spn_time epoch_time,
                          spn_time now)
{
    const bool grave = failure >= FAILURE_HURRIED;

    damping->failures++;
    if (grave)
        damping->penalty = doubled(damping->penalty, FIRST_GRAVE_PENALTY);
    else if (damping->failures > FREE_FAILURES)
        damping->penalty = doubled(damping->penalty, FIRST_PENALTY);

    const spn_time proof = proof_wanted(damping, epoch_time, now);
    /* Hellos cannot show that a neighbour will do its work, so its trial has to grow as well. */
    const spn_time least_trial = grave ? damping->penalty / 4 : MIN_TRIAL;

    damping->probation = MAX(damping->penalty, proof);
    damping->trial = MIN(damping->probation, MAX(least_trial, proof));
    damping->on_probation = damping->probation > 0;
    damping->last_failure = failure;
    damping->working_since = SPN_NEVER;
}

void damping_note_loss(struct damping *damping, uint8_t percent, spn_time now)
{
    if (!damping->lossy && percent >= LOSSY_PERCENT) {
        if (now >= damping->lossy_until + FORGIVE_AFTER)
            damping->loss_penalty = 0;
        damping->loss_penalty = doubled(damping->loss_penalty, FIRST_GRAVE_PENALTY);
        damping->lossy = true;
    }
    if (damping->lossy && percent >= CLEAN_PERCENT)
        damping->lossy_until = now + damping->loss_penalty;
}

void damping_note_silence(struct damping *damping, spn_time now)
{
    damping->working_since = SPN_NEVER;
    if (damping->lossy)
        damping->lossy_until = now + damping->loss_penalty;
}

void damping_expire(struct damping *damping, spn_time now)
{
    if (time_worked(damping, now) >= damping->probation)
        damping->on_probation = false;
    if (time_worked(damping, now) >= damping->probation + FORGIVE_AFTER)
        damping->penalty = damping->probation = damping->failures = 0;
    if (now >= damping->lossy_until)
        damping->lossy = false;
}

enum spn_reason damping_reason(const struct damping *damping)
{
    if (damping->lossy)
        return SPN_REASON_LOSSY;
    if (!damping->on_probation)
        return SPN_REASON_NONE;
    return damping->last_failure == FAILURE_STALL ? SPN_REASON_STALLED : SPN_REASON_DAMPED;
}

enum spn_reason damping_refusal(const struct damping *damping, spn_time now)
{
    if (damping->needed && (!damping->on_probation || time_worked(damping, now) >= damping->trial))
        return SPN_REASON_NONE;
    return damping_reason(damping);
}

/* A router that passes its probation, and is too slow again, may be slow only when it has work. */
spn_time damping_patience(const struct damping *damping)
{
    return damping->last_failure == FAILURE_HURRIED ? damping->penalty / 4 : 0;
}

static spn_time left_of(spn_time wait, spn_time done)
{
    return wait - MIN(wait, done);
}

spn_time damping_time_left(const struct damping *damping, spn_time now)
{
    return MAX(damping->on_probation ? left_of(damping->probation, time_worked(damping, now)) : 0,
               damping->lossy ? left_of(damping->lossy_until, now) : 0);
}

spn_time damping_deadline(const struct damping *damping, spn_time now)
{
    if (damping->working_since == SPN_NEVER)
        return SPN_NEVER;

    const spn_time trial =
        damping->on_probation ? left_of(damping->trial, time_worked(damping, now)) : 0;
    const spn_time left = trial ? trial : damping_time_left(damping, now);
    return left ? now + left : SPN_NEVER;
}
