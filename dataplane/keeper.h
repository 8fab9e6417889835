/*
 * Keeps the kernel as the last plan would have it, and the ports' states as the kernel has them.
 *
 * News of a port's carrier is passed on at once. Anything else that looks wrong leads to an audit,
 * which reads all of our state from the kernel and writes what differs. So there is one way to mend
 * things, whoever broke them and however, and it is the way in which they were set up.
 */
#pragma once

#include "dataplane/forwarder.h"

struct keeper;

/* Call it before any port is read, so that no change falls between. */
int keeper_open(struct keeper **opened, struct forwarder *forwarder, struct error *error);
void keeper_close(struct keeper *keeper);

/* Installs the plan, and remembers it for audits. */
int keeper_install(struct keeper *keeper, const struct spn_plan *plan, struct error *error);
/* Has the forwarder forget learned addresses, and sees to it that in the end it does. */
void keeper_flush(struct keeper *keeper);
/* Readable while keeper_poll has work. */
int keeper_descriptor(const struct keeper *keeper);
void keeper_poll(struct keeper *keeper);
/* To be called after a port was added or removed. */
void keeper_watch_ports(struct keeper *keeper);
void keeper_counters(const struct keeper *keeper, dataplane_counter_fn *visit, void *context);
