/*
 * Makes our ports of a VLAN-filtering bridge carry every VLAN. Any port may become part of the
 * tree, and no router knows which VLANs the others have hosts in.
 *
 * VLANs that a port has stay as they are, so the operator can choose the untagged one.
 */
#pragma once

#include "dataplane/port/port.h"

struct trunks {
    struct runtime *runtime;
    const struct netdev *master;
    uint16_t own_native, natives[DATAPLANE_MAX_PORTS]; /* as last read; 0 for none */
    struct spn_portset incomplete;                     /* the kernel refused some VLAN */
    struct error refusal;                              /* the last, with the remedy */
};

/* Adds what those ports lack, if the bridge filters. They must be in the bridge. */
int trunks_restore(struct trunks *trunks, const struct spn_portset *ports, struct error *error);

/* These two follow trunks_restore of those ports. */

/* Fails if any still lacks a VLAN. */
int trunks_check_complete(const struct trunks *trunks, const struct spn_portset *ports,
                          struct error *error);
/* Sets `runtime->outside_native_vlan`. */
void trunks_check_native(struct trunks *trunks, const struct spn_portset *ports);

/* Whether a report calls for all of that. `port` is ours that it is about, or NULL. */
bool trunks_need_reconcile(const struct trunks *trunks, const struct port *port,
                           const struct bridge_port *report);

/* All of that for a bridge whose one trunk is the helper by which wrapped frames come and go. */
int trunks_restore_helper(struct trunks *trunks, int index, struct error *error);
bool trunks_helper_needs_reconcile(const struct trunks *trunks, const struct bridge_port *report);
