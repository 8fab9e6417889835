/* Whether the kernel has the huge pages that PCI devices need. */
#pragma once

#include <stdint.h>

#include "lib/base/error.h"

/*
 * Unless the least is free, in pages of any size, it fails with -ENOMEM and the command that
 * reserves the ample amount.
 */
int hugepages_check(uint32_t least_megabytes, uint32_t ample_megabytes, struct error *error);
