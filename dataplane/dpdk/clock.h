/* A clock that is cheap enough for the worker loop. Its times mean nothing outside the engine. */
#pragma once

#include <rte_cycles.h>

#include "lib/spinney.h"

static inline spn_time engine_clock(void)
{
    return rte_get_timer_cycles() / (rte_get_timer_hz() / SPN_SECOND);
}
