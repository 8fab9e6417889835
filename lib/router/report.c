/*
 * Reports, by which any router knows the health of all. Each router's record ends with an account
 * of its alarms, its ports and its host, so reports travel as names do, through older routers too.
 *
 * A report is written afresh each second, and soon after an event, and is issued only if it
 * differs. It holds nothing that an epoch changes, so a failure costs the floods of the routers
 * next to it and no more, and those wait until the trees are whole again.
 */
#include <errno.h>

#include "lib/base/text.h"
#include "lib/router/router.h"

#define GATHER_TIME (20 * SPN_MS)
#define LEAST_GAP (100 * SPN_MS)      /* between two issues */
#define RELIEF_TIME (60 * SPN_SECOND) /* for a router that was cut off to return and hear of it */

enum {
    BURST = 30, /* issues at that pace, after which there is one a second */
};

uint64_t report_date(const struct spn_router *router)
{
    const struct spn_driver *driver = &router->host.driver;

    return driver->calendar ? driver->calendar(driver->context) : 0;
}

void report_note_change(struct spn_router *router)
{
    struct reporting *reporting = &router->reporting;

    if (epoch_is_settled(router))
        reporting->due_at =
            MIN(reporting->due_at, MAX(router->host.now + GATHER_TIME, reporting->quiet_until));
}

/* A bad cable, or frames that anyone can forge, may change a port's reason without end. */
void report_note_issue(struct spn_router *router)
{
    struct reporting *reporting = &router->reporting;
    const spn_time now = router->host.now, burst = BURST * SPN_SECOND;

    reporting->full_at = MIN(MAX(reporting->full_at, now), now + burst) + SPN_SECOND;
    reporting->quiet_until = MAX(now + LEAST_GAP + burst, reporting->full_at) - burst;
}

bool report_is_due(const struct spn_router *router)
{
    return beacons_are_enabled(router) && router->host.now >= router->reporting.due_at;
}

int spn_router_set_remarks(struct spn_router *router, const char *const *remarks, size_t count,
                           spn_time now)
{
    struct reporting *reporting = &router->reporting;
    const size_t kept = MIN(count, SPN_MAX_REMARKS);
    char(*copies)[SPN_TEXT_SIZE] = kept ? calloc(kept, sizeof(*copies)) : NULL;

    if (kept && !copies)
        return -ENOMEM;
    for (size_t i = 0; i < kept; i++)
        text_format(copies[i], "%s", remarks[i]);
    free(reporting->remarks);
    reporting->remarks = copies;
    reporting->remark_count = kept;
    router->host.now = now;
    report_note_change(router);
    return 0;
}

void spn_router_recall_port(struct spn_router *router, spn_port port,
                            const struct spn_report_item *item)
{
    if (router_find_port(router, port))
        router->ports[port]->reported = (struct reported_port){
            .troubled = item->reason,
            .forgotten = item->forgotten,
            .since = item->since,
            .tag = item->tag,
            .neighbor = item->neighbor,
        };
}

/* Writing */

static void write_alarms(const struct spn_router *router, const struct report_writer *report)
{
    for (enum spn_alarm alarm = 0; alarm < SPN_ALARM_COUNT; alarm++) {
        const struct alarm *state = &router->alarms[alarm];
        struct spn_report_item item = {
            .kind = SPN_ITEM_ALARM, .alarm = alarm, .since = state->since};

        if (!state->until)
            continue;
        text_format(item.text, "%s", state->text);
        report_write_item(report, &item);
    }
}

static bool is_troubled(const struct router_port *port)
{
    return !link_has_neighbor(&port->link) || port->held_out || port->hop.stopped;
}

/* Another router, or a forgotten one that is heard again, is a link that has yet to come up. */
static void note_far_end(struct router_port *port)
{
    const struct link *link = &port->link;
    struct reported_port *reported = &port->reported;
    const spn_id heard = spn_node_id(link->far_end.hello.node);
    const bool hearing = link_is_working(link) || link_why_unheard(link) != SPN_REASON_SILENT;

    if ((heard && heard != reported->neighbor) ||
        (reported->forgotten && hearing && !reported->hearing))
        *reported = (struct reported_port){.neighbor = heard ? heard : reported->neighbor};
    reported->hearing = hearing;
}

static void update_port(const struct spn_router *router, struct router_port *port)
{
    struct reported_port *reported = &port->reported;

    note_far_end(port);
    if (!reported->since || reported->troubled != is_troubled(port))
        reported->since = report_date(router);
    reported->troubled = is_troubled(port);
    if (port->link.up) {
        reported->tag = link_tag(&port->link);
        reported->forgotten = false;
    }
}

