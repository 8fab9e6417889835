/*
 * The inside of a router, shared by the files of this folder:
 *
 *   router.c      the driver's calls, and the order of work in a pass (one spn_router_run)
 *   ports.c       ports, and adjacencies that come and go
 *   epoch.c       when epochs start or go stale, and which links belong to one
 *   steps.c       what an epoch does, one step after another
 *   run.c         steps that run a tree algorithm
 *   switchover.c  steps that change trees: prune, barrier, graft
 *   forwarding.c  the plan in force, and its installation
 *   repair.c      opening a replacement link ahead of the next epoch
 *   records.c     names and versions, under per-source numbers
 *   restart.c     stopping, and graceful restart
 *   handover.c    what a successor adopts
 *   status.c      what a router shows, and its alarms
 */
#pragma once

#include "lib/base/plan.h"
#include "lib/base/portset.h"
#include "lib/link/link.h"
#include "lib/router/stats.h"
#include "lib/router/topology.h"
#include "lib/tree/tree.h"
#include "lib/wire/message.h"

struct router_port {
    struct link link;
    struct epoch_id peer_epoch; /* the epoch that the neighbour's messages now belong to */
    struct spn_link snapshot;   /* the link as the current epoch sees it */
    spn_port run_link;          /* its number in the current run */
    bool owed_records;          /* the neighbour is new, and has yet to be sent all records */

    /* The link as it was at the last graft, unless it has been lost since */
    bool grafted;
    struct link_key grafted_key;
};

/* A message for a step that has not begun here. */
struct early_message {
    spn_port port;
    enum spn_step step;
    uint8_t type;
    struct reader body;
};

struct run {
    struct pool pool;
    struct tree_host host;
    const struct tree_algorithm *algorithm;
    struct tree_run *state;
    struct spn_portset members;
    spn_port *ports;             /* by link */
    struct message_stats *stats; /* part of the epoch's */
};

struct barrier {
    struct spn_portset awaited; /* children that have not reported */
    bool reported, grafted;
    bool changed;      /* some plan at or below this router did */
    bool missed_graft; /* the last switchover's graft, which may have ordered a flush, never came */
};

/* Why an epoch no longer fits the network. A stale epoch takes no step, and the next must start. */
enum stale_reason {
    STALE_NONE,
    STALE_LINK_LOST,
    STALE_NEIGHBOR_RESTARTING,
    STALE_RESTARTED, /* it is the predecessor's, and the neighbours are back or given up */
    STALE_OUT_OF_MEMORY,
};

struct epoch {
    struct pool pool;
    struct epoch_id id;
    spn_time joined_at;
    enum stale_reason stale; /* set only by epoch_mark_stale */

    struct spn_portset unanswered, members, children;
    spn_port parent; /* SPN_PORT_NONE at the origin */

    enum spn_step step;
    VEC(struct early_message) early;
    struct run run;
    struct spn_plan next; /* the last run's trees */
    struct barrier barrier;
    struct epoch_stats stats;
};

struct forwarding {
    struct spn_plan plan;
    bool confirmed;                /* the driver has installed it */
    spn_time retry_at, give_up_at; /* the first is 0 unless the last try failed */
    bool broken;                   /* part of the trees is missing until the next graft */
    bool mid_switchover;           /* pruned and not yet grafted */
};

enum {
    MAX_REPAIRS = 16, /* of one tree */
};

/* A lost link of the shared tree, and what is known of it (enum repair_news). */
struct lost_link {
    struct link_key key;
    uint8_t news;
};

struct repair {
    struct epoch_id epoch; /* the one that is installed; number 0 once a later one has pruned */
    replacement_list replacements;
    struct lost_link known[MAX_REPAIRS]; /* the neighbours have been told */
    struct lost_link own[MAX_REPAIRS];   /* lost here, and not yet confirmed closed */
    uint32_t known_count, own_count;
    spn_time head_start_until; /* this router starts no epoch before then */
};

enum lifecycle {
    LIFECYCLE_ADOPTING, /* waiting for a predecessor's neighbours */
    LIFECYCLE_RUNNING,
    LIFECYCLE_ASKING_GRACE,
    LIFECYCLE_HANDED_OVER,
    LIFECYCLE_CLOSING,
};

struct alarm {
    spn_time until; /* 0 while it is off */
    char text[128];
};

struct spn_router {
    struct link_host host;
    struct budget budget;
    struct pool pool;
    struct writer draft; /* the message that is about to be sent */

    struct router_port **ports; /* by number; may have gaps */
    spn_port port_count;

    enum lifecycle lifecycle;
    spn_time stop_by, grace_until;

    struct epoch epoch;
    bool costs_changed;     /* or a drain did, since the epoch began */
    spn_time next_epoch_at; /* SPN_NEVER unless gains are being batched */
    spn_time holdoff_until; /* no gain starts an epoch before then */

    struct forwarding forwarding;
    struct repair repair;

    struct pool topology_pool;
    struct spn_topology topology;
    spn_id leader;

    VEC(struct stored_record *) records; /* ascending by id */
    uint64_t record_number;
    bool record_outdated;   /* this router's own must be issued again */
    bool record_superseded; /* the network holds a greater one under this router's id */

