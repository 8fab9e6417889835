/*
 * When a segment has a new forwarder, switches inside and outside the network still send frames for
 * silent hosts the old way. So every router forgets what it has learned from the trees, and
 * announces its own hosts. The new forwarder cannot do that alone, as it may never have seen them.
 *
 * An outside network that runs STP can also move hosts from one open port to another. Its switches
 * then flush by themselves, so routers need only do the same.
 *
 * The news of each is a count in the router's report. So it passes through older routers, and
 * reaches one that was cut off at the time when that one returns.
 */
#include "lib/router/router.h"

/* A host can cause such news without end, and each costs every router. */
#define TELL_INTERVAL (2 * SPN_SECOND)
#define REPEAT_TIME (2 * SPN_SECOND)
#define MIN_GRAFT_TIME (20 * SPN_MS)

enum {
    TELL_BURST = 9,
};

static struct moves_entry moves_in(const struct record_message *record)
{
    struct reader entries = record->entries;
    struct moves_entry moves;

    return report_next_moves(&entries, &moves) ? moves : (struct moves_entry){0};
}

/* By the cookie it counts only once, and only from the port's own segment. */
void takeover_note_relief(struct spn_router *router, struct relieved_entry relieved)
{
    struct access_port *port = access_find(&router->access, relieved.port);

    if (!port || relieved.node != router->host.node)
        return;

    const spn_time last_heard = claims_quoted_at(router, port, relieved.quoted);
    if (last_heard != SPN_NEVER && last_heard >= port->opened_at &&
        last_heard > port->relieved_at) {
        port->relieved_at = last_heard;
        port->superseded = true;
    }
}

void takeover_note_record(struct spn_router *router, const struct record_message *before,
                          const struct record_message *record)
{
    const struct moves_entry now = moves_in(record);
    const struct moves_entry known =
        before && before->node == record->node ? moves_in(before) : (struct moves_entry){0};

    router->access.stp_changes.heard |= now.stp_changes && now.stp_changes != known.stp_changes;
    if (!now.takeovers || now.takeovers == known.takeovers)
        return;
    router->access.takeovers.heard = true;

    struct relieved_entry relieved;
    for (struct reader entries = record->entries; report_next_relieved(&entries, &relieved);)
        takeover_note_relief(router, relieved);
}

static spn_time tell_at(const struct move_news *news)
{
    return news->untold ? rate_limit_next(&news->limit, TELL_BURST, TELL_INTERVAL) : SPN_NEVER;
}

spn_time takeover_deadline(const struct spn_router *router)
{
    const struct access *access = &router->access;

    return MIN(MIN(tell_at(&access->takeovers), tell_at(&access->stp_changes)),
               access->repeats ? access->grafted_by : SPN_NEVER);
}

static void tell(struct spn_router *router, struct move_news *news)
{
    if (!news->untold ||
        !rate_limit_take(&news->limit, TELL_BURST, TELL_INTERVAL, router->host.now))
        return;
    news->untold = false;
    news->heard = true;
    news->told++;
    router->record_outdated = true;
    records_advance(router);
}

/*
 * The failure that moved a segment may have broken the trees too, and announcements with them. They
 * are repeated when the epoch settles here, and again once the others have had time to graft, which
 * takes no longer than the epoch has so far.
 */
static bool must_repeat(struct spn_router *router)
{
    struct access *access = &router->access;
    const struct epoch *epoch = &router->epoch;
    const spn_time now = router->host.now;

    if (!epoch_is_settled(router) || epoch_id_compare(access->settled_in, epoch->id) == 0)
        return access->repeats && now >= access->grafted_by;
    access->settled_in = epoch->id;
    access->grafted_by = now + MAX(now - epoch->joined_at, MIN_GRAFT_TIME);
    return epoch->joined_at < access->repeat_until;
}

/* A port whose cable has gone silent is still open, and would announce hosts that it has lost. */
static void forget_lost_hosts(const struct spn_router *router)
{
    const struct spn_driver *driver = &router->host.driver;

    ACCESS_PORT_EACH (port, router) {
        if (port->superseded && port->open && driver->set_hosts)
            driver->set_hosts(driver->context, port->number, NULL, 0);
        port->superseded = false;
    }
}

void takeover_advance(struct spn_router *router)
{
    const struct link_host *host = &router->host;
    struct access *access = &router->access;

    tell(router, &access->takeovers);
    tell(router, &access->stp_changes);
    router->counters.takeovers = access->takeovers.told;
    if (access->takeovers.heard || access->stp_changes.heard) {
        router_transmit(router); /* the news must not wait for the forwarder */
        forwarding_flush(router);
    }
    if (access->takeovers.heard) {
        forget_lost_hosts(router);
        access->repeat_until = host->now + election_holding_time(router) + REPEAT_TIME;
    }
    if (host->driver.announce && (must_repeat(router) || access->takeovers.heard)) {
        host->driver.announce(host->driver.context);
        access->repeats = host->now < access->grafted_by;
    }
    access->takeovers.heard = access->stp_changes.heard = false;
}