static void write_port(const struct spn_router *router, const struct router_port *port,
                       const struct report_writer *report)
{
    const struct link *link = &port->link;
    const struct spn_port_status status = spn_router_port_status(router, link->port);
    struct spn_report_item item = {
        .kind = SPN_ITEM_PORT,
        .since = port->reported.since,
        .neighbor = status.last_neighbor,
        .tag = port->reported.tag,
        .reason = link_has_neighbor(link) ? SPN_REASON_NONE : link_down_reason(link),
        .held_out = status.held_out,
        .stopped = link->up ? port->hop.stopped : 0,
        .drained = link->settings.drained,
        .restarting = status.restarting,
        .forgotten = port->reported.forgotten,
    };

    memcpy(item.port, link->settings.name, sizeof(item.port) - 1);
    if (item.stopped)
        data_path_describe(router, port, item.text);
    else
        text_format(item.text, "%s", status.detail);
    report_write_item(report, &item);
}

static void write_ports(const struct spn_router *router, const struct report_writer *report,
                        bool troubled)
{
    ROUTER_PORT_EACH (port, router)
        if (port->reported.troubled == troubled)
            write_port(router, port, report);
}

static void write_remarks(const struct spn_router *router, const struct report_writer *report)
{
    for (size_t i = 0; i < router->reporting.remark_count; i++) {
        struct spn_report_item item = {.kind = SPN_ITEM_REMARK};

        memcpy(item.text, router->reporting.remarks[i], sizeof(item.text));
        report_write_item(report, &item);
    }
}

void report_write(struct spn_router *router, struct writer *bytes)
{
    struct reporting *reporting = &router->reporting;
    const struct moves_entry moves = {router->access.takeovers.told,
                                      router->access.stp_changes.told};

    if (!beacons_are_enabled(router))
        return;
    reporting->due_at = router->host.now + SPN_SECOND;
    ROUTER_PORT_EACH (port, router)
        update_port(router, port);

    const struct report_writer report = report_begin(bytes, beacons_are_on(router));
    if (reporting->forgetting)
        report_write_forget(&report, reporting->forget);
    reporting->forgetting = false;
    if (moves.takeovers || moves.stp_changes)
        report_write_moves(&report, moves);
    trace_write(router, &report);
    write_alarms(router, &report);
    write_ports(router, &report, true);
    write_ports(router, &report, false);
    write_remarks(router, &report);
    ACCESS_PORT_EACH (port, router)
        if (port->open && port->relieved.node && router->host.now < port->opened_at + RELIEF_TIME)
            report_write_relieved(&report, port->relieved);
}

/* Reading */

bool spn_router_report(const struct spn_router *router, spn_id id, size_t *cursor,
                       struct spn_report_item *item)
{
    const struct record_message *record = records_find(router, id);

    if (!record)
        return false;

    struct reader entries = record->entries;
    read_part(&entries, *cursor);
    const bool found = report_next_item(&entries, item);
    *cursor = record->entries.left - entries.left;
    return found;
}

bool report_shows_restart(const struct spn_router *router, spn_id id)
{
    const struct spn_site *site = topology_find_id(&router->topology, id);
    struct spn_report_item item;

    for (uint32_t i = 0; site && i < site->link_count; i++)
        for (size_t cursor = 0;
             spn_router_report(router, spn_node_id(site->links[i].neighbor), &cursor, &item);)
            if (item.restarting && item.neighbor == id)
                return true;
    return false;
}

/* Forgetting. One issue of the record carries the order, and its flood takes it to every router. */

static bool is_named(const struct spn_router *router, const struct router_port *port,
                     struct forget_entry forget)
{
    const spn_id self = router->host.settings.id;
    const spn_id far = spn_router_port_status(router, port->link.port).last_neighbor;

    if (!forget.b)
        return !forget.a || forget.a == far;
    return (forget.a == self && forget.b == far) || (forget.b == self && forget.a == far);
}

static void apply_forget(struct spn_router *router, struct forget_entry forget)
{
    ROUTER_PORT_EACH (port, router) {
        note_far_end(port); /* or what was heard before the order would undo it */
        if (!link_has_neighbor(&port->link) && is_named(router, port, forget))
            port->reported.forgotten = true;
    }
    status_emit(router, (struct spn_event){.kind = SPN_EVENT_FORGET,
                                           .port = SPN_PORT_NONE,
                                           .neighbor = forget.a,
                                           .other = forget.b});
}

void report_forget(struct spn_router *router, spn_id a, spn_id b)
{
    const struct forget_entry forget = {a, b};

    apply_forget(router, forget);
    router->reporting.forget = forget;
    router->reporting.forgetting = router->record_outdated = true;
    records_advance(router);
}

void report_note_record(struct spn_router *router, const struct record_message *record)
{
    struct reader entries = record->entries;
    struct forget_entry forget;

    if (!beacons_are_enabled(router))
        return;
    if (report_next_forget(&entries, &forget))
        apply_forget(router, forget);
    if (trace_asked_of(router, record))
        report_note_change(router);
}
