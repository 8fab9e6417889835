/*
 * Marks the calls that can hold up the event loop for long: those that take the kernel's netlink
 * lock, enter a driver, or wait for a worker. The listener may send hellos meanwhile, from another
 * thread.
 *
 * So between the two marks every port must be fit for port_send, and nothing that it reads may
 * change. Nor may the listener be called. Marks may nest, and on any thread but the loop's do
 * nothing.
 */
#pragma once

#include "dataplane/base/types.h"

/* Says whom to tell, or NULL for nobody. A process has one listener, as it has one EAL. */
void blocking_set_listener(const struct dataplane_listener *listener);

/* `awaited` is a constant that completes "waiting for". */
void blocking_begin(const char *awaited);
/* Leaves errno as it is. */
void blocking_end(void);
