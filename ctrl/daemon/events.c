/*
 * The router's events, on their way to the log and to `spinney events`. They are published a little
 * after they happen, so that formatting them never delays a repair. Clients get their true times.
 */
#include <inttypes.h>

#include "ctrl/common/clock.h"
#include "ctrl/common/print.h"
#include "ctrl/daemon/daemon.h"
#include "ctrl/daemon/json_memory.h"
#include "ctrl/daemon/timer.h"

#define PUBLISH_DELAY (10 * SPN_MS)

void events_queue(struct daemon *daemon, const struct spn_event *event, const char *access)
{
    if (daemon->event_count < DAEMON_MAX_EVENTS) {
        struct queued_event *queued = &daemon->events[daemon->event_count++];

        queued->event = *event;
        memcpy(queued->access, access, strlen(access) + 1);
    } else {
        daemon->events_missed++;
    }
    timer_start(daemon->timers[TIMER_PUBLISH], PUBLISH_DELAY);
}

void events_take(void *context, const struct spn_event *event)
{
    struct daemon *daemon = context;
    struct spn_event dated = *event;

    dated.time = clock_now(); /* the router knows only when its pass began, before any install */
    if (dated.kind == SPN_EVENT_ACCESS_OPEN || dated.kind == SPN_EVENT_ACCESS_CLOSED) {
        dated.port = SPN_PORT_NONE;
        access_watch_event(daemon, &dated);
    } else {
        live_drill_observe(&daemon->drill, &dated);
        events_queue(daemon, &dated, "");
    }
}

static void log_event(struct daemon *daemon, const struct queued_event *queued)
{
    const struct spn_event *event = &queued->event;
    struct log *log = &daemon->log;
    const char *port = ports_name(daemon, event->port);
    const char *alarm = spn_router_alarm(daemon->router, event->alarm);

    switch (event->kind) {
    case SPN_EVENT_ADJACENCY_UP:
    case SPN_EVENT_ADJACENCY_DOWN:
    case SPN_EVENT_GRACE:
    case SPN_EVENT_HELD_OUT:
    case SPN_EVENT_READMITTED:
        port_watch_log(daemon, event);
        break;
    case SPN_EVENT_NO_ADJACENCY: /* port_watch_review warns of it, if it lasts */
        log_line(log, LOG_DEBUG, "%s: is now %s", port, spn_reason_name(event->reason));
        break;
    case SPN_EVENT_ACCESS_OPEN: /* access_watch_review tells of the states that last */
    case SPN_EVENT_ACCESS_CLOSED:
        log_line(log, LOG_DEBUG, "%s: is now %s", queued->access,
                 event->reason ? spn_reason_name(event->reason) : "open");
        break;
    case SPN_EVENT_ALARM:
        log_line(log, LOG_ERR, "alarm %s", alarm ? alarm : spn_alarm_name(event->alarm));
        break;
    case SPN_EVENT_ALARM_CLEARED:
        log_line(log, LOG_WARNING, "alarm %s has cleared", spn_alarm_name(event->alarm));
        break;
    default:
        log_line(log,
                 event->kind == SPN_EVENT_SWITCH || event->kind == SPN_EVENT_REPAIR ? LOG_INFO
                                                                                    : LOG_DEBUG,
                 "epoch %" PRIu64 ": %s%s%s%s", event->epoch, spn_event_name(event->kind),
                 event->interim ? " (interim)" : "", port ? " on " : "", port ? port : "");
    }
}

static json_t *stamped(const char *name, spn_time time)
{
    return json_pack("{s:s, s:I, s:s}", "time", log_time(time).text, "monotonic_us",
                     (json_int_t)time, "event", name);
}

static void add_names(json_t *object, const struct daemon *daemon, const struct spn_event *event)
{
    const struct spn_port_status status = port_watch_recall(daemon, event);

    json_object_set_new(object, "neighbor_name", json_text_or_null(status.last_neighbor_name));
    json_object_set_new(object, "neighbor_port", json_text_or_null(status.last_neighbor_port));
    if (event->reason)
        json_object_set_new(object, "detail",
                            json_text_or_null(status.reason == event->reason ? status.detail : ""));
}

