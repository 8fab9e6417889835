/*
 * The election of one forwarder among the access ports of a segment, after TRILL's appointed
 * forwarders (RFC 8139, section 3). It is held on the segment itself, since one across the network
 * would have two winners when that splits.
 *
 * Claims travel wherever data does. Three things are an *objection* to a port's being open:
 *
 *   1. It hears an open port.
 *   2. It is closed, and hears the poll of a port that outranks it.
 *   3. A claim of its own comes back. That finds a way in that says nothing: a port that nobody
 *      guards, or one whose daemon is restarting, or dead while its kernel goes on forwarding.
 *
 * A closed port opens after a holding time without one. It is silent for the first half, so a
 * standby costs the network nothing, and polls in the second. Of two ports that poll together the
 * lesser hears the greater, and one that polls later is answered. So no two open together.
 *
 * An open port closes at the first objection. Where two segments have been joined both ports do,
 * and so forget the addresses that the loop has taught them. A port that outranks the incumbent
 * never opens over its head: it asks, and the incumbent closes first.
 */
#include "lib/router/router.h"

#define ANSWER_GAP (5 * SPN_MS)       /* bounds the claims that a host can draw from a port */
#define WATCH_INTERVAL (500 * SPN_MS) /* between the claims of a port that is only watched */
/* A claim that is later than the holding time by more has been kept by a host that has moved. */
#define LONGEST_QUEUE (2 * SPN_SECOND)

enum {
    POLLS = 8,
};

spn_time election_holding_time(const struct spn_router *router)
{
    return router->host.settings.dead_ms * SPN_MS;
}

bool election_is_recent(const struct spn_router *router, spn_time time)
{
    return time && router->host.now < time + election_holding_time(router);
}

static void wait_from(const struct spn_router *router, struct access_port *port, spn_time time)
{
    port->polls = 0;
    port->granted_at = 0;
    port->due_at = MAX(port->due_at, time + election_holding_time(router) / 2);
}

void election_begin(struct spn_router *router, struct access_port *port)
{
    port->incumbent = (struct incumbent){0};
    port->returned_at = port->outranked_at = port->failed_at = port->asked_at = 0;
    port->fresh_from = port->due_at = router->host.now;
    port->settles_at = 0;
    port->resigning = false;
    hosts_discard(port);
    port->reply = 0;
    port->in_doubt &= !port->watched;
    if (port->watched)
        return;
    port->closing = port->open;
    wait_from(router, port, router->host.now);
}

/* Listening */

static void object(struct spn_router *router, struct access_port *port, spn_time time)
{
    port->relieves = true;
    if (!port->open) {
        wait_from(router, port, time);
    } else if (port->settings.guard != SPN_GUARD_ALARM) {
        router->access.takeovers.untold |= !port->closing;
        port->watched = port->resigning = false;
        port->closing = true;
    }
}

void election_note_return(struct spn_router *router, struct access_port *port, spn_time sent_at)
{
    if (port->granted_at && port->granted_at == sent_at && !port->open && port->polls < POLLS) {
        port->granted_at = 0;
        port->polls = POLLS - 1;
        port->due_at = router->host.now;
    }
    if (sent_at < port->fresh_from ||
        router->host.now > sent_at + election_holding_time(router) + LONGEST_QUEUE)
        return;
    port->fresh_from = sent_at + 1;
    port->returned_at = router->host.now;
    if (election_is_recent(router, port->incumbent.evident_at))
        port->incumbent.evident_at = router->host.now;
    if (port->open)
        access_alarm_loop(router, port);
    object(router, port, sent_at);
}

static bool is_incumbent(const struct access_port *port, const struct claim *claim)
{
    return spn_node_id(port->incumbent.node) == spn_node_id(claim->node) &&
           strcmp(port->incumbent.name, claim->name) == 0;
}

/* A standby also hears what its incumbent passes on from elsewhere, so the first is kept. */
static void note_incumbent(const struct spn_router *router, struct access_port *port,
                           const struct claim *claim)
{
    struct incumbent *incumbent = &port->incumbent;
    const spn_time now = router->host.now;

    if (incumbent->node && !is_incumbent(port, claim) &&
        now - incumbent->heard_at < election_holding_time(router) / 2)
        return;
    *incumbent = (struct incumbent){claim->node, claim->port, claim->cookie, .heard_at = now,
                                    .evident_at = now};
    memcpy(incumbent->name, claim->name, sizeof(incumbent->name));
}

static bool is_of_this_piece(const struct spn_router *router, const struct claim *claim)
{
    return claim->node == router->host.node ||
           topology_has_id(&router->topology, spn_node_id(claim->node));
}

