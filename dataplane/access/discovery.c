#include "dataplane/access/discovery.h"

#include <string.h>
#include <syslog.h>

#include "dataplane/access/member.h"
#include "dataplane/access/selection.h"
#include "dataplane/access/vlans.h"
#include "dataplane/base/access_rule.h"

enum access_kind {
    ACCESS_KIND_NONE,
    ACCESS_KIND_LISTED,
    ACCESS_KIND_BY_HAND,
};

/* What an interface is to us */

static int check_candidate(const struct runtime *runtime, const struct netdev *netdev,
                           struct error *error)
{
    bool is_port = netdev->role == ROLE_PORT;

    PORT_EACH (port, runtime)
        is_port |= strcmp(port->settings.name, netdev->name) == 0;
    if (is_port)
        return FAIL(error, EBUSY, "it is a port of the trees");
    if (member_is_marked(netdev) && !member_is_ours(runtime, netdev))
        return FAIL(error, EBUSY, "it is an access port of the spinneyd that has %s",
                    netdev->owner);
    return selection_check(runtime->settings.interface, netdev, error);
}

/* The index of the interface of this namespace that it is stacked on, or 0. Takes NULL. */
static int lower_of(const struct port *port)
{
    return port && !port->netdev.lower.elsewhere ? port->netdev.lower.index : 0;
}

/* Its gate would make that port dormant, or its frames could not be bridged. */
static bool is_below_a_port(const struct runtime *runtime, const struct netdev *netdev)
{
    PORT_EACH (port, runtime) {
        if (lower_of(port) == netdev->index)
            return true;
    }
    return false;
}

/* `entry` is the one that has it so far, or NULL. Its bridge may since have been replaced. */
static bool is_listed(const struct access_table *table, const struct netdev *netdev,
                      const struct access_entry *entry)
{
    const struct runtime *runtime = table->runtime;
    const struct access_rule *rule = access_rule_find(&runtime->settings.access, netdev->name);
    const bool stays_put =
        entry && netdev->role == ROLE_ACCESS && netdev->master == entry->netdev.master;

    if (!rule || !access_rule_is_pattern(rule))
        return rule != NULL;
    return (stays_put || selection_is_free(netdev, table->bridge.master.index)) &&
           !is_below_a_port(runtime, netdev);
}

/* Under `dpdk`, `interface` leaves a hand-made bridge at each restart, which ends no loop there. */
static bool stays_guarded(const struct access_table *table, const struct netdev *netdev,
                          const struct access_entry *entry)
{
    const struct host_bridge *bridge = &table->bridge;

    if (netdev->role != ROLE_GUARDED || table->runtime->settings.access.guard != LOOP_GUARD_CLOSE ||
        (!entry && netdev->running && netdev->gated))
        return false;
    if (bridge->master.index)
        return host_bridge_is_guarded(bridge) && host_bridge_has(bridge, netdev);
    return netdev->bridged && (!entry || entry->netdev.master == netdev->master);
}

/* `reason` says why it is none, if a rule could not make it one. */
static enum access_kind classify(const struct access_table *table, const struct netdev *netdev,
                                 const struct access_entry *entry, struct error *reason)
{
    const struct host_bridge *bridge = &table->bridge;

    *reason->message = '\0';
    if (!table->runtime->listener.access || netdev->index == bridge->local.index ||
        check_candidate(table->runtime, netdev, reason))
        return ACCESS_KIND_NONE;
    if (is_listed(table, netdev, entry))
        return ACCESS_KIND_LISTED;
    if (member_is_marked(netdev))
        return stays_guarded(table, netdev, entry) ? ACCESS_KIND_BY_HAND : ACCESS_KIND_NONE;
    return host_bridge_is_guarded(bridge) && host_bridge_has(bridge, netdev) ? ACCESS_KIND_BY_HAND
                                                                             : ACCESS_KIND_NONE;
}

/* Following an interface */

/* The entry has lost its interface. */
static void let_go(struct access_table *table, struct access_entry *entry)
{
    if (!entry->named) {
        access_table_remove(table, entry);
        return;
    }
    table->indexes[entry->number] = 0;
    access_entry_detach(entry);
    access_entry_report_absent(entry, "");
}

/* What a rule has put in the bridge leaves it. What the guard has closed is somebody else's. */
static int give_back(const struct access_table *table, struct netdev *netdev, struct error *error)
{
    const struct runtime *runtime = table->runtime;
    bool leave = netdev->role == ROLE_ACCESS && host_bridge_has(&table->bridge, netdev);

    PORT_EACH (port, runtime)
        leave |= netdev->bridged && strcmp(port->settings.name, netdev->name) == 0;

    const struct netdev before = *netdev;
    const int result = member_release(runtime->netlink, netdev, leave, error);
    if (!result)
        return 0;
    if (leave) /* it sends no more claims */
        member_close(runtime->netlink, before.index, &(struct error){0});
    error_prefix(error, "cannot give up the access port %s: ", before.name);
    return result;
}

