/*
 * How long each port has been as it is, and the lines in the log about its neighbour.
 *
 * A port warns of each trouble once. It forgets what it has said when it gets a neighbour, and at a
 * reload, when the operator will want to know whether the change has helped.
 */
#include "ctrl/common/clock.h"
#include "ctrl/common/remedy.h"
#include "ctrl/daemon/daemon.h"
#include "lib/base/id.h"
#include "lib/base/rng.h"

/* On top of `dead-ms`, for a trouble that may only mean that the link is still coming up. */
#define BENEFIT_OF_DOUBT (2 * SPN_SECOND)

static bool is_same_state(const struct spn_port_status *a, const struct spn_port_status *b)
{
    return a->neighbor == b->neighbor && a->reason == b->reason &&
           a->counters.adjacencies_lost == b->counters.adjacencies_lost;
}

spn_time port_watch_age(const struct port_watch *watch, const struct spn_port_status *status)
{
    return watch->since && is_same_state(status, &watch->seen) ? clock_now() - watch->since : 0;
}

static void forget_told(struct port_watch *watch)
{
    memset(watch->told, 0, sizeof(watch->told));
}

/* A trouble that the reload has mended is still shown until the next hellos have been exchanged. */
void port_watch_note_reload(struct daemon *daemon, spn_port number)
{
    struct port_watch *watch = &daemon->ports[number].watch;

    forget_told(watch);
    if (watch->since) /* a port that the reload has added has nothing to mend */
        watch->quiet_until = clock_now() + daemon->config.router.dead_ms * SPN_MS;
}

/* Returns whether the trouble is news, which it then no longer is. */
static bool take_as_told(struct port_watch *watch, enum spn_reason reason, const char *detail)
{
    const uint64_t trouble = rng_mix_text(detail) + reason;

    for (size_t i = 0; i < COUNT_OF(watch->told); i++)
        if (watch->told[i] == trouble)
            return false;
    watch->told[watch->told_count++ % COUNT_OF(watch->told)] = trouble;
    return true;
}

struct spn_port_status port_watch_recall(const struct daemon *daemon, const struct spn_event *event)
{
    const struct spn_port_status now = spn_router_port_status(daemon->router, event->port);
    const struct spn_port_status *before = &daemon->ports[event->port].watch.seen;

    if (now.last_neighbor == event->neighbor)
        return now;
    return before->last_neighbor == event->neighbor ? *before : (struct spn_port_status){0};
}

struct line_end {
    char text[SPN_NAME_SIZE + SPN_PORT_NAME_SIZE + 2 * SPN_TEXT_SIZE + 32];
};

/* Such as " (b, port eth2); DETAIL; REMEDY", without the parts that are empty. */
static struct line_end line_end(const struct spn_port_status *status, const char *detail,
                                const char *remedy)
{
    const char *name = status->last_neighbor_name, *port = status->last_neighbor_port;
    struct line_end end = {""};
    int used = 0;

    if (*name)
        used =
            snprintf(end.text, sizeof(end.text), " (%s%s%s)", name, *port ? ", port " : "", port);
    snprintf(end.text + used, sizeof(end.text) - used, "%s%s%s%s", *detail ? "; " : "", detail,
             remedy ? "; " : "", remedy ? remedy : "");
    return end;
}

/* Whether this router's own operator has ended the adjacency. */
static bool is_own_doing(const struct daemon *daemon, const struct spn_event *event)
{
    if (event->reason == SPN_REASON_STOPPED)
        return daemon->phase != PHASE_RUNNING;
    return event->reason == SPN_REASON_DISABLED &&
           (daemon->drill.port == event->port ||
            !spn_portset_has(&daemon->active_ports, event->port));
}

void port_watch_log(struct daemon *daemon, const struct spn_event *event)
{
    struct port_watch *watch = &daemon->ports[event->port].watch;
    const struct spn_port_status status = port_watch_recall(daemon, event);
    const struct id_text neighbor = id_format(event->neighbor);
    const char *port = ports_name(daemon, event->port), *reason = spn_reason_name(event->reason);
    const char *detail = status.reason == event->reason ? status.detail : "";
    const bool trouble = event->reason && !is_own_doing(daemon, event);
    const int level = trouble ? LOG_WARNING : LOG_NOTICE;
    const struct line_end end = trouble
                                    ? line_end(&status, detail, remedy_for(event->reason, *detail))
                                    : line_end(&status, "", NULL);

    if (event->kind == SPN_EVENT_ADJACENCY_UP)
        forget_told(watch);
    if (event->reason)
        take_as_told(watch, event->reason, detail);

    if (event->kind == SPN_EVENT_ADJACENCY_DOWN)
        log_line(&daemon->log, level, "%s: neighbour %s is down: %s%s", port, neighbor.text, reason,
                 end.text);
    else if (event->kind == SPN_EVENT_HELD_OUT)
        log_line(&daemon->log, level, "%s: the link to %s is held out: %s%s", port, neighbor.text,
                 reason, end.text);
    else if (event->kind == SPN_EVENT_READMITTED)
        log_line(&daemon->log, level, "%s: the link to %s is readmitted%s", port, neighbor.text,
                 end.text);
    else
        log_line(&daemon->log, level, "%s: neighbour %s is %s%s", port, neighbor.text,
                 event->kind == SPN_EVENT_GRACE ? "restarting" : "up", end.text);
}

/* Whether nothing but a wrong setting or a wrong cable gives that reason. */
static bool is_certain(enum spn_reason reason)
{
    return reason == SPN_REASON_MISSING ||
           (reason >= SPN_REASON_SELF_LOOP && reason <= SPN_REASON_MTU);
}

static void warn(struct daemon *daemon, spn_port number, const struct spn_port_status *status)
{
    const bool heard = status->last_neighbor;

    log_line(&daemon->log, LOG_WARNING, "%s: no adjacency%s%s: %s%s", ports_name(daemon, number),
             heard ? " with " : "", heard ? id_format(status->last_neighbor).text : "",
             spn_reason_name(status->reason),
             line_end(status, status->detail, remedy_for(status->reason, *status->detail)).text);
}

static spn_time review(struct daemon *daemon, spn_port number, spn_time now)
{
    struct port_watch *watch = &daemon->ports[number].watch;
    const struct spn_port_status status = spn_router_port_status(daemon->router, number);

    if (!watch->since || !is_same_state(&status, &watch->seen))
        watch->since = now;
    watch->seen = status;
    /* The dataplane itself logs why it waits for a device. */
    if (status.neighbor || daemon->drill.port == number || *daemon->ports[number].state.absence)
        return SPN_NEVER;

    const spn_time doubt = daemon->config.router.dead_ms * SPN_MS + BENEFIT_OF_DOUBT;
    const spn_time due =
        MAX(watch->quiet_until, watch->since + (is_certain(status.reason) ? 0 : doubt));
    if (now < due)
        return due;
    if (take_as_told(watch, status.reason, status.detail))
        warn(daemon, number, &status);
    return SPN_NEVER;
}

spn_time port_watch_review(struct daemon *daemon)
{
    const spn_time now = clock_now();
    spn_time next = SPN_NEVER;

    PORTSET_EACH (number, &daemon->active_ports) {
        const spn_time due = review(daemon, number, now);

        next = MIN(next, due);
    }
    return next == SPN_NEVER ? next : next - now;
}
