/*
 * When a segment has a new forwarder, switches inside and outside the network still send frames for
 * silent hosts the old way. So every router forgets what it has learned from the trees, and
 * announces its own hosts. The new forwarder cannot do that alone, as it may never have seen them.
 *
 * The news is a count in the router's report. So it passes through older routers, and reaches one
 * that was cut off at the time when that one returns.
 */
#include "lib/router/router.h"

/* A host can make its own segment change hands without end, and each time costs every router. */
#define TELL_INTERVAL (2 * SPN_SECOND)
#define TELL_BURST (8 * TELL_INTERVAL)
#define REPEAT_TIME (2 * SPN_SECOND)

static uint32_t count_in(const struct record_message *record)
{
    struct reader entries = record->entries;
    uint32_t count;

    return report_next_takeovers(&entries, &count) ? count : 0;
}

void takeover_note_record(struct spn_router *router, const struct record_message *before,
                          const struct record_message *record)
{
    const uint32_t count = count_in(record);

    if (count && (!before || before->node != record->node || count_in(before) != count))
        router->access.takeovers.heard = true;
}

spn_time takeover_deadline(const struct spn_router *router)
{
    const struct takeovers *takeovers = &router->access.takeovers;

    return takeovers->untold ? MAX(takeovers->full_at, TELL_BURST) - TELL_BURST : SPN_NEVER;
}

static void tell(struct spn_router *router)
{
    struct takeovers *takeovers = &router->access.takeovers;

    takeovers->full_at = MAX(takeovers->full_at, router->host.now) + TELL_INTERVAL;
    takeovers->untold = false;
    takeovers->heard = true;
    takeovers->told++;
    router->counters.takeovers++;
    router->record_outdated = true;
    records_advance(router);
}

/* The failure that moved a segment may have broken the trees too, and announcements with them. */
static bool must_repeat(const struct spn_router *router)
{
    const struct takeovers *takeovers = &router->access.takeovers;

    return router->epoch.joined_at < takeovers->repeat_until &&
           epoch_id_compare(takeovers->announced_in, router->epoch.id) != 0;
}

void takeover_advance(struct spn_router *router)
{
    const struct link_host *host = &router->host;
    struct takeovers *takeovers = &router->access.takeovers;
    const bool settled = epoch_is_settled(router);

    if (host->now >= takeover_deadline(router))
        tell(router);
    if (takeovers->heard)
        takeovers->repeat_until = host->now + election_holding_time(router) + REPEAT_TIME;
    else if (!settled || !must_repeat(router))
        return;

    router_transmit(router); /* the news must not wait for the forwarder */
    if (takeovers->heard)
        forwarding_flush(router);
    if (host->driver.announce)
        host->driver.announce(host->driver.context);
    takeovers->heard = false;
    takeovers->announced_in = settled ? router->epoch.id : (struct epoch_id){0};
}
