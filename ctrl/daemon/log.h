/*
 * The daemon's log, on standard error. It never blocks, and works when memory has run out. Each
 * level has its own rate limit, so a flapping neighbour cannot crowd out an error. What is left out
 * is counted in the next line.
 */
#pragma once

#include <syslog.h>

#include "lib/base/rate_limit.h"

enum {
    LOG_BURST = 200,
    LOG_LINES_PER_SECOND = 10,
};

struct log {
    int fd;
    int level;    /* of syslog.h: the least urgent that is written */
    bool journal; /* journald adds the time, and takes the level from a prefix */
    struct rate_limit limits[LOG_DEBUG + 1];
    uint64_t dropped, dropped_total;
};

struct log log_open(int fd, int level);
void log_line(struct log *log, int level, const char *format, ...) PRINTF_LIKE(3);

struct time_text {
    char text[sizeof("2000-01-01T00:00:00.000000Z")];
};

/* A moment on clock_now, as the wall clock would now date it (RFC 3339). */
struct time_text log_time(spn_time moment);