/* One that is left without a number must not forward, if a rule names it. */
static int turn_away(struct access_table *table, const struct netdev *found, enum access_kind kind,
                     struct error *error)
{
    const struct runtime *runtime = table->runtime;
    struct netdev netdev = *found;

    if (!table->full && !table->was_full)
        runtime_log(runtime, LOG_ERR, "%s is not %s: %s", netdev.name,
                    kind == ACCESS_KIND_LISTED ? "used" : "guarded", error->message);
    table->full = true;
    if (kind != ACCESS_KIND_LISTED || !host_bridge_has(&table->bridge, &netdev) ||
        (netdev.gated && !netdev.running))
        return 0;
    return netdev_mark_access(runtime->netlink, &netdev, ROLE_ACCESS, runtime->settings.interface,
                              error)
               ?: member_close(runtime->netlink, netdev.index, error);
}

/* Yields NULL if the interface is to have no entry after all. */
static int admit(struct access_table *table, const struct netdev *netdev, enum access_kind kind,
                 struct access_entry **admitted, struct error *error)
{
    struct access_entry *entry = access_table_find(table, netdev->name);
    int result = 0;

    if (entry && access_entry_is_fast(entry))
        return 0;
    if (entry && entry->netdev.index) { /* the event of the name's last bearer is still to come */
        if (entry->gated)
            access_entry_set(entry, false, error);
        let_go(table, entry);
        entry = access_table_find(table, netdev->name);
    }
    if (!entry && (result = access_table_add(table, netdev->name, &entry, error)))
        return result == -ENOSPC ? turn_away(table, netdev, kind, error) : result;
    entry->state.by_hand = kind == ACCESS_KIND_BY_HAND;
    table->vlans_stale |= entry->state.by_hand;
    table->indexes[entry->number] = netdev->index;
    access_entry_attach(entry, netdev, table->adopting);
    *admitted = entry;
    return 0;
}

static bool is_still(const struct access_entry *entry, const struct netdev *netdev,
                     enum access_kind kind)
{
    return kind == (entry->state.by_hand ? ACCESS_KIND_BY_HAND : ACCESS_KIND_LISTED) &&
           strcmp(netdev->name, entry->state.name) == 0 && netdev->nonce == entry->netdev.nonce;
}

static void explain_absence(const struct access_table *table, const char *name, const char *reason)
{
    const struct access_rule *rule = access_rule_find(&table->runtime->settings.access, name);
    struct access_entry *entry =
        rule && !access_rule_is_pattern(rule) ? access_table_find(table, name) : NULL;

    if (entry && !entry->netdev.index && !access_entry_is_fast(entry))
        access_entry_report_absent(entry, reason);
}

/* Takes an interface as it was just read. */
static int follow(struct access_table *table, struct netdev netdev, struct error *error)
{
    struct access_entry *entry = access_table_find_index(table, netdev.index);
    struct error reason;
    enum access_kind kind = classify(table, &netdev, entry, &reason);
    int result = 0;

    if (entry && !is_still(entry, &netdev, kind)) {
        let_go(table, entry);
        entry = NULL;
    }
    if (kind == ACCESS_KIND_NONE && member_is_ours(table->runtime, &netdev)) {
        if ((result = give_back(table, &netdev, error)))
            return result == -ENODEV ? 0 : result;
        kind = classify(table, &netdev, NULL, &reason);
    }
    if (kind == ACCESS_KIND_NONE)
        explain_absence(table, netdev.name, reason.message);
    else if (!entry)
        result = admit(table, &netdev, kind, &entry, error);
    if (!entry)
        return result;
    entry->seen = true;
    return access_entry_update(entry, &netdev, error);
}

/* Scanning */

struct access_scan {
    struct access_table *table;
    int failure; /* the first; the other interfaces are visited all the same */
    struct error *cause;
};

static int visit(void *context, const struct netdev *netdev, struct error *error)
{
    struct access_scan *scan = context;
    const int result = follow(scan->table, *netdev, error);

    if (result && !scan->failure) {
        scan->failure = result;
        *scan->cause = *error;
    }
    return 0;
}

/* No event tells of it when an interface comes to be below a port, or stops being so. */
static bool lowers_have_changed(const struct access_table *table)
{
    for (size_t i = 0; i < COUNT_OF(table->lowers); i++)
        if (table->lowers[i] != lower_of(table->runtime->ports[i]))
            return true;
    return false;
}