static void hear_open(struct spn_router *router, struct access_port *port,
                      const struct claim *claim)
{
    const bool same_piece = is_of_this_piece(router, claim);

    if (port->watched && !same_piece) /* somebody has joined two networks, which is no loop */
        return;
    note_incumbent(router, port, claim);
    if (port->open && same_piece)
        access_alarm_loop(router, port);
    object(router, port, router->host.now);
    if (!port->open && is_incumbent(port, claim) &&
        rank_compare(rank_of(router, port), claim->rank) > 0) {
        port->reply = CLAIM_ASK;
        port->quoted = claims_quote(claim->cookie);
    }
}

static void hear_poll(struct spn_router *router, struct access_port *port,
                      const struct claim *claim)
{
    if (port->open) {
        port->reply = CLAIM_OPEN;
    } else if (rank_loses_to(router, port, claim)) {
        port->outranked_at = router->host.now;
        wait_from(router, port, router->host.now);
    } else if (port->polls) {
        port->reply = CLAIM_POLL;
    }
}

/* The cookie shows that the claimant hears this port, and that the request is no old one. */
static void hear_ask(struct spn_router *router, struct access_port *port, const struct claim *claim)
{
    const spn_time heard = claims_quoted_at(router, port, claim->quoted);

    if (!port->open || port->closing || port->watched || heard == SPN_NEVER ||
        heard < port->fresh_from || !election_is_recent(router, heard) ||
        !rank_yields_to(router, port, claim))
        return;
    port->closing = port->resigning = true;
    port->outranked_at = router->host.now;
    port->quoted = claims_quote(claim->cookie);
}

/* Whether what the claimant has taken in from the segment comes here along the trees. */
static bool sends_data_here(const struct spn_router *router, const struct access_port *port,
                            const struct claim *claim)
{
    return is_of_this_piece(router, claim) && claim->rank.sound &&
           claim->rank.routers >= rank_of(router, port).routers;
}

/*
 * Only one port can be named, so that one has no rival to wait for. But it would send the segment's
 * last frames back onto it if it opened before they have passed. Its request travels with them.
 */
static void hear_resign(struct spn_router *router, struct access_port *port,
                        const struct claim *claim)
{
    if (port->open || !is_incumbent(port, claim))
        return;

    const spn_time asked_at = claims_quoted_at(router, port, claim->quoted);
    const bool named = asked_at <= port->asked_at && election_is_recent(router, asked_at);
    const bool on_its_way = port->fresh_from <= asked_at && sends_data_here(router, port, claim);

    if (named) /* the requests have come back through the incumbent, or soon will */
        port->fresh_from = MAX(port->fresh_from, port->asked_at + 1);
    port->granted_at = named && on_its_way ? asked_at : 0;
    port->polls = named && !on_its_way ? POLLS - 1 : 0;
    port->due_at = router->host.now;
    port->incumbent = (struct incumbent){0};
    port->returned_at = port->asked_at = 0;
    port->reply = 0;
}

void election_hear(struct spn_router *router, struct access_port *port, const struct claim *claim)
{
    switch (claim->kind) {
    case CLAIM_OPEN:
        hear_open(router, port, claim);
        break;
    case CLAIM_POLL:
        hear_poll(router, port, claim);
        break;
    case CLAIM_ASK:
        hear_ask(router, port, claim);
        break;
    case CLAIM_RESIGN:
        hear_resign(router, port, claim);
        break;
    case CLAIM_HOSTS:
        if (!port->open && is_incumbent(port, claim))
            hosts_hear(router, port, claim);
        break;
    }
}

/* Acting */

static bool has_link(const struct access_port *port)
{
    return port->settings.present && port->settings.carrier;
}

static void close_port(struct spn_router *router, struct access_port *port)
{
    const spn_time now = router->host.now;

    if (now < port->retry_at)
        return;
    if (port->resigning)
        hosts_pass_on(router, port);
    port->resigning = false;
    if (access_set(router, port, false) != 0) {
        port->retry_at = now + RETRY_INTERVAL;
        return;
    }
    port->open = port->closing = port->in_doubt = false;
    port->reply = 0;
    router->access.stp_changes.untold |= port->faces_stp; /* RSTP may take another way unsaid */
    if (has_link(port))
        claims_send(router, port, CLAIM_RESIGN);
    port->quoted = (struct cookie){0};
    port->fresh_from = now + 1;
    port->due_at = now;
    wait_from(router, port, now);
}

/* All ports send together, so that hundreds cost one wake-up. */
static void say_open(struct spn_router *router, struct access_port *port)
{
    const struct link_host *host = &router->host;
    const spn_time interval = port->watched ? WATCH_INTERVAL : host->settings.hello_ms * SPN_MS;

    claims_send(router, port, CLAIM_OPEN);
    port->due_at = host->now + interval - (host->now - host->started) % interval;
}

