#include "lib/link/link.h"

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

static void end_adjacency(struct link *link, enum spn_reason reason)
{
    link->held_until = 0;
    link->diagnostic = (struct timed_reason){reason, link->host->now + link->peer.dead_interval};
    link->counters.adjacencies_lost++;
    link->damping.needed = false;
    reset_adjacency(link);
    link->host->lost(link->host, link, reason);
}

void link_fail(struct link *link, enum spn_reason reason, enum failure failure)
{
    damping_note_failure(&link->damping, failure, link->host->epoch_time, link->host->now);
    end_adjacency(link, reason);
}

static enum failure failure_of(enum spn_reason reason)
{
    switch (reason) {
    case SPN_REASON_FAULT:
        return FAILURE_FORWARDER;
    case SPN_REASON_SILENT:
    case SPN_REASON_VERSION:
    case SPN_REASON_KEY:
    case SPN_REASON_NEIGHBOR_RESET:
    case SPN_REASON_PROTOCOL:
    case SPN_REASON_STOPPED:
        return FAILURE_UNCLEAR;
    default:
        return FAILURE_LINK;
    }
}

void link_drop(struct link *link, enum spn_reason reason)
{
    /* What one end has decided is no new failure, and this router's own are for others to judge. */
    const bool excused = reason == SPN_REASON_DISABLED || is_hold_out(reason) ||
                         (reason == SPN_REASON_FAULT && link->peer.unacceptable != reason);

    if (!link_has_neighbor(link))
        return;
    if (excused)
        end_adjacency(link, reason);
    else
        link_fail(link, reason, failure_of(reason));
}

void link_leave_behind(struct link *link)
{
    if (link->up)
        link_fail(link, SPN_REASON_STALLED, FAILURE_STALL);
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
    link->far_end.hello = (struct hello){.node = link->peer.node, .port_id = port_id};
    link->held_until = until;
}

enum spn_reason link_why_unheard(const struct link *link)
{
    return link->host->now < link->unusable.until ? link->unusable.reason : SPN_REASON_SILENT;
}

void link_release(struct link *link)
{
    if (!link->up)
        link_drop(link, link_why_unheard(link));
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
