/* What each counter counts, for the metrics. */
#pragma once

/* A sentence about the counter of that name in `show counters`, or NULL if there is none. */
const char *counter_help(const char *name);
