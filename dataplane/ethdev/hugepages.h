/* Whether the kernel has the huge pages that PCI devices need. */
#pragma once

#include <stdint.h>

#include "lib/base/error.h"

/* Fails with -ENOMEM and the command that reserves enough. Free pages of every size count. */
int hugepages_check(uint32_t megabytes, struct error *error);
