/*
 * Notices a worker that has stopped. Hellos on kernel interfaces do not pass through the workers,
 * so no neighbour would. For the event loop's thread alone.
 */
#pragma once

#include "dataplane/fastpath/fastpath.h"

struct worker;

/* What is known of one worker. A zeroed one is healthy. */
struct stall_watch {
    uint64_t rounds;  /* that it had begun at the last check */
    uint32_t missed;  /* checks in a row that it has not answered */
    uint32_t suspect; /* how many it has yet to answer, after a stall */
    struct error cause;
};

/* Checks every worker, unless that was done within FASTPATH_WATCH_MS. */
void stall_check(struct fastpath *fastpath);
/* Whether the worker was found to have stalled, and has not run since. */
bool worker_is_stalled(const struct worker *worker);
/* A worker that has stalled while awake, and so may hold a FIB and be using any port; or NULL. */
const struct worker *stall_find_stuck(const struct fastpath *fastpath);
