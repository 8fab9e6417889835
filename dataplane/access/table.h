/* All access ports by number, and what they share. discovery.h and rules.h fill it. */
#pragma once

#include "dataplane/access/entry.h"
#include "dataplane/access/inside.h"

struct access_table {
    struct runtime *runtime;
    struct host_bridge bridge;
    struct access_entry *entries[SPN_MAX_ACCESS]; /* NULL where the number is free */
    int indexes[SPN_MAX_ACCESS];                  /* of their interfaces, for a quick search */
    uint32_t count, end;                          /* no number from `end` on was ever used */
    struct access_device *fast[DATAPLANE_MAX_ACCESS_DEVICES]; /* those that the workers forward */
    uint32_t fast_count;
    int lowers[DATAPLANE_MAX_PORTS]; /* what each port was stacked on at the last scan, or 0 */
    struct inside_sockets inside;
    struct announcer *announcer;

    bool adopting;    /* during the first scan */
    bool full;        /* some interface has got no number */
    bool was_full;    /* before the scan that is under way */
    bool deaf;        /* some socket inside is missing */
    bool vlans_stale; /* vlans_update is due */
    bool stale;       /* the next discovery_reconcile is to scan */
    bool in_doubt;    /* that is to be called soon; for the reconciler to clear */
};

/* Declares `each` as a pointer to each entry in turn. It may be removed meanwhile. */
#define ACCESS_ENTRY_EACH(each, table)                                              \
    for (uint32_t each##_number = 0; each##_number < (table)->end; each##_number++) \
        for (struct access_entry * (each) = (table)->entries[each##_number]; (each); (each) = NULL)

static inline struct access_entry *access_table_at(const struct access_table *table,
                                                   spn_access port)
{
    return port < SPN_MAX_ACCESS ? table->entries[port] : NULL;
}

static inline void access_table_scan_soon(struct access_table *table)
{
    table->stale = table->in_doubt = true;
}

/* Takes a zeroed one. It has no entries yet. */
int access_table_open(struct access_table *table, struct runtime *runtime, struct error *error);
/* Kernel state stays, and the listener is not told. Takes one that was never opened. */
void access_table_close(struct access_table *table);

struct access_entry *access_table_find(const struct access_table *table, const char *name);
/* By the index of its interface, which is not 0. */
struct access_entry *access_table_find_index(const struct access_table *table, int index);
/* The listener hears nothing yet. */
int access_table_add(struct access_table *table, const char *name, struct access_entry **added,
                     struct error *error);
/* Closes its device, and tells the listener if that has heard of it. Its interface stays as it is.
 */
void access_table_remove(struct access_table *table, struct access_entry *entry);

/* Their parts of dataplane_poll and dataplane_announce. */
void access_table_poll(struct access_table *table);
void access_table_announce(struct access_table *table);
