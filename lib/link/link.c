#include "lib/link/link.h"

/* Each loss is remembered for a while, and a link with too many is held down ever longer. */
#define FLAP_MEMORY (2 * SPN_SECOND)
#define FREE_FLAPS 3
#define MAX_FLAPS 10
#define FIRST_DAMPING (62 * SPN_MS) /* doubles to about 4 s */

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
}

void link_init(struct link *link, struct link_host *host, struct pool *pool, spn_port port)
{
    *link = (struct link){.host = host, .port = port};
    stream_init(&link->stream, pool);
    reset_adjacency(link);
}

void link_configure(struct link *link, const struct spn_port_settings *settings)
{
    const bool replugged = settings->carrier_changes != link->settings.carrier_changes ||
                           settings->id != link->settings.id;

    link->settings = *settings;
    if (replugged || !settings->present) {
        link_drop(link, settings->present ? SPN_REASON_NO_CARRIER : SPN_REASON_MISSING);
        link->peer_changed_at = 0; /* a new sender is now no sign of a shared segment */
        link->hello_at = 0;
    }
}

void link_bring_up(struct link *link)
{
    link->up = true;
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

static void damp(struct link *link)
{
    const spn_time now = link->host->now;

    link->flaps_expire_at =
        MIN(MAX(link->flaps_expire_at, now) + FLAP_MEMORY, now + MAX_FLAPS * FLAP_MEMORY);

    const uint64_t flaps = (link->flaps_expire_at - now + FLAP_MEMORY - 1) / FLAP_MEMORY;
    if (flaps > FREE_FLAPS && now >= link->suppression.until)
        link->suppression = (struct timed_reason){
            SPN_REASON_DAMPED, now + (FIRST_DAMPING << (flaps - FREE_FLAPS - 1))};
}

void link_drop(struct link *link, enum spn_reason reason)
{
    if (!link_has_neighbor(link))
        return;
    link->held_until = 0;
    link->diagnostic = (struct timed_reason){reason, link->host->now + link->peer.dead_interval};
    link->counters.adjacencies_lost++;
    damp(link);
    reset_adjacency(link);
    link->host->lost(link->host, link, reason);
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
    return link->asking_grace ? SPN_REASON_NONE : host->refusal;
}

enum spn_reason link_down_reason(const struct link *link)
{
    const enum spn_reason refusal = link_refusal(link);

    if (refusal)
        return refusal;
    return link->host->now < link->diagnostic.until ? link->diagnostic.reason : SPN_REASON_SILENT;
}

uint32_t link_tag(const struct link *link)
{
    return link->host->node < link->peer.node ? link->settings.id : link->peer.port_id;
}

void link_check(struct link *link)
{
    const spn_time now = link->host->now;
    const spn_time dead_interval = link->peer.dead_interval;
    const enum spn_reason refusal = link_refusal(link);

    if (refusal && !(refusal == SPN_REASON_STOPPED && link->held_until))
        link_drop(link, refusal);
    else if (link->up && now >= link->heard_at + dead_interval)
        link_drop(link, SPN_REASON_SILENT);
    else if (stream_stalled(&link->stream, STREAM_STALL_LIMIT + dead_interval, now))
        link_drop(link, SPN_REASON_PROTOCOL);
    else if (link->held_until && now >= link->held_until)
        link_release(link);
}

/* Polling through the second half of the dead interval keeps a lossy link from flapping. */
spn_time link_poll_time(const struct link *link)
{
    const spn_time dead_interval = link->peer.dead_interval;

    if (!link->up)
        return SPN_NEVER;
    if (link->asking_grace)
        return link->polled_at + GRACE_RETRY;
    return MAX(link->heard_at + dead_interval / 2, link->polled_at + dead_interval / 16);
}

spn_time link_deadline(const struct link *link)
{
    spn_time deadline = MIN(link->hello_at, link_poll_time(link));

    deadline = MIN(deadline, stream_deadline(&link->stream));
    if (link->up)
        deadline = MIN(deadline, link->heard_at + link->peer.dead_interval);
    if (link->held_until)
        deadline = MIN(deadline, link->held_until);
    if (link->host->now < link->suppression.until)
        deadline = MIN(deadline, link->suppression.until);
    return deadline;
}
