/*
 * Damping: a link that keeps failing, or loses too much, is *held out* until it has worked for a
 * time that grows with each offence. Hellos go on meanwhile, so the link proves itself at no cost
 * to the network. lib/router/hold_out.c decides whether the network needs it even so.
 */
#pragma once

#include "lib/spinney.h"

static inline bool is_hold_out(enum spn_reason reason)
{
    return reason == SPN_REASON_DAMPED || reason == SPN_REASON_LOSSY ||
           reason == SPN_REASON_STALLED;
}

/* How an adjacency failed. From FAILURE_HURRIED on, other routers have had to wait. */
enum failure {
    FAILURE_LINK,      /* the cause is in the link, such as a lost carrier */
    FAILURE_UNCLEAR,   /* it may be in the link or in the neighbour, such as silence */
    FAILURE_HURRIED,   /* silence that the neighbour's timers allow, and an epoch does not */
    FAILURE_FORWARDER, /* the neighbour's */
    FAILURE_STALL,     /* the neighbour sends hellos, and does not do its part in an epoch */
};

struct damping {
    spn_time working_since; /* SPN_NEVER while the far end is not heard */

    bool on_probation; /* failures hold the link out */
    enum failure last_failure;
    uint32_t failures;
    spn_time penalty;   /* doubles with each failure that is not free */
    spn_time probation; /* how long the link must now work */
    spn_time trial;     /* the same, if it is `needed` */

    bool lossy;
    spn_time loss_penalty, lossy_until;

    bool needed; /* it is the only way to somewhere */
};

#define DAMPING_INITIAL ((struct damping){.working_since = SPN_NEVER})

/* `epoch_time` is how long the network's last epoch took. */
void damping_note_failure(struct damping *damping, enum failure failure, spn_time epoch_time,
                          spn_time now);
void damping_note_loss(struct damping *damping, uint8_t percent, spn_time now);
/* The far end has fallen silent, so any wait starts afresh. */
void damping_note_silence(struct damping *damping, spn_time now);
/* Readmits a link that has served its time. */
void damping_expire(struct damping *damping, spn_time now);

/* Why the link is held out, or SPN_REASON_NONE. */
enum spn_reason damping_reason(const struct damping *damping);
/* The same, but a needed link that has passed its trial is not refused. */
enum spn_reason damping_refusal(const struct damping *damping, spn_time now);
/* How long an epoch should wait for this neighbour at least, to give it a fair try. */
spn_time damping_patience(const struct damping *damping);
/* How much longer the link must work without a fault. */
spn_time damping_time_left(const struct damping *damping, spn_time now);
/* The next time, after `now`, at which a wait runs out. */
spn_time damping_deadline(const struct damping *damping, spn_time now);
