/*
 * What is told of access ports. There may be hundreds, and any host can make its own change state
 * at will, so neither the events nor the log follow every change.
 *
 * A port that has used up its events has its latest held back, so a reader always ends up with the
 * truth. The log has states, not events: a review writes one line for all the ports that have
 * come into a state since the last.
 */
#include "ctrl/common/clock.h"
#include "ctrl/common/remedy.h"
#include "ctrl/daemon/daemon.h"
#include "ctrl/daemon/timer.h"
#include "lib/base/id.h"

#define REVIEW_DELAY (200 * SPN_MS)
#define EVENT_GAP SPN_SECOND
#define LOG_GAP (10 * SPN_SECOND)
/* On top of twice `dead-ms`, for an election that may only be slow. */
#define BENEFIT_OF_DOUBT (2 * SPN_SECOND)

enum {
    EVENT_BURST = 16,
    REVIEW_BURST = 20,
};

/* Each completes "access port NAME" and "N access ports". */
static const struct {
    int level;
    const char *one, *many;
} phrases[NEWS_COUNT] = {
    [NEWS_OPEN] = {LOG_INFO, "forwards", "forward"},
    [NEWS_OPEN_AGAIN] = {LOG_WARNING, "is drained but forwards again",
                         "are drained but forward again"},
    [NEWS_STANDBY] = {LOG_INFO, "stands by", "stand by"},
    [NEWS_NO_CARRIER] = {LOG_INFO, "has lost its carrier", "have lost their carrier"},
    [NEWS_MISSING] = {LOG_WARNING, "is missing", "are missing"},
    [NEWS_UNDECIDED] = {LOG_WARNING, "is still listening", "are still listening"},
    [NEWS_LOOP] = {LOG_WARNING, "is closed against a loop", "are closed against a loop"},
    [NEWS_FAULT] = {LOG_WARNING, "has a fault", "have a fault"},
};

void access_watch_soon(struct daemon *daemon)
{
    timer_start(daemon->timers[TIMER_ACCESS], REVIEW_DELAY);
}

/* Half of the queue is kept for the events of the trees. */
static void release_event(struct daemon *daemon, struct daemon_access *port, spn_time now)
{
    struct access_watch *watch = &port->watch;

    if (!watch->holding || daemon->event_count >= DAEMON_MAX_EVENTS / 2 ||
        !rate_limit_take(&watch->events, EVENT_BURST, EVENT_GAP, now))
        return;
    watch->holding = false;
    events_queue(daemon, &watch->held, port->state.name);
}

void access_watch_event(struct daemon *daemon, const struct spn_event *event)
{
    struct daemon_access *port = &daemon->access.ports[event->access];

    port->openings += event->kind == SPN_EVENT_ACCESS_OPEN;
    port->watch.held = *event;
    port->watch.holding = true;
    release_event(daemon, port, event->time);
    access_watch_soon(daemon);
}

/* NEWS_NONE for a state that is too ordinary to be told, or is likely to pass. */
static enum access_news news_of(const struct daemon *daemon, const struct daemon_access *port,
                                const struct spn_access_status *status, spn_time now)
{
    const spn_time patience = 2 * SPN_MS * daemon->config.router.dead_ms + BENEFIT_OF_DOUBT;
    const bool was_told = port->watch.told != NEWS_NONE;

    switch (status->reason) {
    case SPN_REASON_NONE:
        if (*port->failure.message)
            return NEWS_FAULT;
        if (port->relieved)
            return NEWS_OPEN_AGAIN;
        return was_told || !port->state.by_hand ? NEWS_OPEN : NEWS_NONE;
    case SPN_REASON_STANDBY:
        return status->instead ? NEWS_STANDBY : NEWS_NONE;
    case SPN_REASON_NO_CARRIER:
        return was_told && port->watch.told != NEWS_MISSING ? NEWS_NO_CARRIER : NEWS_NONE;
    case SPN_REASON_MISSING:
        return NEWS_MISSING;
    case SPN_REASON_LISTENING:
        return now - port->watch.listening_since >= patience ? NEWS_UNDECIDED : NEWS_NONE;
    case SPN_REASON_LOOP:
        return NEWS_LOOP;
    case SPN_REASON_FAULT:
        return NEWS_FAULT;
    default:
        return NEWS_NONE;
    }
}

