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

#include "dataplane/dataplane.h"
#include "dataplane/netlink/netlink.h"

enum {
    OUTLET_LOCAL = DATAPLANE_MAX_PORTS, /* the ports' numbers come before it */
    OUTLET_COUNT,
    OUTLET_STRAY = OUTLET_COUNT, /* stands for whatever else a filter in the kernel does */
};

typedef uint64_t outlet_set;
#define OUTLET(number) ((outlet_set)1 << (number))

#define ANY_SOURCE ((spn_id)0)

struct entry {
    spn_id source;
    uint32_t handle;
    outlet_set out;
};

/* Ascending by source. A zeroed one is empty. */
struct entries {
    struct entry *items;
    uint32_t count, capacity;
};

/* Makes room for `count` in all. */
int entries_reserve(struct entries *entries, uint32_t count, struct error *error);

/* What all the inlets of a forwarder share. */
struct outlets {
    struct netlink *netlink;
    int indexes[OUTLET_COUNT]; /* 0 where there is no interface */
    uint64_t writes;
};

/* A zeroed one has yet to be read. */
struct inlet {
    struct entries entries;
    bool known; /* the entries are what the kernel holds */
};

/* Makes the table if it is missing, and reads the entries. */
int inlet_read(struct inlet *inlet, struct outlets *outlets, int index, struct error *error);
void inlet_forget(struct inlet *inlet);

/* These two queue requests, and take them to succeed. If the commit fails, read the inlet again. */

/* Removes what is not wanted. */
void inlet_narrow(struct inlet *inlet, struct outlets *outlets, int index,
                  const struct entries *wanted);
/* After inlet_narrow, adds what is missing. */
int inlet_widen(struct inlet *inlet, struct outlets *outlets, int index,
                const struct entries *wanted, struct error *error);
