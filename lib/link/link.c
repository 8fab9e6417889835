#include "lib/link/link.h"

/*
 * While an epoch runs, long timers count for nothing, or the laziest router would bound everyone's
 * recovery. A neighbour that is quiet for so long is polled, and then has so long to answer.
 */
#define URGENT_POLL_AFTER (125 * SPN_MS)
#define URGENT_PATIENCE (250 * SPN_MS)
#define PATIENT_ROUND_TRIPS 3

#define GRACE_RETRY (10 * SPN_MS)
#define STREAM_STALL_LIMIT (10 * SPN_SECOND)

static uint64_t random_token(const struct link *link)
{
    const struct spn_driver *driver = &link->host->driver;

    return driver->random(driver->context) | 1; /* 0 stands for none */
}

/* Forgets the adjacency, so that no frame of it can ever count again. */
static void reset_adjacency(struct link *link)
{
    link->up = link->confirmed = link->asking_grace = false;
    link->nonce = random_token(link);
    link->challenge = random_token(link);
    link->heard = link->peer.challenge; /* makes the next hello fresh, so the far end acts on it */
    link->hello_at = 0;
    stream_reset(&link->stream);
    loss_skip_gap(&link->loss);
}

void link_init(struct link *link, struct link_host *host, struct pool *pool, spn_port port)
{
    *link = (struct link){.host = host, .port = port, .damping = DAMPING_INITIAL};
    stream_init(&link->stream, pool);
    reset_adjacency(link);
}

void link_restart_watch(struct link *link)
{
    link->damping.working_since = SPN_NEVER;
    link->loss = (struct loss_meter){0};
}

void link_configure(struct link *link, const struct spn_port_settings *settings)
{
    const bool replugged = settings->carrier_changes != link->settings.carrier_changes ||
                           settings->id != link->settings.id;

    link->settings = *settings;
    if (replugged || !settings->present || !settings->carrier) {
        link_drop(link, settings->present ? SPN_REASON_NO_CARRIER : SPN_REASON_MISSING);
        link->peer_changed_at = 0; /* a new sender is now no sign of a shared segment */
        link->hello_at = 0;
        link_restart_watch(link);
    }
}

void link_bring_up(struct link *link)
{
    link->up = true;
    link->round_trip = 0;
    link->challenge = random_token(link); /* answers to the old one may have been recorded */
    link->diagnostic = (struct timed_reason){0};
    link->hello_at = 0;
    link->host->up(link->host, link);
}

void link_suspend(struct link *link)
{
    reset_adjacency(link);
    link->host->held(link->host, link);
}

static void damp(struct link *link, enum spn_reason reason, enum blame blame)
{
    damping_note_failure(&link->damping, reason, blame, link->host->epoch_time, link->host->now);
}

static void note_failure(struct link *link, enum spn_reason reason)
{
    switch (reason) {
    case SPN_REASON_DISABLED:
    case SPN_REASON_DAMPED:
    case SPN_REASON_LOSSY:
    case SPN_REASON_STALLED:
        return; /* one end has decided so, which is no new failure */
    case SPN_REASON_FAULT:
        if (link->peer.unacceptable == reason) /* the neighbours judge this router's own */
            damp(link, reason, BLAME_NEIGHBOR);
        return;
    case SPN_REASON_PROTOCOL:
        return damp(link, reason, BLAME_NEIGHBOR);
    case SPN_REASON_SILENT:
    case SPN_REASON_NEIGHBOR_RESET:
    case SPN_REASON_STOPPED:
        return damp(link, reason, BLAME_EITHER);
    default:
        return damp(link, reason, BLAME_LINK);
    }
}

void link_drop(struct link *link, enum spn_reason reason)
{
    if (!link_has_neighbor(link))
        return;
    link->held_until = 0;
    link->diagnostic = (struct timed_reason){reason, link->host->now + link->peer.dead_interval};
    link->counters.adjacencies_lost++;
    note_failure(link, reason);
    link->damping.needed = false;
    reset_adjacency(link);
    link->host->lost(link->host, link, reason);
}

void link_leave_behind(struct link *link, enum blame blame)
{
    if (!link->up)
        return;
    damp(link, SPN_REASON_STALLED, blame);
    link_drop(link, SPN_REASON_STALLED);
}

void link_ask_grace(struct link *link, spn_time until)
{
    if (!link->up)
        return;
    link->held_until = until;
    link->asking_grace = true;
    link->hello_at = 0;
}

void link_adopt(struct link *link, spn_id neighbor, uint32_t port_id, spn_time until)
{
    link->peer = (struct peer){.node = (spn_node)neighbor << 32, .port_id = port_id};
    link->held_until = until;
}