static json_t *event_to_json(const struct daemon *daemon, const struct queued_event *queued)
{
    const struct spn_event *event = &queued->event;
    const enum spn_event_kind kind = event->kind;
    json_t *object = stamped(spn_event_name(kind), event->time);

    json_object_set_new(object, "epoch", json_integer((json_int_t)event->epoch));
    if (ports_name(daemon, event->port))
        json_object_set_new(object, "port", json_text(ports_name(daemon, event->port)));
    if (*queued->access)
        json_object_set_new(object, "port", json_text(queued->access));
    if (event->neighbor)
        json_object_set_new(object, "neighbor", show_id(event->neighbor));
    if (event->other)
        json_object_set_new(object, "other", show_id(event->other));
    if (event->neighbor && ports_name(daemon, event->port))
        add_names(object, daemon, event);
    if (event->neighbor && *queued->access)
        json_object_set_new(object, "neighbor_name",
                            json_text_or_null(show_router_name(daemon, event->neighbor)));
    if (event->reason)
        json_object_set_new(object, "reason", json_string(spn_reason_name(event->reason)));
    if (kind == SPN_EVENT_ALARM || kind == SPN_EVENT_ALARM_CLEARED)
        json_object_set_new(object, "alarm", json_string(spn_alarm_name(event->alarm)));
    if (kind == SPN_EVENT_PRUNE || kind == SPN_EVENT_SWITCH)
        json_object_set_new(object, "interim", json_boolean(event->interim));
    return object;
}

/* A reader that falls behind misses events, and is told how many when it has room again. */
static void report_missed(struct waiter *reader)
{
    if (!reader->missed)
        return;

    json_t *notice = stamped("missed", clock_now());
    json_object_set_new(notice, "count", json_integer((json_int_t)reader->missed));
    if (socket_send(reader->client, notice))
        reader->missed = 0;
}

static void stream_events(const struct daemon *daemon, struct waiter *reader)
{
    report_missed(reader);
    for (uint32_t i = 0; i < daemon->event_count; i++)
        if (reader->missed ||
            !socket_send(reader->client, event_to_json(daemon, &daemon->events[i])))
            reader->missed++;
    reader->missed += daemon->events_missed;
}

void events_announce(struct daemon *daemon, const char *name, json_t *fields)
{
    const bool whole = !json_memory_ran_out();

    for (size_t i = 0; i < COUNT_OF(daemon->waiters); i++) {
        struct waiter *reader = &daemon->waiters[i];

        if (reader->kind != WAIT_EVENTS)
            continue;
        json_t *object = stamped(name, clock_now());
        json_object_set_new(object, "epoch",
                            json_integer((json_int_t)spn_router_status(daemon->router).epoch));
        json_object_update(object, fields);
        if (!whole || reader->missed || !socket_send(reader->client, json_incref(object)))
            reader->missed++;
        json_decref(object);
    }
    json_decref(fields);
}

void events_publish(struct daemon *daemon)
{
    for (uint32_t i = 0; i < daemon->event_count; i++)
        log_event(daemon, &daemon->events[i]);
    for (size_t i = 0; i < COUNT_OF(daemon->waiters); i++)
        if (daemon->waiters[i].kind == WAIT_EVENTS)
            stream_events(daemon, &daemon->waiters[i]);
    changes_publish(daemon);
    daemon->event_count = daemon->events_missed = 0;

    if (daemon->phase == PHASE_RUNNING) {
        const spn_time delay = port_watch_review(daemon);

        if (delay != SPN_NEVER)
            timer_set(daemon->timers[TIMER_PORTS], delay);
        drain_advance(daemon);
    }
    live_drill_advance(daemon);
    if (waiters_check(daemon)) /* a router can converge with no event, by the clock alone */
        timer_start(daemon->timers[TIMER_PUBLISH], 5 * PUBLISH_DELAY);
}
