/*
 * The tc forwarder's filters on one interface by which data frames come in, and our copy of them.
 *
 *     800::1    a data frame?         look in table 53:, by the last byte of the source
 *     53:b:n    from this source?     copy to these interfaces          (per-source trees)
 *     800::2    a data frame?         copy to these interfaces          (a shared tree)
 *
 * A frame that nothing matches goes up to the IP stack, which has not joined its group there and
 * drops it.
 */
#pragma once

#include "dataplane/base/slot.h"
#include "dataplane/netlink/netlink.h"

#define ANY_SOURCE ((spn_id)0)

struct ingress_entry {
    spn_id source;
    uint32_t handle;
    slotset out; /* SLOT_NONE stands for anything else that a filter in the kernel does */
};

/* Ascending by source. A zeroed one is empty. */
struct ingress_entries {
    struct ingress_entry *items;
    uint32_t count, capacity;
};

/* One for each slot. The tables are kept together because their entries lead to one another. */
struct ingress_tables {
    struct netlink *netlink;
    uint64_t writes;
    struct ingress_table {
        struct ingress_tables *all;
        int index;     /* of the interface, or 0 if there is none */
        uint32_t root; /* the handle that the kernel gave the root table */
        struct ingress_entries held, wanted;
        bool cached; /* `held` is what the kernel holds */
    } slots[SLOT_COUNT];
};

int ingress_entries_append(struct ingress_entries *entries, struct ingress_entry entry,
                           struct error *error);

/* Makes the table in the kernel if it is missing, and reads its entries. */
int ingress_table_read(struct ingress_table *table, struct error *error);

/* These two queue requests, and take them to succeed. If the commit fails, read the table again. */

/* Removes what is not wanted. */
void ingress_table_narrow(struct ingress_table *table);
/* After ingress_table_narrow, adds what is missing. */
int ingress_table_widen(struct ingress_table *table, struct error *error);