/* Returns whether the port may have more to tell, even if the router has no event for it. */
static bool review_port(struct daemon *daemon, struct daemon_access *port, spn_time now)
{
    struct access_watch *watch = &port->watch;

    if (!port->added && access_ports_update(daemon, port) == 0)
        timer_set(daemon->timers[TIMER_ROUTER], 0);
    release_event(daemon, port, now);

    const struct spn_access_status status = access_ports_status(daemon, port);
    if (status.reason != SPN_REASON_LISTENING)
        watch->listening_since = 0;
    else if (!watch->listening_since)
        watch->listening_since = now;
    port->relieved |= port->drained && !status.forwarding && !status.settling;
    watch->news = news_of(daemon, port, &status, now);
    if (watch->news == watch->told)
        watch->news = NEWS_NONE;
    return watch->holding || watch->news || (status.settling && watch->told != NEWS_UNDECIDED);
}

/* Who forwards instead, or else the cause and the remedy. It may be empty. */
static struct error explain(const struct daemon *daemon, const struct daemon_access *port,
                            enum access_news news)
{
    const struct spn_access_status status = access_ports_status(daemon, port);
    const char *detail = access_ports_detail(port, &status);
    const char *remedy = remedy_for_access(status.reason, *detail);
    struct error text = {""};

    if (news == NEWS_OPEN_AGAIN)
        error_format(&text, "no undrained port can take its place, so do not pull its cable");
    else if (news == NEWS_UNDECIDED)
        error_format(&text, "look for a host that floods it with claims, or a link that flaps");
    else if (news == NEWS_STANDBY && status.instead)
        error_format(&text, "%s on %s forwards instead", status.instead_port,
                     id_label(status.instead, show_router_name(daemon, status.instead)).text);
    else if (phrases[news].level == LOG_WARNING)
        error_format(&text, "%s%s%s", detail, *detail && remedy ? "; " : "", remedy ? remedy : "");
    return text;
}

static void tell(struct daemon *daemon, enum access_news news)
{
    const struct daemon_access *first = NULL;
    struct name_list names = {0};

    ACCESS_EACH (port, &daemon->access) {
        if (port->watch.news != news)
            continue;
        port->watch.told = news;
        first = first ? first : port;
        name_list_add(&names, port->state.name);
    }
    if (!first)
        return;

    struct error why = explain(daemon, first, news);
    if (*why.message)
        error_prefix(&why, names.count == 1 ? "; " : "; as for the first, ");
    if (names.count == 1)
        log_line(&daemon->log, phrases[news].level, "access port %s %s%s", names.text,
                 phrases[news].one, why.message);
    else
        log_line(&daemon->log, phrases[news].level, "%u access ports %s: %s%s", names.count,
                 phrases[news].many, names.text, why.message);
}

void access_watch_review(struct daemon *daemon)
{
    const spn_time now = clock_now();
    bool unfinished = false, has_news = false;

    if (daemon->phase != PHASE_RUNNING)
        return;
    ACCESS_EACH (port, &daemon->access) {
        unfinished |= review_port(daemon, port, now);
        has_news |= port->watch.news != NEWS_NONE;
    }
    if (has_news && rate_limit_take(&daemon->access.reviews, REVIEW_BURST, LOG_GAP, now))
        for (enum access_news news = NEWS_OPEN; news < NEWS_COUNT; news++)
            tell(daemon, news);
    if (unfinished)
        access_watch_soon(daemon);
}
