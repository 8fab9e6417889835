/*
 * Keeps the inventory, and tells the log and `spinney events` which routers and links came or went.
 * An epoch costs the log at most one line for each kind of change, however large the network. A
 * link that comes or goes with a router is not told of.
 */
#include "ctrl/common/clock.h"
#include "ctrl/common/pool_try.h"
#include "ctrl/common/print.h"
#include "ctrl/daemon/daemon.h"
#include "ctrl/daemon/timer.h"

#define RETRY_GAP (100 * SPN_MS)
#define FIRST_GAP (500 * SPN_MS)
#define LONGEST_GAP (32 * SPN_SECOND)
#define CALM_TIME (200 * SPN_MS) /* by when routers have reported what an event did to them */

enum {
    LISTED_CHANGES = 4,
};

static const char *const change_names[INVENTORY_CHANGE_COUNT] = {
    [INVENTORY_JOINED] = "joined",
    [INVENTORY_RETURNED] = "returned",
    [INVENTORY_LOST] = "lost",
};

static struct router_label label_in(const struct inventory *inventory, spn_id id)
{
    return id_label(id, inventory_name(inventory, id));
}

static bool is_news(const struct inventory *inventory, const struct inventory_entry *entry)
{
    for (int side = 0; side < 2 && entry->change && inventory_is_link(entry); side++) {
        const struct inventory_entry *end = inventory_router(inventory, entry->ends[side]);

        if (!end || end->change)
            return false;
    }
    return entry->change;
}

static void announce(struct daemon *daemon, const struct inventory_entry *entry)
{
    const struct inventory *inventory = &daemon->changes.inventory;
    const spn_id a = entry->ends[0], b = entry->ends[1];
    json_t *fields = json_object();
    char name[sizeof("router-returned")];

    snprintf(name, sizeof(name), "%s-%s", b ? "link" : "router", change_names[entry->change]);
    if (b) {
        health_set_router(fields, "from", "from_name", a, inventory_name(inventory, a));
        json_object_set_new(fields, "from_port", json_text_or_null(entry->ports[0]));
        health_set_router(fields, "to", "to_name", b, inventory_name(inventory, b));
        json_object_set_new(fields, "to_port", json_text_or_null(entry->ports[1]));
    } else {
        health_set_router(fields, "router_id", "name", a, entry->name);
    }
    events_announce(daemon, name, fields);
}

static void append_entry(struct error *list, const struct inventory *inventory,
                         const struct inventory_entry *entry)
{
    const bool link = inventory_is_link(entry);

    for (int side = 0; side <= link; side++) {
        const char *port = link ? entry->ports[side] : "";
        const size_t used = strlen(list->message);

        snprintf(list->message + used, sizeof(list->message) - used, "%s%s%s%s",
                 side   ? " to "
                 : used ? ", "
                        : "",
                 label_in(inventory, entry->ends[side]).text, *port ? " " : "", port);
    }
}

static void log_changes(struct daemon *daemon, bool links, enum inventory_change change)
{
    const struct inventory *inventory = &daemon->changes.inventory;
    const int level = change == INVENTORY_LOST ? LOG_WARNING : LOG_NOTICE;
    const char *noun = links ? "link" : "router";
    struct error list = {0};
    uint32_t count = 0;

    VEC_EACH (entry, inventory)
        if (inventory_is_link(entry) == links && entry->change == change &&
            is_news(inventory, entry) && count++ < LISTED_CHANGES)
            append_entry(&list, inventory, entry);
    if (count == 1)
        log_line(&daemon->log, level, "%s %s: %s", noun, change_names[change], list.message);
    else if (count)
        log_line(&daemon->log, level, "%u %ss %s: %s%s", count, noun, change_names[change],
                 list.message, count > LISTED_CHANGES ? " and more" : "");
}

static void tell_of_changes(struct daemon *daemon)
{
    const struct inventory *inventory = &daemon->changes.inventory;

    for (enum inventory_change change = INVENTORY_JOINED; change < INVENTORY_CHANGE_COUNT;
         change++) {
        log_changes(daemon, false, change);
        log_changes(daemon, true, change);
    }
    VEC_EACH (entry, inventory)
        if (is_news(inventory, entry))
            announce(daemon, entry);
}

static int take_stock(struct daemon *daemon, struct overview *overview, spn_time now)
{
    overview_read(overview, daemon->router, daemon->config.router.id);
    return inventory_update(&daemon->changes.inventory, overview, now);
}

static bool update(struct daemon *daemon, struct overview *overview, spn_time now)
{
    const uint32_t known = daemon->changes.inventory.count;
    struct error error;

    if (POOL_TRY(&overview->graph.pool, &error, take_stock(daemon, overview, now)))
        return false;
    /* To a router that knew no other, a whole network is one piece of news. */
    if (known > 1 || (known && overview->graph.routers.count <= LISTED_CHANGES))
        tell_of_changes(daemon);
    else if (overview->graph.routers.count > 1 && !overview->twins)
        log_line(&daemon->log, LOG_NOTICE, "joined a network of %u routers",
                 overview->graph.routers.count);
    return true;
}

static void forget(struct daemon *daemon, spn_id a, spn_id b)
{
    struct inventory *inventory = &daemon->changes.inventory;

    log_line(&daemon->log, LOG_NOTICE, "an operator has had every router forget %s%s%s%s",
             b ? "the lost links between " : "",
             a ? label_in(inventory, a).text : "all that is missing", b ? " and " : "",
             b ? label_in(inventory, b).text : "");
    inventory_forget(inventory, a, b);
}

static void update_if_due(struct daemon *daemon)
{
    struct changes *changes = &daemon->changes;
    const uint64_t epochs = spn_router_counters(daemon->router).epochs;
    const spn_time now = clock_now();
    struct overview overview = {0};

    if (epochs == changes->epochs && now < changes->update_at) {
        timer_start(daemon->timers[TIMER_INVENTORY], changes->update_at - now);
    } else if (spn_router_status(daemon->router).converged && update(daemon, &overview, now)) {
        changes->gap = epochs == changes->epochs ? MIN(2 * changes->gap, LONGEST_GAP) : FIRST_GAP;
        changes->epochs = epochs;
        changes->update_at = now + changes->gap;
        timer_set(daemon->timers[TIMER_INVENTORY], changes->gap);
    } else { /* a router can converge with no event, by the clock alone */
        timer_set(daemon->timers[TIMER_INVENTORY], RETRY_GAP);
    }
    pool_clear(&overview.graph.pool);
}

void changes_publish(struct daemon *daemon)
{
    update_if_due(daemon);
    for (uint32_t i = 0; i < daemon->event_count; i++) {
        const struct spn_event *event = &daemon->events[i].event;

        if (!*daemon->events[i].access) /* hosts can cause those, and must not hold answers up */
            daemon->changes.last_event = event->time;
        if (event->kind == SPN_EVENT_FORGET)
            forget(daemon, event->neighbor, event->other);
    }
}

bool changes_have_passed(const struct daemon *daemon)
{
    return spn_router_status(daemon->router).converged &&
           spn_router_counters(daemon->router).epochs == daemon->changes.epochs &&
           clock_now() >= daemon->changes.last_event + CALM_TIME;
}
