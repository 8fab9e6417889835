/*
 * Finds the kernel interfaces that are access ports, and follows them as they come, change and go.
 *
 * An event is only a hint, since it may be older than our own last change. One that matters has
 * that interface read and dealt with at once, and no other. All interfaces are scanned only at the
 * start, for new rules, when the bridge changes or a stacked port comes or goes, and after lost
 * events or a failure.
 */
#pragma once

#include "dataplane/access/table.h"

/* Restores the bridge, and scans if that is due. It follows the ports' and the forwarder's. */
int discovery_reconcile(struct access_table *table, struct error *error);

/* The rest leave their failures to that. */

/* Deals with every interface now. */
void discovery_scan(struct access_table *table);
void discovery_on_event(struct access_table *table, const struct netdev *event);
void discovery_on_bridge_port(struct access_table *table, const struct bridge_port *report);
/* To follow each batch of those, before any claim is sent or read. */
void discovery_end_events(struct access_table *table);
/* To be called once that name has become a port's, or has stopped being one. */
void discovery_revisit(struct access_table *table, const char *name);
