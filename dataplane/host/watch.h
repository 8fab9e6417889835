/*
 * Inspects the host for a running dataplane, and tells its listener when the warnings change.
 *
 * An inspection follows each change that the kernel announces, and comes every few seconds for the
 * rest. Each runs on a thread of its own, so the loop never waits for it. The pauses grow with its
 * cost, which bounds its share of a core however large the firewall is.
 */
#pragma once

#include "dataplane/port/runtime.h"

struct host_watch;

/* If the listener takes no warnings, this yields NULL, which the others accept. */
int host_watch_open(struct host_watch **opened, const struct runtime *runtime, struct error *error);
void host_watch_close(struct host_watch *watch);
/* For a change of the ports, or of anything else that the kernel does not announce. */
void host_watch_soon(struct host_watch *watch);
