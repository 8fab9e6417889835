#include "test/support/health_check.h"

#include <stdio.h>

#include "lib/graph/components.h"
#include "lib/router/router.h"

/* An alarm or a hold-out may end just before a look, when its report is still to be written. */
enum {
    LOOKS = 3,
};

spn_time health_heard_at(const struct sim *sim, uint32_t listener, uint32_t source)
{
    const struct spn_router *router = sim_router(sim, listener);
    const struct record_message *record = records_find(router, graph_router_id(source));
    const struct beacon_source *heard = record ? beacons_find(router, record->node) : NULL;

    return heard ? heard->heard_at : 0;
}

void health_note_false_alarm(const struct sim *sim, uint32_t router, const struct spn_event *event,
                             struct error *first)
{
    if (event->kind == SPN_EVENT_ALARM && !*first->message &&
        (event->alarm == SPN_ALARM_DATA_PATH || event->alarm == SPN_ALARM_LOOP))
        error_format(first, "at %.3f s, router %u raised a false alarm: %s",
                     (double)event->time / SPN_SECOND, router,
                     spn_router_alarm(sim_router(sim, router), event->alarm));
}

bool health_port_item(const struct sim *sim, uint32_t reader, uint32_t owner, spn_port port,
                      struct spn_report_item *item)
{
    char name[SPN_PORT_NAME_SIZE];

    snprintf(name, sizeof(name), "eth%u", port + 1U);
    for (size_t cursor = 0;
         spn_router_report(sim_router(sim, reader), graph_router_id(owner), &cursor, item);)
        if (item->kind == SPN_ITEM_PORT && strcmp(item->port, name) == 0)
            return true;
    return false;
}

static const struct spn_record *record_of(const struct sim *sim, uint32_t reader, uint32_t owner)
{
    return spn_router_record(sim_router(sim, reader), graph_router_id(owner));
}

static bool alarm_agrees(const struct sim *sim, uint32_t reader, uint32_t owner,
                         enum spn_alarm alarm)
{
    const char *text = spn_router_alarm(sim_router(sim, owner), alarm);
    struct spn_report_item item;

    for (size_t cursor = 0;
         spn_router_report(sim_router(sim, reader), graph_router_id(owner), &cursor, &item);)
        if (item.kind == SPN_ITEM_ALARM && item.alarm == alarm)
            return text && strcmp(text, item.text) == 0 && item.since;
    return !text || record_of(sim, reader, owner)->cut_short;
}

static bool port_agrees(const struct sim *sim, uint32_t reader, uint32_t owner, spn_port port)
{
    const struct spn_port_status status = spn_router_port_status(sim_router(sim, owner), port);
    struct spn_report_item item;

    if (!health_port_item(sim, reader, owner, port, &item))
        return record_of(sim, reader, owner)->cut_short;
    return item.neighbor == status.last_neighbor && item.held_out == status.held_out &&
           item.reason == (status.neighbor ? SPN_REASON_NONE : status.reason) &&
           item.restarting == status.restarting && !item.stopped && item.since;
}

static int check_report(const struct sim *sim, uint32_t reader, uint32_t owner, struct error *error)
{
    for (enum spn_alarm alarm = 0; alarm < SPN_ALARM_COUNT; alarm++)
        if (!alarm_agrees(sim, reader, owner, alarm))
            return FAIL(error, EDOM, "router %u is wrong about the alarm %s of router %u", reader,
                        spn_alarm_name(alarm), owner);
    for (uint32_t port = 0; port < sim_graph(sim)->routers.items[owner].ports.count; port++)
        if (!port_agrees(sim, reader, owner, (spn_port)port))
            return FAIL(error, EDOM, "router %u is wrong about port %u of router %u", reader, port,
                        owner);
    return 0;
}

static int check_pair(const struct sim *sim, uint32_t reader, uint32_t owner, struct error *error)
{
    const struct spn_record *own = record_of(sim, owner, owner);
    const struct spn_record *copy = record_of(sim, reader, owner);
    const spn_time heard = health_heard_at(sim, reader, owner);

    if (!own || !copy || own->reports != copy->reports || own->beacons != copy->beacons)
        return FAIL(error, EDOM, "router %u lacks the record of %u", reader, owner);
    if (reader != owner && own->beacons && record_of(sim, reader, reader)->beacons &&
        (!heard || heard + HEALTH_REST / 2 < sim_now(sim)))
        return FAIL(error, EDOM, "router %u does not hear router %u", reader, owner);
    return own->reports ? check_report(sim, reader, owner, error) : 0;
}

static int check_alarms(const struct spn_router *daemon, uint32_t router, struct error *error)
{
    for (enum spn_alarm alarm = SPN_ALARM_DATA_PATH; alarm <= SPN_ALARM_LOOP; alarm++)
        if (spn_router_alarm(daemon, alarm))
            return FAIL(error, EDOM, "router %u is left with a false alarm: %s", router,
                        spn_router_alarm(daemon, alarm));
    return 0;
}

static int look(const struct sim *sim, struct error *error)
{
    const uint32_t count = sim_graph(sim)->routers.count;
    struct pool pool = {0};
    const uint32_t *component = components_find(&pool, sim_graph(sim)).of_router;
    int status = 0;

    for (uint32_t router = 0; router < count && !status; router++)
        if (sim_router(sim, router))
            status = check_alarms(sim_router(sim, router), router, error);
    for (uint32_t reader = 0; reader < count; reader++)
        for (uint32_t owner = 0; owner < count && !status; owner++)
            if (sim_router(sim, reader) && component[owner] == component[reader])
                status = check_pair(sim, reader, owner, error);
    pool_clear(&pool);
    return status;
}

int health_verify(struct sim *sim, struct error *error)
{
    sim_advance(sim, HEALTH_REST);
    for (int looks = 1; looks < LOOKS && look(sim, error) < 0; looks++)
        sim_advance(sim, SPN_SECOND);
    return look(sim, error);
}