void link_expect_return(struct link *link)
{
    const spn_time wait = MIN(link->host->settings.dead_ms, DEFAULT_DEAD_MS) * SPN_MS;

    if (link->held_until && !link->up)
        link->held_until = MIN(link->held_until,
                               link->host->now + MAX(wait, PATIENT_ROUND_TRIPS * link->round_trip));
}

void link_release(struct link *link)
{
    if (!link->up)
        link_drop(link, SPN_REASON_SILENT);
    link->held_until = 0;
}

enum spn_reason link_refusal(const struct link *link)
{
    const struct link_host *host = link->host;

    if (!link->settings.present)
        return SPN_REASON_MISSING;
    if (!link->settings.carrier)
        return SPN_REASON_NO_CARRIER;
    if (link->settings.disabled)
        return SPN_REASON_DISABLED;
    if (link->settings.mtu < host->settings.mtu)
        return SPN_REASON_MTU;
    if (host->now < link->suppression.until)
        return link->suppression.reason;
    if (host->refusal && !link->asking_grace)
        return host->refusal;
    return link_has_neighbor(link) ? SPN_REASON_NONE : damping_refusal(&link->damping, host->now);
}

bool link_could_serve(const struct link *link)
{
    const enum spn_reason reason = link->peer.unacceptable;

    return link_is_working(link) && !link->settings.disabled && (!reason || is_hold_out(reason));
}

enum spn_reason link_down_reason(const struct link *link)
{
    const enum spn_reason refusal = link_refusal(link);

    /* A link that is held out may have a more pressing fault to show. */
    if (refusal && (!is_hold_out(refusal) || link_could_serve(link)))
        return refusal;
    return link->host->now < link->diagnostic.until ? link->diagnostic.reason : SPN_REASON_SILENT;
}

uint32_t link_tag(const struct link *link)
{
    return link->host->node < link->peer.node ? link->settings.id : link->peer.port_id;
}

/* A neighbour that was left behind is watched as closely, until it has proved itself. */
static bool is_urgent(const struct link *link)
{
    if (!link->round_trip)
        return false;
    if (link->up)
        return link->host->in_epoch;
    return link->damping.failing == SPN_REASON_STALLED && link_is_working(link);
}

static spn_time dead_time(const struct link *link)
{
    return link->up || link_is_working(link) ? link->heard_at + link->peer.dead_interval
                                             : SPN_NEVER;
}

/* Whether the neighbour must answer sooner than its own timers say. */
static bool is_hurried(const struct link *link)
{
    return is_urgent(link) && link->peer.dead_interval > DEFAULT_DEAD_MS * SPN_MS;
}

static spn_time patience_end(const struct link *link)
{
    const spn_time fair_try = link->up ? MIN(damping_patience(&link->damping), STALL_LIMIT) : 0;

    if (!link->asked_at || !is_hurried(link))
        return SPN_NEVER;
    return link->asked_at +
           MAX(MAX(URGENT_PATIENCE, fair_try), PATIENT_ROUND_TRIPS * link->round_trip);
}

static void check_adjacency(struct link *link)
{
    const spn_time now = link->host->now;

    link->round_trip = link->stream.least_round_trip;
    if (now >= dead_time(link))
        link_drop(link, SPN_REASON_SILENT);
    else if (now >= patience_end(link))
        link_leave_behind(link, BLAME_EITHER);
    else if (is_urgent(link) && stream_lateness(&link->stream) >= STALL_LIMIT)
        link_leave_behind(link, BLAME_NEIGHBOR);
    else if (stream_stalled(&link->stream, STREAM_STALL_LIMIT + link->peer.dead_interval, now))
        link_drop(link, SPN_REASON_PROTOCOL);
}

void link_check(struct link *link)
{
    const spn_time now = link->host->now;
    const enum spn_reason refusal = link_refusal(link);

    if (refusal && !(refusal == SPN_REASON_STOPPED && link->held_until))
        link_drop(link, refusal);
    if (link->up)
        check_adjacency(link);
    if (link->held_until && now >= link->held_until)
        link_release(link);
    if (now >= MIN(dead_time(link), patience_end(link))) {
        link->damping.working_since = SPN_NEVER;
        loss_skip_gap(&link->loss);
    }
    if (!link->host->in_epoch) /* or the link would get into the next epoch that a loss starts */
        damping_expire(&link->damping, now);
}

/* Polling through the second half of the dead interval keeps a lossy link from flapping. */
spn_time link_poll_time(const struct link *link)
{
    const spn_time dead_interval = link->peer.dead_interval;
    const spn_time quiet = MIN(dead_interval / 2, is_hurried(link) ? URGENT_POLL_AFTER : SPN_NEVER);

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
