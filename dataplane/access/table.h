/*
 * All access ports by number, and how the kernel's interfaces come to be among them.
 *
 * An event is only a hint, since it may be older than our own last change. One that matters has
 * that interface read and dealt with at once, and no other. All interfaces are scanned only at the
 * start, for new rules, when the bridge changes, and after lost events or a failure.
 */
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
    struct inside_sockets inside;
    struct announcer *announcer;

    bool adopting; /* during the first scan */
    bool full;     /* some interface has got no number */
    bool was_full; /* before the scan that is under way */
    bool deaf;     /* some socket inside is missing */
    bool stale;    /* the next access_table_reconcile is to scan */
    bool in_doubt; /* that is to be called soon; for the reconciler to clear */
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

/* Takes a zeroed one. It has no entries yet. */
int access_table_open(struct access_table *table, struct runtime *runtime, struct error *error);
/* Kernel state stays, and the listener is not told. Takes one that was never opened. */
void access_table_close(struct access_table *table);

/* For rules.h */

struct access_entry *access_table_find(const struct access_table *table, const char *name);
/* The listener hears nothing yet. */
int access_table_add(struct access_table *table, const char *name, struct access_entry **added,
                     struct error *error);
/* Closes its device, and tells the listener if that has heard of it. Its interface stays as it is.
 */
void access_table_remove(struct access_table *table, struct access_entry *entry);
/* Deals with every interface now. What fails is left to access_table_reconcile. */
void access_table_scan(struct access_table *table);

/* For the reconciler */

void access_table_on_event(struct access_table *table, const struct netdev *event);
void access_table_on_bridge_port(struct access_table *table, const struct bridge_port *report);
/* It follows the ports' and the forwarder's. */
int access_table_reconcile(struct access_table *table, struct error *error);

/* For the dataplane */

/* To be called once that name has become a port's, or has stopped being one. */
void access_table_revisit(struct access_table *table, const char *name);
/* To be called once ports have been attached. */
void access_table_listen_inside(struct access_table *table);
void access_table_poll(struct access_table *table);
void access_table_announce(struct access_table *table);
