/* Whether the kernel has the huge pages that PCI devices need. It needs no DPDK. */
#pragma once

#include <stdint.h>

#include "lib/base/error.h"

enum hugepage_count {
    HUGEPAGES_FREE,
    HUGEPAGES_RESERVED, /* also those in use, for when the daemon may be running */
};

/* Fails with -ENOMEM and the command that reserves enough. Pages of every size count. */
int hugepages_check(uint32_t megabytes, enum hugepage_count counted, struct error *error);
