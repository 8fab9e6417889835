/* When a link polls its neighbour, and when it gives the neighbour up. */
#include "lib/link/link.h"

/*
 * While an epoch runs, a neighbour with longer timers than those around it is *hurried*, or the
 * laziest router would bound everyone's recovery. It is polled once it has been quiet for so long.
 */
#define HURRIED_POLL_AFTER (125 * SPN_MS)
#define PATIENT_ROUND_TRIPS 3

#define OVERFLOW_CHECK (20 * SPN_MS)
#define GRACE_RETRY (10 * SPN_MS)
#define STREAM_STALL_LIMIT (10 * SPN_SECOND)

/* Whether an epoch may be waiting for the neighbour, or it must prove that it would answer one. */
static bool is_urgent(const struct link *link)
{
    if (!link->round_trip)
        return false;
    if (link->up)
        return link->host->in_epoch;
    return link->damping.on_probation && link->damping.last_failure == FAILURE_HURRIED &&
           link_is_working(link);
}

static spn_time dead_time(const struct link *link)
{
    return link->up || link_is_working(link) ? link->heard_at + link->peer.dead_interval
                                             : SPN_NEVER;
}

/* Whether the neighbour must answer sooner than its own timers say. */
static bool is_hurried(const struct link *link)
{
    return is_urgent(link) && link->peer.dead_interval > link->host->patience;
}

static spn_time patience_end(const struct link *link)
{
    const spn_time usual = link->host->patience - DEFAULT_HELLO_MS * SPN_MS;
    const spn_time fair_try = link->up ? MIN(damping_patience(&link->damping), STALL_LIMIT) : 0;

    if (!link->asked_at || !is_hurried(link))
        return SPN_NEVER;
    return link->asked_at + MAX(MAX(usual, fair_try), PATIENT_ROUND_TRIPS * link->round_trip);
}

static void check_adjacency(struct link *link)
{
    const spn_time now = link->host->now;

    link->round_trip = link->stream.least_round_trip;
    if (now >= dead_time(link))
        link_drop(link, link_why_unheard(link));
    else if (now >= patience_end(link))
        link_fail(link, link_why_unheard(link), FAILURE_HURRIED);
    else if (link->host->in_epoch && stream_lateness(&link->stream) >= STALL_LIMIT)
        link_leave_behind(link);
    else if (stream_stalled(&link->stream, STREAM_STALL_LIMIT + link->peer.dead_interval, now))
        link_drop(link, SPN_REASON_PROTOCOL);
}

/* Holding out a link that is merely busy would only move its load to the next. */
static void excuse_overflow(struct link *link)
{
    const struct link_host *host = link->host;

    if (!link->loss.missing || !host->driver.overflows ||
        host->now < link->overflows_at + OVERFLOW_CHECK)
        return;

    const uint64_t overflows = host->driver.overflows(host->driver.context, link->port);
    if (overflows != link->overflows)
        loss_excuse(&link->loss);
    link->overflows = overflows;
    link->overflows_at = host->now;
}

void link_check(struct link *link)
{
    const spn_time now = link->host->now;
    const enum spn_reason refusal = link_refusal(link);

    if (refusal && !(refusal == SPN_REASON_STOPPED && link->held_until))
        link_drop(link, refusal);
    excuse_overflow(link);
    if (link->up)
        check_adjacency(link);
    if (link->held_until && now >= link->held_until)
        link_release(link);
    if (now >= MIN(dead_time(link), patience_end(link))) {
        damping_note_silence(&link->damping, now);
        loss_skip_gap(&link->loss);
    }
    if (!link->host->in_epoch) /* or the link would get into the next epoch that a loss starts */
        damping_expire(&link->damping, now);
}

void link_expect_return(struct link *link)
{
    const spn_time wait = MIN(link->host->settings.dead_ms, DEFAULT_DEAD_MS) * SPN_MS;

    if (link->held_until && !link->up)
        link->held_until = MIN(link->held_until,
                               link->host->now + MAX(wait, PATIENT_ROUND_TRIPS * link->round_trip));
}

/* Polling through the second half of the dead interval keeps a lossy link from flapping. */
spn_time link_poll_time(const struct link *link)
{
    const spn_time dead_interval = link->peer.dead_interval;
    const spn_time quiet =
        MIN(dead_interval / 2, is_hurried(link) ? HURRIED_POLL_AFTER : SPN_NEVER);

    if (!link->settings.present || !link->settings.carrier)
        return SPN_NEVER;
    if (link->asking_grace)
        return link->polled_at + GRACE_RETRY;
    if (!link->up && !is_hurried(link))
        return SPN_NEVER;
    return MAX(link->heard_at + quiet, link->polled_at + quiet / 8);
}

spn_time link_deadline(const struct link *link)
{
    spn_time deadline = MIN(link->hello_at, link_poll_time(link));

    deadline = MIN(deadline, stream_deadline(&link->stream));
    deadline = MIN(deadline, MIN(dead_time(link), patience_end(link)));
    deadline = MIN(deadline, damping_deadline(&link->damping, link->host->now));
    if (link->held_until)
        deadline = MIN(deadline, link->held_until);
    if (link->host->now < link->suppression.until)
        deadline = MIN(deadline, link->suppression.until);
    return deadline;
}
