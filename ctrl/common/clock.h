/* The clock that all timers and measurements use. Setting the date does not move it. */
#pragma once

#include <time.h>

#include "lib/spinney.h"

static inline spn_time clock_now(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (spn_time)now.tv_sec * SPN_SECOND + (spn_time)now.tv_nsec / 1000;
}
