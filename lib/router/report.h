/* What a router keeps in order to write its report. */
#pragma once

#include "lib/wire/report.h"

/* What the last report said of a port. */
struct reported_port {
    bool troubled, forgotten;
    bool hearing;   /* frames came, whether or not they could be used */
    uint64_t since; /* by the calendar: when `troubled` last changed, or 0 before any report */
    uint32_t tag;
    spn_id neighbor; /* the last that was heard, perhaps by an earlier run */
};

struct reporting {
    spn_time due_at;      /* when the report is next written, to see whether it has changed */
    spn_time quiet_until; /* the earliest time for which an event may set `due_at` */
    spn_time full_at;     /* a token bucket of issues, kept as the time when it is full again */

    char (*remarks)[SPN_TEXT_SIZE];
    size_t remark_count;

    struct trace_entry trace;
    spn_time trace_until;
    bool may_be_traced; /* false only while no source of beacons asks about this router */

    struct forget_entry forget;
    bool forgetting; /* the next report carries that */
};
