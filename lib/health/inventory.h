/*
 * Every router and link that this router has seen, and since when each has been missing. The
 * topology knows only what is there now, so without this a network that has lost half of its
 * routers would look sound.
 */
#pragma once

#include "lib/health/overview.h"
#include "lib/wire/bytes.h"

/* Past these, what was lost longest ago is forgotten. */
enum {
    INVENTORY_MAX_LOST_ROUTERS = 4096,
    INVENTORY_MAX_LOST_LINKS = 16384,
};

enum inventory_change {
    INVENTORY_SAME,
    INVENTORY_JOINED,
    INVENTORY_RETURNED,
    INVENTORY_LOST,
    INVENTORY_CHANGE_COUNT,
};

/* A router, or a link. */
struct inventory_entry {
    spn_id ends[2];               /* a router's id and 0, or a link's two in ascending order */
    uint32_t tag;                 /* a link's */
    enum inventory_change change; /* in the last update */
    spn_time lost;                /* 0 while it is there */
    union {                       /* the last that were known, or empty */
        char name[SPN_NAME_SIZE];
        char ports[2][SPN_PORT_NAME_SIZE];
    };
};

/* A zeroed one is empty. Entries ascend by their ends and tag. */
struct inventory {
    struct inventory_entry *items;
    uint32_t count;
};

static inline bool inventory_is_link(const struct inventory_entry *entry)
{
    return entry->ends[1];
}

void inventory_clear(struct inventory *inventory);

/*
 * Takes the network as it is at `now`, which is not 0, and marks what that changed. It learns
 * nothing until the router has converged, or while two routers share an id. Fails with -ENOMEM.
 */
int inventory_update(struct inventory *inventory, const struct overview *overview, spn_time now);
/*
 * Drops what is lost of that which spn_router_forget names. A router goes with the last of its
 * links that is forgotten by name.
 */
void inventory_forget(struct inventory *inventory, spn_id a, spn_id b);

/* NULL if it was never seen. */
const struct inventory_entry *inventory_router(const struct inventory *inventory, spn_id id);
/* The router's name, if it is known. Otherwise NULL. */
const char *inventory_name(const struct inventory *inventory, spn_id id);

/* For a successor on the same clock. */
void inventory_write(const struct inventory *inventory, struct writer *writer);
/* Fills an empty inventory, or fails with -EBADMSG or -ENOMEM and leaves it empty. */
int inventory_read(struct inventory *inventory, struct reader reader);
