/*
 * Epochs: the restart under a global update number of Humblet and Soloway (1987, section 5).
 *
 * The algorithms assume a network that does not change. So each change starts them afresh under a
 * higher number, and a router that hears of a higher epoch drops its own. As the paper advises,
 * numbers only count up, with no modulus. Nothing is stored: a router that has rebooted joins its
 * neighbours' next epoch. What follows is not in the paper.
 *
 * On joining, a router sends EPOCH on every adjacency and waits for each to answer. An adjacency
 * that comes up later is not part of the epoch, and declines it, so that nobody waits in vain. The
 * link on which a router first hears of an epoch leads to its parent. These links form the tree
 * that the barrier uses.
 *
 * A change is a *loss* if it takes a link from the epoch, which makes the epoch stale. Any other is
 * a *gain*: a new adjacency, a cost or a drain. No gain may cut an epoch short, or a link that
 * flaps could keep the whole network from ever finishing one. So gains wait until the epoch has
 * settled, and until then a router declines any epoch that comes by a link outside its own. Two
 * components could now decline each other's epochs in turn for ever. To prevent that, a new link
 * starts none until both ends are ready: one sends INVITE, and the other starts the epoch.
 *
 * An epoch names the capabilities that it uses. A router that would have to greet a neighbour which
 * lacks one does not join, but starts a higher epoch without it. So an epoch reaches only routers
 * that have all that it uses, and they agree on that from its first step.
 */
#include <errno.h>

#include "lib/base/id.h"
#include "lib/router/router.h"

/* Gains wait between one and two of these, so that many share an epoch. */
#define BATCH_TIME (10 * SPN_MS)

bool epoch_includes(const struct spn_router *router, const struct router_port *port)
{
    return spn_portset_has(&router->epoch.members, port->link.port);
}

void epoch_mark_stale(struct spn_router *router, enum stale_reason reason)
{
    if (!router->epoch.stale)
        router->epoch.stale = reason;
}

bool epoch_drains(const struct spn_router *router, const struct router_port *port)
{
    return port->link.settings.drained || damping_reason(&port->link.damping) ||
           forwarding_shuns_transit(router);
}

/* The greatest cost makes even a link that an operator has drained the better way. */
static uint32_t cost_of(const struct spn_router *router, const struct router_port *port)
{
    return forwarding_shuns_transit(router) ? SPN_MAX_COST : port->link.settings.cost;
}

void epoch_clear(struct spn_router *router)
{
    struct epoch *epoch = &router->epoch;

    run_clear(router);
    pool_clear(&epoch->pool);
    *epoch = (struct epoch){.pool = epoch->pool, .run.pool = epoch->run.pool, .id = epoch->id};
}

static void send_epoch(struct spn_router *router, struct router_port *port,
                       struct epoch_message message)
{
    message.capabilities = message.usable ? router->epoch.capabilities : 0;
    message.cost = cost_of(router, port);
    message.drained = epoch_drains(router, port);
    epoch_message_write(router_draft(router), &message);
    router_send(router, port, MESSAGE_EPOCH);
}

static void greet(struct spn_router *router, struct router_port *port)
{
    struct epoch *epoch = &router->epoch;
    const struct link *link = &port->link;

    portset_add(&epoch->members, link->port);
    portset_add(&epoch->unanswered, link->port);
    port->snapshot = (struct spn_link){
        .neighbor = link->peer.node,
        .tag = link_tag(link),
        .cost = cost_of(router, port),
        .drained = epoch_drains(router, port),
    };
    port->invited = port->inviting = false;
    send_epoch(router, port,
               (struct epoch_message){
                   .id = epoch->id, .usable = true, .parent = link->port == epoch->parent});
}

