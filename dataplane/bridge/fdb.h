/*
 * Forgets the addresses that a bridge has learned on our ports, without holding up a repair.
 *
 * The kernel deletes them one by one, at about a microsecond each, under the netlink lock. Left to
 * itself it does that as a port closes, and before it tells us of a lost carrier, so the news of a
 * cut would wait for it. But it spares a port that has a backup port. So each of ours is given
 * another as its backup, and a closed port is flushed here, after the news has gone out.
 *
 * Until then, unicast for a port without carrier leaves by its backup, if that is open and the
 * frame did not come by it. Such a frame stays on the tree, so it cannot loop.
 */
#pragma once

#include "dataplane/port/port.h"

struct fdb {
    const struct runtime *runtime;
    struct spn_portset ports;
    struct spn_portset stale; /* those of them that are yet to be flushed */
    bool backups_set;
    struct event *flush_timer, *chore_timer;
    struct error last_error;
};

int fdb_open(struct fdb *fdb, const struct runtime *runtime, struct error *error);
void fdb_close(struct fdb *fdb);

/* The port is in the bridge, perhaps anew. */
void fdb_add_port(struct fdb *fdb, spn_port port);
/* Leaves the port to the kernel again. */
void fdb_remove_port(struct fdb *fdb, const struct port *port);
/* For netlink_commit: has the kernel flush that port of a bridge when it closes, as by default. */
void fdb_queue_no_backup(struct netlink *netlink, int index);

/* The port is flushed with the next flush, or soon if none comes. */
void fdb_port_closed(struct fdb *fdb, spn_port port);
/* Flushes those ports and any that have closed: at once, or in a moment if the table is large. */
int fdb_flush(struct fdb *fdb, struct spn_portset open, struct error *error);
