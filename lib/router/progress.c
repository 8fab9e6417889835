/*
 * Whether an epoch is moving, and who keeps it waiting.
 *
 * A router can be idle for most of a healthy epoch, so it cannot judge by itself. In an epoch that
 * lasts, any router that has work floods a numbered *beat*, about four a second in all. A router
 * with neither work nor beats knows that nothing moves anywhere. It raises the alarm, and tells
 * each neighbour whom it is waiting for. Following those answers leads to the router at fault:
 *
 *   - one that is waiting for nobody is left behind by all its neighbours at once;
 *   - one that owes an answer, and is not waiting for a third router, is left behind in the end;
 *   - one that reads nothing does not acknowledge the message, which lib/link notices.
 *
 * Leaving a neighbour behind is the loss of a link, so the proof in switchover.c covers it. In a
 * run nobody owes an answer, so a router that runs the algorithm wrongly cannot be named. The epoch
 * is then tried again.
 */
#include <errno.h>

#include "lib/router/router.h"

#define BEAT_INTERVAL (250 * SPN_MS)
#define STALL_TIME SPN_SECOND
#define MAX_SPAN (10 * SPN_SECOND)
#define RETRY_AFTER (10 * SPN_SECOND)

enum {
    TOO_MANY_UNFINISHED = 16, /* epochs: a few rivals are normal when several routers start one */
};

/* The values appear on the wire. */
enum progress_word {
    WORD_MOVING,
    WORD_AWAITING_OTHERS,
    WORD_AWAITING_YOU,
    WORD_AWAITING_NOBODY,
};

static void send_word(struct spn_router *router, struct router_port *port, enum progress_word word,
                      spn_time travelled)
{
    struct writer *draft = router_draft(router);

    write_u32(draft, router->epoch.progress.beat);
    write_u8(draft, (uint8_t)word);
    write_u32(draft, (uint32_t)travelled);
    router_send(router, port, MESSAGE_PROGRESS);
}

static void end_stall(struct spn_router *router)
{
    router->epoch.progress.moved_at = router->host.now;
    router->epoch.progress.stalled_at = 0;
    if (router->alarms[SPN_ALARM_STALLED].until == SPN_NEVER) /* any other tells of the past */
        alarm_clear(router, SPN_ALARM_STALLED);
}

static spn_time longest_round_trip(const struct spn_router *router)
{
    spn_time longest = 0;

    ROUTER_PORT_EACH (port, router)
        if (epoch_includes(router, port))
            longest = MAX(longest, port->link.stream.least_round_trip);
    return MIN(longest, MAX_SPAN);
}

/* A beat adds up the round trips of the links that it crosses. */
static void flood_beat(struct spn_router *router, const struct router_port *from, uint32_t beat,
                       spn_time travelled)
{
    struct progress *progress = &router->epoch.progress;

    end_stall(router);
    progress->beat = beat;
    progress->beat_at = router->host.now;
    progress->span = MAX(progress->span, travelled);
    progress->excused = (struct spn_portset){0};
    ROUTER_PORT_EACH (port, router)
        if (port != from && epoch_includes(router, port))
            send_word(router, port, WORD_MOVING, travelled);
}

void progress_note(struct spn_router *router)
{
    const struct progress *progress = &router->epoch.progress;

    if (router->host.now >= progress->beat_at + BEAT_INTERVAL)
        flood_beat(router, NULL, progress->beat + 1, longest_round_trip(router));
    else
        end_stall(router);
}

/* Where all the routers around have long timers, the operator has chosen to wait. */
static spn_time patience(const struct spn_router *router)
{
    spn_time shortest = MIN(router->host.settings.dead_ms * SPN_MS, STALL_LIMIT);

    ROUTER_PORT_EACH (port, router)
        if (port->link.up)
            shortest = MIN(shortest, port->link.peer.dead_interval);
    return MAX(shortest, DEFAULT_DEAD_MS * SPN_MS);
}

void progress_note_join(struct spn_router *router)
{
    const spn_time now = router->host.now;

    end_stall(router);
    router->epoch.progress.beat_at = now;
    router->host.in_epoch = true;
    router->host.patience = patience(router);
    if (router->unfinished++ == 0)
        router->unsettled_since = now;
    if (router->unfinished > TOO_MANY_UNFINISHED && now >= router->unsettled_since + RETRY_AFTER)
        alarm_raise(router, SPN_ALARM_STALLED, ALARM_DURATION,
                    "%u epochs in a row were cut short by the next", router->unfinished - 1);
}

void progress_note_settled(struct spn_router *router)
{
    end_stall(router);
    router->host.in_epoch = false;
    router->unfinished = 0;
}