static void join(struct spn_router *router, struct epoch_id id, uint32_t capabilities,
                 spn_port parent)
{
    struct epoch *epoch = &router->epoch;

    /* Every grace ends here, for no port may stay open to a router that is outside the epoch. */
    ROUTER_PORT_EACH (port, router)
        link_release(&port->link);
    router->lifecycle = LIFECYCLE_RUNNING;

    epoch_clear(router);
    epoch->id = id;
    epoch->capabilities = capabilities;
    epoch->parent = parent;
    epoch->joined_at = epoch->step_began = router->host.now;
    router->costs_changed = false;
    router->next_epoch_at = SPN_NEVER;
    router->counters.epochs++;
    status_emit(router, (struct spn_event){.kind = SPN_EVENT_EPOCH, .port = parent});
    progress_note_join(router);

    ROUTER_PORT_EACH (port, router)
        if (port->link.up)
            greet(router, port);
}

/*
 * Only a faulty neighbour can have brought the number to its limit. This router drops every
 * adjacency and counts from 1. Each neighbour then needs a new epoch and meets the limit in turn,
 * until no router has the old number.
 */
static void wrap_epoch_number(struct spn_router *router)
{
    alarm_raise(router, SPN_ALARM_EPOCH_NUMBER, ALARM_DURATION,
                "the epoch number reached 2^62, and began again from 1");
    ports_drop_all(router, SPN_REASON_FAULT);
    repair_disarm(router);
}

/* Those of `wanted` that this router and all its neighbours have. */
static uint32_t shared_capabilities(const struct spn_router *router, uint32_t wanted)
{
    ROUTER_PORT_EACH (port, router)
        if (port->link.up)
            wanted &= port->link.peer.capabilities;
    return wanted & router->host.capabilities;
}

/*
 * The origin breaks ties between epochs of one number. It is the node with its random half first,
 * because ids often rise along a path, and a router would then join every rival's epoch in turn.
 */
static void start(struct spn_router *router, uint32_t capabilities)
{
    const spn_node node = router->host.node;
    uint64_t number = router->epoch.id.number;

    ROUTER_PORT_EACH (port, router)
        if (port->link.up)
            number = MAX(number, port->peer_epoch.number);
    if (number + 1 >= NUMBER_LIMIT) {
        wrap_epoch_number(router);
        number = 0;
    }
    join(router, (struct epoch_id){number + 1, node << 32 | node >> 32},
         shared_capabilities(router, capabilities), SPN_PORT_NONE);
}

static void take_answer(struct spn_router *router, struct router_port *port,
                        const struct epoch_message *answer)
{
    struct epoch *epoch = &router->epoch;

    portset_remove(&epoch->unanswered, port->link.port);
    if (!answer->usable)
        portset_remove(&epoch->members, port->link.port);
    else if (answer->parent)
        portset_add(&epoch->children, port->link.port);
    port->snapshot.cost_back = answer->cost;
    port->snapshot.drained |= answer->drained;
    port->drained_there = answer->drained;
    progress_note(router);
}

/*
 * Tells a neighbour that this link will not be part of its epoch.
 *
 * This also ends any hold on the port. A held neighbour is expected to start a higher epoch when it
 * is back, but one that lost its handover counts from 1 again, and its hellos do not show that.
 * Without the hold it counts as a gain, so this router starts the epoch instead.
 */
static void decline(struct spn_router *router, struct router_port *port, struct epoch_id id)
{
    link_release(&port->link);
    send_epoch(router, port, (struct epoch_message){.id = id, .usable = false});
}

/* The rule that lets every epoch finish. */
static bool may_be_preempted(const struct spn_router *router, const struct router_port *port)
{
    return epoch_includes(router, port) || router->epoch.step == SPN_STEP_SETTLED ||
           router->epoch.stale || !(router->host.capabilities & SPN_CAPABILITY_INVITE);
}

static void follow(struct spn_router *router, const struct router_port *port,
                   const struct epoch_message *greeting)
{
    if (shared_capabilities(router, greeting->capabilities) == greeting->capabilities)
        join(router, greeting->id, greeting->capabilities, port->link.port);
    else
        start(router, greeting->capabilities);
}

static int refuse_number(struct spn_router *router, const struct router_port *port)
{
    alarm_raise(router, SPN_ALARM_EPOCH_NUMBER, ALARM_DURATION,
                "%s sent an epoch number of 2^62 or more",
                id_format(spn_node_id(port->link.peer.node)).text);
    return -ERANGE;
}

