/*
 * Claims are sent and heard outside a bridge's VLAN filter. So that the guard does not take a cable
 * between two VLANs for a loop, each port that was added by hand is told its VLAN, and each socket
 * inside is told that of untagged frames.
 */
#pragma once

#include "dataplane/access/table.h"

/* Reads them all. A failure leaves `vlans_stale` set. */
int vlans_update(struct access_table *table, struct error *error);
/* Whether a bridge's report calls for that. */
bool vlans_need_update(const struct access_table *table, const struct bridge_port *report);
