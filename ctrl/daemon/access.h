/*
 * The daemon's side of access ports. The dataplane finds and numbers them, and the router elects
 * those that forward. In between, the daemon adds what the configuration and the operator say.
 */
#pragma once

#include <jansson.h>

#include "dataplane/base/types.h"
#include "lib/base/rate_limit.h"

struct daemon;

/* What the log can say of an access port. */
enum access_news {
    NEWS_NONE,
    NEWS_OPEN,
    NEWS_OPEN_AGAIN, /* though the operator was told that its cable could be pulled */
    NEWS_STANDBY,
    NEWS_NO_CARRIER,
    NEWS_MISSING,
    NEWS_UNDECIDED,
    NEWS_LOOP,
    NEWS_FAULT,
    NEWS_COUNT,
};

struct access_watch {
    struct rate_limit events;
    struct spn_event held; /* the latest event, if it has yet to be queued */
    bool holding;
    enum access_news told, news; /* in the log already, and found by the running review */
    spn_time listening_since;    /* as the reviews have seen it, or 0 */
};

struct daemon_access {
    struct access_state state; /* its name is empty while the number is free */
    uint16_t priority;
    bool drained;
    bool relieved;        /* since it was drained, it has been seen closed */
    bool added;           /* to the router, which only a lack of memory prevents */
    struct error failure; /* of the last attempt to add, open or close it; or empty */
    uint64_t claims_sent, claims_received, openings;
    struct access_watch watch;
};

struct access_ports {
    struct daemon_access *ports; /* SPN_MAX_ACCESS of them */
    spn_access end;              /* no number from here on has ever been used */
    struct rate_limit reviews;   /* of those that write to the log */
};

/* Declares `each` as each access port in turn. */
#define ACCESS_EACH(each, table)                                                                 \
    for (struct daemon_access * (each) = (table)->ports; (each) < (table)->ports + (table)->end; \
         (each)++)                                                                               \
        if (*(each)->state.name)

enum {
    NAME_LIST_LENGTH = 4,
};

/* The first few of some names, for a message. */
struct name_list {
    uint32_t count;
    char text[NAME_LIST_LENGTH * (IFNAMSIZ + sizeof(", ")) + sizeof(" and more")];
};

/* access_ports.c */

/* As dataplane_listener.access. */
void access_ports_report(struct daemon *daemon, spn_access number,
                         const struct access_state *state);
/* Tells the router, if there is one yet, how the port is now. */
int access_ports_update(struct daemon *daemon, struct daemon_access *port);
/* Likewise for all, once there is a router or a new configuration. */
int access_ports_update_all(struct daemon *daemon);
/* Closes all but those that were added by hand, whatever the router has done. */
int access_ports_close_all(struct daemon *daemon, struct error *error);
/* By its name, or by that as it is printed. NULL if there is none. */
struct daemon_access *access_ports_find(const struct daemon *daemon, const char *name);
struct spn_access_status access_ports_status(const struct daemon *daemon,
                                             const struct daemon_access *port);
/* What the reason leaves unsaid, or "". */
const char *access_ports_detail(const struct daemon_access *port,
                                const struct spn_access_status *status);
/* Whether the election is over for each port that the configuration lists. */
bool access_ports_have_settled(const struct daemon *daemon);
void name_list_add(struct name_list *list, const char *name);

/* access_watch.c: events and the log */

/* Queues the router's event about an access port, now or later. */
void access_watch_event(struct daemon *daemon, const struct spn_event *event);
/* Has the ports reviewed before long. */
void access_watch_soon(struct daemon *daemon);
/* For TIMER_ACCESS. */
void access_watch_review(struct daemon *daemon);

/* access_drain.c */

/* These two tell the router but do not run it. */
void access_drain_set(struct daemon *daemon, struct daemon_access *port, bool drained);
void access_drain_set_all(struct daemon *daemon, bool drained);
bool access_drain_is_held(const struct daemon *daemon);
/* Once it has settled: fails, saying why, unless the port's cable can be pulled. */
int access_drain_check(struct daemon *daemon, const char *name, struct error *error);
/* For a drained router. Adds one warning for all that still forward, and returns their number. */
uint32_t access_drain_list_open(const struct daemon *daemon, json_t *warnings);
/* For the handover: the names of those that are drained. */
json_t *access_drain_save(const struct daemon *daemon);
void access_drain_restore(struct daemon *daemon, const json_t *names);

/* show_access.c */

json_t *show_access(const struct daemon *daemon);
json_t *show_access_counters(const struct daemon *daemon);
/* Adds the numbers of access ports to the result of show_status. */
void show_access_totals(const struct daemon *daemon, json_t *status);
