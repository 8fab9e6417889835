/*
 * net_vhost and net_memif: devices whose far side is another process, met at a Unix socket. They
 * copy each frame to or from shared memory, and so keep no buffers in their queues.
 */
#pragma once

#include "dataplane/base/types.h"

/* Each takes any device string. */

bool is_socket_device(const char *device);
/* Fails for an option that would let a host send frames which cannot be forwarded as they are. */
int socket_device_check_access(const char *device, struct error *error);
/* Whether it connects once, as it starts, and so must be opened anew to meet its server again. */
bool socket_device_dials_once(const char *device);
/*
 * Makes way for the socket of a server, by removing one that a dead process has left. Fails with
 * -ENODEV, and the remedy, while it cannot be made.
 */
int socket_device_prepare(const char *device, struct error *error);
