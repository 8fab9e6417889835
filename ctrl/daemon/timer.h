/* libevent's timers in the router's unit of time. */
#pragma once

#include <event2/event.h>
#include <event2/event_struct.h>

#include "lib/spinney.h"

enum {
    TIMER_ROOM = 512, /* two for each client of each server, and as many again for all else */
};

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

/*
 * libevent keeps its running timers in an array that grows and never shrinks. After this, setting
 * one needs no memory, and so cannot fail, while no more than TIMER_ROOM run.
 */
static inline bool timer_make_room(struct event_base *loop)
{
    const struct timeval interval = timer_interval(SPN_SECOND);
    struct event timers[TIMER_ROOM];
    bool made = true;

    for (size_t i = 0; i < TIMER_ROOM; i++) {
        evtimer_assign(&timers[i], loop, NULL, NULL);
        made &= evtimer_add(&timers[i], &interval) == 0;
    }
    for (size_t i = 0; i < TIMER_ROOM; i++)
        evtimer_del(&timers[i]);
    return made;
}
