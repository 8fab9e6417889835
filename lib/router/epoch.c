/*
 * Epochs (Humblet and Soloway, 1987, section 5).
 *
 * The algorithms assume a network that does not change. So each change starts them afresh under a
 * higher number, and a router that hears of a higher epoch drops its own. Nothing is stored: a
 * router that has rebooted joins its neighbours' next epoch.
 *
 * On joining, a router sends EPOCH on every adjacency and waits for each to answer. An adjacency
 * that comes up later is not part of the epoch, and declines it, so that nobody waits in vain. The
 * link on which a router first hears of an epoch leads to its parent. These links form the tree
 * that the barrier uses.
 */
#include <errno.h>

#include "lib/base/id.h"
#include "lib/router/router.h"

/* Gains wait between one and two of these, so that many share an epoch. */
#define BATCH_TIME (10 * SPN_MS)

bool epoch_includes(const struct spn_router *router, const struct port *port)
{
    return spn_portset_has(&router->epoch.members, port->link.port);
}

void epoch_clear(struct spn_router *router)
{
    struct epoch *epoch = &router->epoch;

    run_clear(router);
    pool_clear(&epoch->pool);
    *epoch = (struct epoch){.pool = epoch->pool, .run.pool = epoch->run.pool, .id = epoch->id};
}

static void send_epoch(struct spn_router *router, struct port *port, struct epoch_message message)
{
    message.cost = port->link.settings.cost;
    message.drained = port->link.settings.drained;
    epoch_message_write(router_draft(router), &message);
    router_send(router, port, MESSAGE_EPOCH);
}

static void greet(struct spn_router *router, struct port *port)
{
    struct epoch *epoch = &router->epoch;
    const struct link *link = &port->link;

    portset_add(&epoch->members, link->port);
    portset_add(&epoch->unanswered, link->port);
    port->terms = (struct spn_link){
        .neighbor = link->peer.node,
        .tag = link_tag(link),
        .cost = link->settings.cost,
        .drained = link->settings.drained,
    };
    send_epoch(router, port,
               (struct epoch_message){
                   .id = epoch->id, .usable = true, .parent = link->port == epoch->parent});
}

static void join(struct spn_router *router, struct epoch_id id, spn_port parent)
{
    struct epoch *epoch = &router->epoch;

    /* Every grace ends here, for no port may stay open to a router that is outside the epoch. */
    PORT_EACH (port, router)
        link_release(&port->link);
    router->life = LIFE_RUNNING;

    epoch_clear(router);
    epoch->id = id;
    epoch->parent = parent;
    epoch->joined_at = router->host.now;
    router->terms_changed = false;
    router->next_epoch_at = SPN_NEVER;
    router->counters.epochs++;
    status_emit(router, (struct spn_event){.kind = SPN_EVENT_EPOCH, .port = parent});

    PORT_EACH (port, router)
        if (port->link.up)
            greet(router, port);
}

/*
 * Only a faulty neighbour can have brought the number this high. Acting as if it had rebooted makes
 * this router's neighbours start epochs, and so do the same, until the number is forgotten.
 */
static void start_numbering_again(struct spn_router *router)
{
    alarm_raise(router, SPN_ALARM_EPOCH_NUMBER, ALARM_LINGER,
                "the epoch number reached 2^62, and began again from 1");
    PORT_EACH (port, router)
        link_drop(&port->link, SPN_REASON_FAULT);
    repair_disarm(router);
    router->epoch.id.number = 0;
}

/*
 * The origin is the node with its random half first. When many routers start the same number at
 * once, the winners then lie in no order, and each router changes its mind only a few times.
 */
static void start(struct spn_router *router)
{
    const spn_node node = router->host.node;

    if (router->epoch.id.number + 1 >= NUMBER_LIMIT)
        start_numbering_again(router);
    join(router, (struct epoch_id){router->epoch.id.number + 1, node << 32 | node >> 32},
         SPN_PORT_NONE);
}

static void take_answer(struct spn_router *router, struct port *port,
                        const struct epoch_message *answer)
{
    struct epoch *epoch = &router->epoch;

    portset_remove(&epoch->unanswered, port->link.port);
    if (!answer->usable)
        portset_remove(&epoch->members, port->link.port);
    else if (answer->parent)
        portset_add(&epoch->children, port->link.port);
    port->terms.cost_back = answer->cost;
    port->terms.drained |= answer->drained;
}

/*
 * Hellos cannot tell a successor that adopted nothing from one that has moved on from its hold. A
 * number this low can, and that neighbour is then a gain like any other.
 */
static void decline(struct spn_router *router, struct port *port, struct epoch_id id)
{
    link_release(&port->link);
    send_epoch(router, port, (struct epoch_message){.id = id, .usable = false});
}

int epoch_receive(struct spn_router *router, struct port *port, struct reader *body)
{
    const struct epoch *epoch = &router->epoch;
    struct epoch_message message;

    if (!epoch_message_read(body, &message))
        return -EBADMSG;
    if (message.id.number >= NUMBER_LIMIT) {
        alarm_raise(router, SPN_ALARM_EPOCH_NUMBER, ALARM_LINGER,
                    "%s sent an epoch number of 2^62 or more",
                    id_format(spn_node_id(port->link.peer.node)).text);
        return -ERANGE;
    }

    if (message.usable) {
        port->speaking = message.id;
        if (epoch_id_compare(message.id, epoch->id) > 0)
            join(router, message.id, port->link.port);
        else if (!epoch_includes(router, port))
            decline(router, port, message.id);
    }
    if (epoch_id_compare(message.id, epoch->id) == 0 &&
        spn_portset_has(&epoch->unanswered, port->link.port))
        take_answer(router, port, &message);
    return 0;
}

/* A neighbour that is back from a graceful restart is no gain: it starts the epoch itself. */
static bool has_gains(const struct spn_router *router)
{
    PORT_EACH (port, router)
        if (port->link.up && !port->link.held_until && !epoch_includes(router, port))
            return true;
    return router->terms_changed;
}

bool epoch_is_quiet(const struct spn_router *router)
{
    return router->epoch.step == STEP_SETTLED && !router->epoch.spoilt && !has_gains(router);
}

spn_time epoch_deadline(const struct spn_router *router)
{
    return router->epoch.spoilt ? router->repair.head_start_until : router->next_epoch_at;
}

/*
 * Losses wait for nothing but a repair's head start. Gains wait for the epoch to settle and then
 * rest for as long again, so that runs finish however long they take, and fill at most half of the
 * time.
 */
void epoch_consider(struct spn_router *router)
{
    const struct link_host *host = &router->host;

    if (router->life != LIFE_RUNNING || router->epoch.step != STEP_SETTLED || !has_gains(router)) {
        router->next_epoch_at = SPN_NEVER;
    } else if (router->next_epoch_at == SPN_NEVER) {
        const spn_time jitter = host->driver.random(host->driver.context) % BATCH_TIME;

        router->next_epoch_at = MAX(host->now + BATCH_TIME, router->rest_until) + jitter;
    }
    if (host->now >= epoch_deadline(router))
        start(router);
}
