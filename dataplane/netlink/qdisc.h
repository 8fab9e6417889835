/* The queues in which frames wait to leave by a kernel interface. */
#pragma once

#include <stddef.h>
#include <stdint.h>

struct netlink;

/* How many frames the root qdiscs of these interfaces have dropped, as far as can be read. */
uint64_t qdisc_count_drops(struct netlink *netlink, const int *indexes, size_t count);
