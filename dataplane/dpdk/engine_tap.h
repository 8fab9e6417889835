/* TAPs that the engine reads and writes. */
#pragma once

#include "dataplane/dpdk/engine.h"
#include "dataplane/port/tap.h"

/* Like tap_open, for a name that the user chose and that may therefore be taken. */
int tap_open_named(struct tap *tap, struct netlink *netlink, const struct tap_settings *settings,
                   struct error *error);
struct nic tap_nic(const struct tap *tap);
/* The interface as it is now. Its index is 0 if the TAP is gone: not open, or deleted by someone.
 */
int tap_read_link(const struct tap *tap, struct netlink *netlink, struct link *link,
                  struct error *error);
bool tap_is_gone(const struct tap *tap, struct netlink *netlink);
/* The frames that the kernel has dropped because the TAP's queue was full. */
uint64_t tap_drops(const struct tap *tap, struct netlink *netlink);