    struct alarm alarms[SPN_ALARM_COUNT];
    struct spn_counters counters;
};

/* Declares `each` as each of a router's ports in turn. */
#define ROUTER_PORT_EACH(each, router)                                      \
    for (struct router_port * (each) = router_port_from(router, 0); (each); \
         (each) = router_port_from(router, (each)->link.port + 1))

static inline struct router_port *router_port_from(const struct spn_router *router, uint32_t number)
{
    for (; number < router->port_count; number++)
        if (router->ports[number])
            return router->ports[number];
    return NULL;
}

/* NULL if the router has no port of that number. */
static inline struct router_port *router_find_port(const struct spn_router *router, spn_port number)
{
    return number < router->port_count ? router->ports[number] : NULL;
}

static inline enum spn_tree router_tree(const struct spn_router *router)
{
    return spn_algorithm_tree(router->host.settings.algorithm);
}

/* Handlers return 0, or a negative errno that costs the neighbour its adjacency. */
typedef int message_handler(struct spn_router *router, struct router_port *port,
                            struct reader *body);

/* router.c */
/* Begins a message, which router_send can then send any number of times. */
struct writer *router_draft(struct spn_router *router);
void router_send(struct spn_router *router, struct router_port *port, enum message_type type);
/* To every neighbour but `except`, which may be NULL. */
void router_flood(struct spn_router *router, const struct router_port *except,
                  enum message_type type);
/* Puts on the wire now what would otherwise wait for the end of the pass. */
void router_transmit(struct spn_router *router);
/* Ends the adjacency with a neighbour whose message failed with `cause`. */
void router_reject(struct spn_router *router, struct router_port *port, int cause);

/* ports.c */
void ports_listen(struct spn_router *router);
void ports_drop_all(struct spn_router *router, enum spn_reason reason);
void ports_free(struct spn_router *router);

/* epoch.c */
bool epoch_includes(const struct spn_router *router, const struct router_port *port);
message_handler epoch_receive;
/* Keeps the first reason, if the epoch is stale already. */
void epoch_mark_stale(struct spn_router *router, enum stale_reason reason);
/* When this router will start an epoch, unless it joins one first. */
spn_time epoch_deadline(const struct spn_router *router);
/* Starts an epoch if one is due. */
void epoch_consider(struct spn_router *router);
/* Whether the epoch has settled, and describes this router's links as they are. */
bool epoch_is_quiet(const struct spn_router *router);
/* Frees what the epoch holds. */
void epoch_clear(struct spn_router *router);

/* steps.c */
/* Begins a message of the present step. */
struct writer *steps_draft(struct spn_router *router, uint8_t type);
message_handler steps_receive;
/* Takes as many steps as are possible now. */
void steps_advance(struct spn_router *router);

/* run.c */
void run_begin(struct spn_router *router, enum spn_algorithm algorithm,
               const struct spn_portset *ports);
int run_receive(struct spn_router *router, struct router_port *port, uint8_t type,
                struct reader *body);
/* Makes the trees of a final run the epoch's `next` plan. */
void run_take_plan(struct spn_router *router);
void run_clear(struct spn_router *router);

/* switchover.c */
void switchover_begin(struct spn_router *router);
int switchover_receive(struct spn_router *router, struct router_port *port, uint8_t type,
                       struct reader *body);
/* Reports if it can. Returns whether the graft is done. */
bool switchover_advance(struct spn_router *router);

/* forwarding.c */
/* Installs the plan, unless it is confirmed already or a failure is too recent. */
void forwarding_commit(struct spn_router *router);
void forwarding_close_port(struct spn_router *router, spn_port port);
void forwarding_flush(struct spn_router *router);

/* repair.c */
/* Begins to repair the shared tree that has just been grafted. */
void repair_arm(struct spn_router *router);
void repair_disarm(struct spn_router *router);
/* Works out this router's replacements from the topology. */
void repair_prepare(struct spn_router *router);
void repair_note_loss(struct spn_router *router, const struct router_port *port,
                      enum spn_reason reason);
/* Tells the network of lost tree links, once they are confirmed closed. */
void repair_announce(struct spn_router *router);
message_handler repair_receive;

/* records.c */
/* Issues this router's record if it must, and brings new neighbours up to date. */
void records_advance(struct spn_router *router);
/* Drops the records of routers that are not in the topology, and asks for any that are missing. */
void records_reconcile(struct spn_router *router);
void records_clear(struct spn_router *router);
message_handler records_receive, records_receive_ask;

/* restart.c */
void restart_advance(struct spn_router *router);

/* status.c */
void status_emit(struct spn_router *router, struct spn_event event);
/* For `duration`, which may be SPN_NEVER. */
void alarm_raise(struct spn_router *router, enum spn_alarm alarm, spn_time duration,
                 const char *format, ...) PRINTF_LIKE(4);
void alarm_clear(struct spn_router *router, enum spn_alarm alarm);
/* Clears alarms that have lapsed, and returns when the next will. */
spn_time alarm_expire(struct spn_router *router);

/* How long an alarm about a passing event stays on. */
#define ALARM_DURATION (60 * SPN_SECOND)