int progress_receive(struct spn_router *router, struct router_port *port, struct reader *body)
{
    struct epoch *epoch = &router->epoch;
    const uint32_t beat = read_u32(body);
    const enum progress_word word = read_u8(body);
    const spn_time travelled = read_u32(body) + port->link.stream.least_round_trip;

    if (body->failed)
        return -EBADMSG;
    if (word == WORD_AWAITING_NOBODY) { /* whatever epoch its other neighbours have started since */
        link_leave_behind(&port->link);
        return 0;
    }
    if (epoch_id_compare(port->peer_epoch, epoch->id) != 0 || !epoch_includes(router, port))
        return 0;
    if (beat > epoch->progress.beat)
        flood_beat(router, port, beat, MIN(travelled, MAX_SPAN));
    if (beat == epoch->progress.beat && word == WORD_AWAITING_OTHERS)
        portset_add(&epoch->progress.excused, port->link.port);
    return 0;
}

static bool is_in_run(const struct spn_router *router)
{
    return router->epoch.run.state != NULL;
}

static enum progress_word word_for(const struct spn_router *router, struct spn_portset awaited,
                                   spn_port port)
{
    const struct spn_portset others = portset_without(awaited, port);

    if (is_in_run(router) || !portset_empty(&others))
        return WORD_AWAITING_OTHERS;
    return portset_empty(&awaited) ? WORD_AWAITING_NOBODY : WORD_AWAITING_YOU;
}

static void begin_stall(struct spn_router *router)
{
    const struct spn_portset awaited = steps_awaited(router);

    router->epoch.progress.stalled_at = router->host.now;
    alarm_raise(router, SPN_ALARM_STALLED,
                router->alarms[SPN_ALARM_STALLED].until ? ALARM_DURATION : SPN_NEVER,
                "the epoch has stopped moving, and this router is in the step %s",
                spn_step_name(router->epoch.step));
    ROUTER_PORT_EACH (port, router)
        if (epoch_includes(router, port))
            send_word(router, port, word_for(router, awaited, port->link.port), 0);
}

/* The neighbours that owe an answer and have no excuse. */
static struct spn_portset culprits(const struct spn_router *router)
{
    if (is_in_run(router))
        return (struct spn_portset){0};
    return portset_minus(steps_awaited(router), router->epoch.progress.excused);
}

/* A router that passes no beats on hides all that lies behind it, which may well be moving. */
static bool sees_whole_epoch(const struct spn_router *router)
{
    return router->epoch.capabilities & SPN_CAPABILITY_PROGRESS;
}

/*
 * On slow cables the next beat may be long on its way. How long shows in the beats that came from
 * afar, but a router that has been busy itself has seen none. It goes by how long it has been busy,
 * and by how far a network of this size could stretch.
 */
static spn_time beat_slack(const struct spn_router *router)
{
    const struct epoch *epoch = &router->epoch;
    const spn_time round_trip = longest_round_trip(router);
    const uint32_t known = router->topology.site_count;
    const spn_time stretch = round_trip * (known > 1 ? known : SPN_MAX_ROUTERS);
    const spn_time busy = epoch->progress.moved_at - epoch->joined_at;

    return MAX(2 * MAX(epoch->progress.span, round_trip), MIN(busy, stretch));
}

spn_time progress_deadline(const struct spn_router *router)
{
    const struct progress *progress = &router->epoch.progress;

    if (router->lifecycle != LIFECYCLE_RUNNING || router->epoch.stale ||
        router->epoch.step == SPN_STEP_SETTLED)
        return SPN_NEVER;
    if (!sees_whole_epoch(router))
        return progress->moved_at + STALL_TIME;

    const spn_time slack = beat_slack(router);
    if (!progress->stalled_at)
        return progress->moved_at + STALL_TIME + slack;

    const struct spn_portset guilty = culprits(router);
    return progress->stalled_at + slack +
           (portset_empty(&guilty) ? RETRY_AFTER : STALL_LIMIT - STALL_TIME);
}

static void give_up_waiting(struct spn_router *router)
{
    const struct spn_portset guilty = culprits(router);

    PORTSET_EACH (number, &guilty)
        link_leave_behind(&router->ports[number]->link);
    if (portset_empty(&guilty)) {
        alarm_raise(router, SPN_ALARM_STALLED, ALARM_DURATION,
                    "the step %s stopped with no neighbour to blame, and the epoch began again",
                    spn_step_name(router->epoch.step));
        epoch_mark_stale(router, STALE_STALLED);
    }
}

void progress_check(struct spn_router *router)
{
    if (router->host.now < progress_deadline(router))
        return;
    if (!sees_whole_epoch(router))
        progress_note(router); /* its beat still finds out a neighbour that reads nothing */
    else if (!router->epoch.progress.stalled_at)
        begin_stall(router);
    else
        give_up_waiting(router);
}