static int scan_interfaces(struct access_table *table, struct error *error)
{
    struct access_scan scan = {.table = table, .cause = error};
    struct error latest;

    for (size_t i = 0; i < COUNT_OF(table->lowers); i++)
        table->lowers[i] = lower_of(table->runtime->ports[i]);
    table->was_full = table->full;
    table->full = false;
    ACCESS_ENTRY_EACH (entry, table)
        entry->seen = false;

    const int unread = netdev_each(table->runtime->netlink, visit, &scan, &latest);
    ACCESS_ENTRY_EACH (entry, table) {
        const bool gone = !unread && entry->netdev.index && !entry->seen;

        if (gone || (!entry->reported && !access_entry_is_fast(entry)))
            let_go(table, entry);
    }
    table->was_full = false;
    table->stale = unread || scan.failure;
    return unread ? FAIL(error, -unread, "cannot list the interfaces: %s", latest.message)
                  : scan.failure;
}

static int listen_inside(struct access_table *table, struct error *error)
{
    int result = 0;

    if (table->count)
        result = inside_sockets_update(&table->inside, &table->bridge, error);
    else
        inside_sockets_close(&table->inside);
    table->deaf = result && result != -ENODEV;
    return result;
}

static void try_to_listen_inside(struct access_table *table)
{
    if (listen_inside(table, &(struct error){0}))
        table->in_doubt = true;
}

void discovery_scan(struct access_table *table)
{
    if (scan_interfaces(table, &(struct error){0}))
        table->in_doubt = true;
    try_to_listen_inside(table);
    table->vlans_stale = true;
    discovery_end_events(table);
}

int discovery_reconcile(struct access_table *table, struct error *error)
{
    const struct host_bridge before = table->bridge;
    int result = host_bridge_reconcile(&table->bridge, error);
    struct error step;
    int failure = 0;

    if (table->stale || lowers_have_changed(table) || host_bridge_differs(&before, &table->bridge))
        failure = scan_interfaces(table, &step);
    if (failure)
        result = FAIL(error, -failure, "%s", step.message);
    if ((failure = listen_inside(table, &step)))
        result = FAIL(error, -failure, "%s", step.message);
    if ((failure = vlans_update(table, &step)))
        result = FAIL(error, -failure, "%s", step.message);
    return result;
}

/* Events. Reconciling meets each failure again, and logs it. */

static void conclude(struct access_table *table, int unread, const struct netdev *netdev)
{
    if (unread || (netdev->index && follow(table, *netdev, &(struct error){0})))
        access_table_scan_soon(table);
    try_to_listen_inside(table);
}

static void reread(struct access_table *table, int index)
{
    struct netdev netdev;

    conclude(table,
             netdev_get_by_index(table->runtime->netlink, index, &netdev, &(struct error){0}),
             &netdev);
}

void discovery_revisit(struct access_table *table, const char *name)
{
    struct netdev netdev;

    if (lowers_have_changed(table))
        access_table_scan_soon(table);
    conclude(table, netdev_get(table->runtime->netlink, name, &netdev, &(struct error){0}),
             &netdev);
}

void discovery_on_event(struct access_table *table, const struct netdev *event)
{
    struct access_entry *entry = access_table_find_index(table, event->index);
    struct error reason = {0};

    if (host_bridge_needs_reconcile(&table->bridge, event))
        table->in_doubt = true;
    if (event->index == table->bridge.master.index &&
        event->bridge.stp > table->bridge.master.bridge.stp)
        table->stale = true; /* it may have blocked ports by the time that it is off again */
    if (entry && event->deleted) {
        let_go(table, entry);
        reread(table, event->index); /* the index may be in use again */
    } else if (entry) {
        if (access_entry_needs_update(entry, event))
            reread(table, event->index);
    } else if (!event->deleted && (member_is_ours(table->runtime, event) ||
                                   classify(table, event, NULL, &reason) != ACCESS_KIND_NONE)) {
        reread(table, event->index);
    } else {
        explain_absence(table, event->name, reason.message);
    }
}

void discovery_on_bridge_port(struct access_table *table, const struct bridge_port *report)
{
    const struct access_entry *entry =
        report->index ? access_table_find_index(table, report->index) : NULL;

    table->vlans_stale |= vlans_need_update(table, report);
    if (host_bridge_port_needs_reconcile(&table->bridge, report))
        table->in_doubt = true;
    else if (entry && access_entry_is_overruled(entry, report))
        reread(table, report->index);
}

void discovery_end_events(struct access_table *table)
{
    if (table->vlans_stale && vlans_update(table, &(struct error){0}))
        table->in_doubt = true;
}