int epoch_receive(struct spn_router *router, struct router_port *port, struct reader *body)
{
    const struct epoch *epoch = &router->epoch;
    struct epoch_message message;

    if (!epoch_message_read(body, &message))
        return -EBADMSG;
    if (message.id.number >= NUMBER_LIMIT)
        return refuse_number(router, port);

    if (message.usable) {
        port->peer_epoch = message.id;
        port->inviting = false;
        if (epoch_id_compare(message.id, epoch->id) > 0 && may_be_preempted(router, port))
            follow(router, port, &message);
        else if (!epoch_includes(router, port))
            decline(router, port, message.id);
    }
    if (epoch_id_compare(message.id, epoch->id) == 0 &&
        spn_portset_has(&epoch->unanswered, port->link.port))
        take_answer(router, port, &message);
    return 0;
}

int epoch_receive_invite(struct spn_router *router, struct router_port *port, struct reader *body)
{
    const struct epoch_id id = epoch_id_read(body);

    if (body->failed)
        return -EBADMSG;
    if (id.number >= NUMBER_LIMIT)
        return refuse_number(router, port);
    link_release(&port->link); /* as in decline */
    port->peer_epoch = id;
    port->inviting = true;
    return 0;
}

/* A neighbour that is back from a graceful restart is no gain: it starts the epoch itself. */
static bool is_new_link(const struct spn_router *router, const struct router_port *port)
{
    return port->link.up && !port->link.held_until && !epoch_includes(router, port);
}

static bool has_gains(const struct spn_router *router)
{
    ROUTER_PORT_EACH (port, router)
        if (is_new_link(router, port))
            return true;
    return router->costs_changed;
}

/* Whether some gain needs nothing more of a neighbour. */
static bool has_ripe_gains(const struct spn_router *router)
{
    ROUTER_PORT_EACH (port, router)
        if (is_new_link(router, port) &&
            (port->inviting || !link_can(&port->link, SPN_CAPABILITY_INVITE)))
            return true;
    return router->costs_changed;
}

static void invite_new_links(struct spn_router *router)
{
    ROUTER_PORT_EACH (port, router) {
        if (!is_new_link(router, port) || port->invited)
            continue;
        epoch_id_write(router_draft(router), router->epoch.id);
        router_send(router, port, MESSAGE_INVITE);
        port->invited = true;
    }
}

bool epoch_is_settled(const struct spn_router *router)
{
    return router->epoch.step == SPN_STEP_SETTLED && !router->epoch.stale;
}

bool epoch_is_quiet(const struct spn_router *router)
{
    return epoch_is_settled(router) && !has_gains(router);
}

spn_time epoch_deadline(const struct spn_router *router)
{
    if (router->epoch.stale)
        return router->repair.head_start_until;
    /* Once that time has passed, only a neighbour's answer is missing. */
    return router->next_epoch_at > router->host.now ? router->next_epoch_at : SPN_NEVER;
}

/*
 * A stale epoch is replaced at once, or after a repair's head start. Gains wait until the epoch has
 * settled, and then for a hold-off as long as that epoch took, up to a limit, which leaves the
 * network idle between epochs.
 */
void epoch_consider(struct spn_router *router)
{
    const struct link_host *host = &router->host;

    if (router->lifecycle != LIFECYCLE_RUNNING || router->epoch.step != SPN_STEP_SETTLED ||
        !has_gains(router)) {
        router->next_epoch_at = SPN_NEVER;
    } else if (router->next_epoch_at == SPN_NEVER) {
        const spn_time jitter = host->driver.random(host->driver.context) % BATCH_TIME;

        router->next_epoch_at = MAX(host->now + BATCH_TIME, router->holdoff_until) + jitter;
    }
    if (host->now < (router->epoch.stale ? epoch_deadline(router) : router->next_epoch_at))
        return;
    if (router->epoch.stale || has_ripe_gains(router))
        start(router, SPN_CAPABILITIES_ALL);
    else
        invite_new_links(router);
}
