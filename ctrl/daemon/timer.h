/* libevent's timers in the router's unit of time. */
#pragma once

#include <event2/event.h>

#include "lib/spinney.h"

static inline struct timeval timer_interval(spn_time span)
{
    return (struct timeval){(time_t)(span / SPN_SECOND), (suseconds_t)(span % SPN_SECOND)};
}

/* Replaces any earlier setting. */
static inline void timer_set(struct event *timer, spn_time delay)
{
    const struct timeval interval = timer_interval(delay);

    evtimer_add(timer, &interval);
}

/* Leaves a timer that is already running as it is. */
static inline void timer_start(struct event *timer, spn_time delay)
{
    if (!event_pending(timer, EV_TIMEOUT, NULL))
        timer_set(timer, delay);
}
