/*
 * Sending claims, and sorting those that come into this router's own and other ports'.
 *
 * Hosts see claims and can send look-alikes. So what claims cost is bounded, and one counts as
 * having come back only by its cookie, which a host cannot make. The cookies of an open port are
 * seen on its own segment alone, so no other segment's host can close it. A request travels
 * further, so it quotes a cookie by a hash.
 */
#include <sodium.h>

#include "lib/link/auth.h"
#include "lib/router/router.h"
#include "lib/wire/bpdu.h"

_Static_assert(sizeof(((struct access *)NULL)->secret) == crypto_shorthash_KEYBYTES, "a key");

static struct cookie make_cookie(const struct spn_router *router, const struct access_port *port,
                                 uint64_t stamp)
{
    uint8_t input[sizeof(stamp) + SPN_PORT_NAME_SIZE], hash[crypto_shorthash_BYTES];

    memcpy(put_integer(input, stamp, sizeof(stamp)), port->settings.name, SPN_PORT_NAME_SIZE);
    crypto_shorthash(hash, input, sizeof(input), router->access.secret);

    struct reader token = reader_of(hash, sizeof(hash));
    return (struct cookie){stamp, read_u64(&token)};
}

struct cookie claims_quote(struct cookie cookie)
{
    uint8_t key[crypto_shorthash_KEYBYTES], hash[crypto_shorthash_BYTES];

    put_integer(put_integer(key, cookie.stamp, sizeof(cookie.stamp)), cookie.token,
                sizeof(cookie.token));
    crypto_shorthash(hash, key, 0, key);

    struct reader token = reader_of(hash, sizeof(hash));
    return (struct cookie){cookie.stamp, read_u64(&token)};
}

static spn_time sent_at_if(const struct spn_router *router, struct cookie cookie,
                           struct cookie expected)
{
    return cookie.token == expected.token ? router->host.started + cookie.stamp : SPN_NEVER;
}

spn_time claims_quoted_at(const struct spn_router *router, const struct access_port *port,
                          struct cookie quoted)
{
    return sent_at_if(router, quoted, claims_quote(make_cookie(router, port, quoted.stamp)));
}

/* Fills in the rest, which is the same for every kind. */
static void send_claim(struct spn_router *router, struct access_port *port, struct claim claim)
{
    const struct link_host *host = &router->host;
    uint8_t bytes[SPN_MAX_FRAME];

    claim.node = host->node;
    claim.port = port->number;
    claim.vlan = port->settings.vlan;
    claim.rank = rank_of(router, port);
    claim.cookie = make_cookie(router, port, host->now - host->started);
    claim.is_signed = host->settings.key_count;
    memcpy(claim.name, port->settings.name, sizeof(claim.name));
    size_t size = claim_write(&claim, host->settings.ethertype, bytes);
    if (claim.is_signed)
        size = auth_sign(&host->settings.keys[0], bytes, size);
    host->driver.claim(host->driver.context, port->number, bytes, size);
    port->sent_at = host->now;
    router->counters.claims_sent++;
}

void claims_send(struct spn_router *router, struct access_port *port, enum claim_kind kind)
{
    const bool quotes = kind == CLAIM_ASK || kind == CLAIM_RESIGN;

    send_claim(router, port,
               (struct claim){.kind = kind, .quoted = quotes ? port->quoted : (struct cookie){0}});
}

void claims_send_hosts(struct spn_router *router, struct access_port *port,
                       const struct spn_host *hosts, size_t count)
{
    send_claim(router, port,
               (struct claim){.kind = CLAIM_HOSTS, .hosts = hosts, .host_count = (uint8_t)count});
}

/* What comes in by an open port is on the trees already, so that too is a way back. */
static bool take_own(struct spn_router *router, struct access_port *by, const struct claim *claim)
{
    struct access_port *sender = access_find(&router->access, claim->port);
    const spn_time sent_at =
        sender ? sent_at_if(router, claim->cookie, make_cookie(router, sender, claim->cookie.stamp))
               : SPN_NEVER;

    if (sent_at == SPN_NEVER)
        return false;
    if (!by || by == sender || by->open)
        election_note_return(router, sender, sent_at);
    if (by && by != sender)
        election_hear(router, by, claim);
    return true;
}

/* Claims bypass a bridge's VLAN filter, so they also pass between ports whose data stays apart. */
static bool shares_vlan(const struct access_port *port, const struct claim *claim)
{
    const uint16_t vlan = port->settings.vlan;

    if (vlan == SPN_VLAN_NONE || claim->vlan == SPN_VLAN_NONE)
        return false;
    return !vlan || !claim->vlan || vlan == claim->vlan;
}

static bool take(struct spn_router *router, struct access_port *by, const struct claim *claim)
{
    if (!auth_accepts_signature(&router->host.settings, claim->covered, claim->signature))
        return false;
    if (by && !shares_vlan(by, claim))
        return true;
    if (claim->node == router->host.node)
        return take_own(router, by, claim);
    if (by)
        election_hear(router, by, claim);
    return true;
}

void spn_router_receive_claim(struct spn_router *router, spn_access port, const uint8_t *frame,
                              size_t size, spn_time now)
{
    struct access_port *by = access_find(&router->access, port);
    struct claim claim;
    bool change;

    if (!by && port != SPN_ACCESS_INSIDE)
        return;
    router->host.now = now;
    if (by && bpdu_read(frame, size, &change)) {
        by->faces_stp = true;
        router->access.stp_changes.untold |= change && by->open;
    } else if (claim_read(frame, size, router->host.settings.ethertype, &claim) &&
               take(router, by, &claim)) {
        router->counters.claims_received++;
        router->access.due_at = 0;
    } else {
        router->counters.claims_refused++;
    }
}

void spn_router_miss_claims(struct spn_router *router, spn_access port, spn_time now)
{
    router->host.now = now;
    ACCESS_PORT_EACH (each, router)
        if (!each->open && (port == SPN_ACCESS_INSIDE || port == each->number))
            election_hinder(router, each);
}