/* It says so first: opening can block, and others must not take that silence for consent. */
static void open_port(struct spn_router *router, struct access_port *port)
{
    port->open = true;
    port->fresh_from = router->host.now;
    port->quoted = (struct cookie){0};
    port->reply = 0;
    say_open(router, port);

    const int result = access_set(router, port, true);
    if (result != 0) {
        port->failed_at = router->host.now;
        port->watched = false;
        port->closing = true;
        close_port(router, port);
        return;
    }
    hosts_take_over(router, port);
    port->relieved = (struct relieved_entry){port->incumbent.node, port->incumbent.number,
                                             claims_quote(port->incumbent.cookie)};
    port->opened_at = router->host.now;
    takeover_note_relief(router, port->relieved);
    router->access.takeovers.untold |= port->relieves;
    port->relieves = false;
    port->failed_at = port->returned_at = port->outranked_at = port->hindered_at = 0;
    port->incumbent = (struct incumbent){0};
}

/* If only returning claims have kept it closed, they may have stopped for a break in the trees. */
static bool trusts_silence(const struct spn_router *router, const struct access_port *port)
{
    return epoch_is_settled(router) ||
           port->returned_at <= port->incumbent.heard_at + election_holding_time(router) / 4;
}

/* The rank falls meanwhile, or its polls would keep a port closed that is free to open. */
void election_hinder(const struct spn_router *router, struct access_port *port)
{
    port->polls = 0;
    port->granted_at = 0;
    port->hindered_at = router->host.now;
}

void election_void_old_polls(const struct spn_router *router, struct access_port *port)
{
    if (router->host.now > port->sent_at + election_holding_time(router) / 2) {
        port->polls = 0;
        port->granted_at = 0;
    }
}

static void contend(struct spn_router *router, struct access_port *port)
{
    election_void_old_polls(router, port);
    if (!trusts_silence(router, port))
        election_hinder(router, port);
    if (port->polls == POLLS && !router->access.openings_left) {
        port->due_at = router->host.now + 1;
        return;
    }
    if (port->polls == POLLS) {
        router->access.openings_left--;
        open_port(router, port);
        return;
    }
    claims_send(router, port, CLAIM_POLL);
    port->polls++;
    port->due_at = router->host.now + election_holding_time(router) / 2 / POLLS;
}

/*
 * The barrier waits for this, so neither long timers nor anything that a host sends prolongs it.
 * The port begins with polls, so that one which has taken over answers, and need not close too.
 */
static void confirm(struct spn_router *router, struct access_port *port)
{
    const spn_time time = MIN(election_holding_time(router), DEFAULT_DEAD_MS * SPN_MS);

    if (port->polls < POLLS / 2 && !port->closing)
        claims_send(router, port, CLAIM_POLL);
    else
        say_open(router, port);
    port->in_doubt = port->closing || port->polls++ < POLLS;
    if (port->in_doubt)
        port->due_at = router->host.now + time / 2 / POLLS;
}

void election_doubt(const struct spn_router *router, struct access_port *port)
{
    port->in_doubt = true;
    port->polls = 0;
    port->due_at = router->host.now;
}

static void take_turn(struct spn_router *router, struct access_port *port)
{
    if (!port->open)
        contend(router, port);
    else if (port->in_doubt)
        confirm(router, port);
    else
        say_open(router, port);
}

static void send_reply(struct spn_router *router, struct access_port *port)
{
    if (port->reply == CLAIM_ASK)
        port->asked_at = router->host.now;
    claims_send(router, port, port->reply);
    port->reply = 0;
}

spn_time election_advance(struct spn_router *router, struct access_port *port)
{
    const spn_time now = router->host.now;
    const bool stopping = router->lifecycle == LIFECYCLE_CLOSING;

    if (stopping && port->open && !port->closing && port->settings.guard == SPN_GUARD_NONE)
        port->closing = port->resigning = true;
    if (port->open && !port->watched && now > port->sent_at + election_holding_time(router) &&
        has_link(port))
        election_doubt(router, port);
    if (port->closing)
        close_port(router, port);
    if (!has_link(port) || (stopping && !port->open))
        return port->closing ? port->retry_at : SPN_NEVER;

    if (port->watched && !port->open)
        open_port(router, port);
    else if (now >= port->due_at)
        take_turn(router, port);
    if (port->reply && now >= port->sent_at + ANSWER_GAP)
        send_reply(router, port);

    const spn_time next = MIN(port->due_at, port->reply ? port->sent_at + ANSWER_GAP : SPN_NEVER);
    return port->closing ? MIN(next, port->retry_at) : next;
}
