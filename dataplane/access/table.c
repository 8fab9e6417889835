#include "dataplane/access/table.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "dataplane/access/announcer.h"
#include "dataplane/access/claim_socket.h"
#include "dataplane/access/device.h"
#include "dataplane/bridge/gate.h"

enum {
    BRIDGE_MAX_PORTS = 1023, /* the kernel's limit */
    /* However many a pattern matches, the ports of the trees and the dummy find room. */
    MAX_ENTRIES = BRIDGE_MAX_PORTS - DATAPLANE_MAX_PORTS - 1,
};

_Static_assert((int)MAX_ENTRIES <= (int)SPN_MAX_ACCESS, "each needs a number");

/* Numbers */

struct access_entry *access_table_find(const struct access_table *table, const char *name)
{
    ACCESS_ENTRY_EACH (entry, table) {
        if (strcmp(entry->state.name, name) == 0)
            return entry;
    }
    return NULL;
}

struct access_entry *access_table_find_index(const struct access_table *table, int index)
{
    for (uint32_t number = 0; number < table->end; number++)
        if (table->indexes[number] == index)
            return table->entries[number];
    return NULL;
}

int access_table_add(struct access_table *table, const char *name, struct access_entry **added,
                     struct error *error)
{
    spn_access number = 0;

    if (table->count == MAX_ENTRIES)
        return FAIL(error, ENOSPC, "a router can have only %d access ports", MAX_ENTRIES);
    while (table->entries[number])
        number++;

    struct access_entry *entry = calloc(1, sizeof(*entry));
    if (!entry)
        return FAIL(error, ENOMEM, "out of memory");
    entry->bridge = &table->bridge;
    entry->number = number;
    snprintf(entry->state.name, sizeof(entry->state.name), "%.*s", IFNAMSIZ - 1, name);
    *added = table->entries[number] = entry;
    table->count++;
    table->end = MAX(table->end, number + 1U);
    return 0;
}

static void free_entry(struct access_table *table, struct access_entry *entry)
{
    table->indexes[entry->number] = 0;
    access_entry_detach(entry);
    table->entries[entry->number] = NULL; /* before anything blocks, while claims may be sent */
    table->count--;
    if (entry->device)
        access_device_close(entry->device);
    free(entry);
}

void access_table_remove(struct access_table *table, struct access_entry *entry)
{
    const struct dataplane_listener *listener = &table->runtime->listener;
    const spn_access number = entry->number;
    const bool reported = entry->reported;

    free_entry(table, entry);
    if (reported)
        listener->access(listener->context, number, NULL);
    if (table->full)
        access_table_scan_soon(table);
}

/* Claims and announcements */

void access_table_poll(struct access_table *table)
{
    const struct dataplane_listener *listener = &table->runtime->listener;

    if (!table->count)
        return;
    claim_sockets_poll();
    for (uint32_t i = 0; i < table->fast_count; i++)
        access_device_poll(table->fast[i]);
    if (table->runtime->in_kernel && table->runtime->settings.access.device_count) {
        ACCESS_ENTRY_EACH (entry, table)
            access_entry_follow_device(entry);
    }
    if (table->deaf)
        listener->claims_missed(listener->context, SPN_ACCESS_INSIDE);
}

/* Only the kernel knows for sure whether a gate is open, or somebody's STP blocks the port. */
static struct outlet way_inward(const struct runtime *runtime, int index)
{
    struct netdev now;
    const bool forwards = !netdev_get_by_index(runtime->netlink, index, &now, &(struct error){0}) &&
                          now.running && !gate_is_overruled(now.running, &now.options);

    return (struct outlet){index, .inward = true, .used = forwards};
}

static size_t list_ways_inward(const struct access_table *table, struct outlet *outlets)
{
    const struct runtime *runtime = table->runtime;
    size_t count = 0;

    if (runtime->encapsulates) {
        outlets[0] = way_inward(runtime, table->bridge.local.index);
        return 1;
    }
    PORT_EACH (port, runtime) {
        if (port->attached)
            outlets[count++] = way_inward(runtime, port->netdev.index);
    }
    return count;
}

void access_table_announce(struct access_table *table)
{
    struct outlet outlets[DATAPLANE_MAX_PORTS + SPN_MAX_ACCESS];

    for (uint32_t i = 0; i < table->fast_count; i++)
        access_device_announce(table->fast[i]);
    if (!table->announcer || !table->bridge.master.index)
        return;

    size_t count = list_ways_inward(table, outlets);
    ACCESS_ENTRY_EACH (entry, table) {
        if (access_entry_just_opened(entry))
            outlets[count++] = (struct outlet){entry->netdev.index, .used = true};
    }
    announcer_start(table->announcer, table->bridge.master.index, outlets, count);
}

/* Life cycle */

int access_table_open(struct access_table *table, struct runtime *runtime, struct error *error)
{
    table->runtime = runtime;
    host_bridge_init(&table->bridge, runtime);
    return runtime->listener.access ? announcer_open(&table->announcer, runtime, error) : 0;
}

void access_table_close(struct access_table *table)
{
    announcer_close(table->announcer);
    inside_sockets_close(&table->inside);
    ACCESS_ENTRY_EACH (entry, table)
        free_entry(table, entry);
}
