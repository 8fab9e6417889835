/*
 * Keeps the kernel as the last plan would have it, and the ports' states as the kernel has them.
 *
 * A change of a port's carrier is passed on at once. Anything else that looks wrong makes it
 * reconcile: it reads all of our state from the kernel and writes what differs. So the code that
 * sets things up also restores them, whoever broke them and however.
 */
#pragma once

#include "dataplane/forwarder/forwarder.h"

struct access_table;
struct reconciler;

/* Call it before any port is read, so that no change falls between. */
int reconciler_open(struct reconciler **opened, struct forwarder *forwarder,
                    struct access_table *access, struct error *error);
void reconciler_close(struct reconciler *reconciler);

/* Installs the plan, and remembers it for reconciling. */
int reconciler_install(struct reconciler *reconciler, const struct spn_plan *plan,
                       struct error *error);
/* Has the forwarder forget learned addresses, and tries again until it has. */
void reconciler_flush(struct reconciler *reconciler);
/* Readable while reconciler_poll has work. */
int reconciler_descriptor(const struct reconciler *reconciler);
void reconciler_poll(struct reconciler *reconciler);
/* To be called after a port was added or removed, or the rules for access ports changed. */
void reconciler_arm_timers(struct reconciler *reconciler);
void reconciler_counters(const struct reconciler *reconciler, dataplane_counter_fn *visit,
                         void *context);
