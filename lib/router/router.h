/*
 * The inside of a router, shared by the files of this folder:
 *
 *   router.c      the driver's calls, and the order of work in a pass (one spn_router_run)
 *   ports.c       ports, and adjacencies that come and go
 *   epoch.c       when epochs start or go stale, and which links belong to one
 *   steps.c       what an epoch does, one step after another
 *   progress.c    whether an epoch is moving, and who keeps it waiting
 *   hold_out.c    whether the network can do without a link that is held out
 *   run.c         steps that run a tree algorithm
 *   switchover.c  steps that change trees: prune, barrier, graft
 *   forwarding.c  the plan in force, and its installation
 *   repair.c      opening a replacement link ahead of the next epoch
 *   basis.c       which links a repair may open
 *   records.c     names and versions, under per-source numbers
 *   report.c      a router's account of its health, which its record carries
 *   beacons.c     frames that take the way of data, and whose should come by which port
 *   data_path.c   on which hop they stop
 *   trace.c       whether this router's reach given others
 *   access.c      access ports, and what the operator is told of them
 *   claims.c      their hellos
 *   election.c    which port of a segment forwards
 *   rank.c        which of two is the better
 *   hosts.c       what a port has learned, which passes to the next
 *   takeover.c    how switches learn that a segment has a new forwarder
 *   restart.c     stopping, and graceful restart
 *   handover.c    what a successor adopts
 *   status.c      what a router shows, and its alarms
 */
#pragma once

#include "lib/base/id.h"
#include "lib/base/plan.h"
#include "lib/base/portset.h"
#include "lib/link/link.h"
#include "lib/router/access.h"
#include "lib/router/basis.h"
#include "lib/router/beacons.h"
#include "lib/router/report.h"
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
    bool owed_resumed;          /* and to be told, if this router is back from a restart */
    bool invited, inviting;     /* this end, and the far one, is ready for an epoch with the link */
    bool cut_link; /* arborescences: the last topology had no other way between its ends */
    enum spn_reason held_out; /* as last reported */
    enum spn_reason down;     /* why it has no adjacency, as last reported */
    bool drained_there;       /* by the neighbour's last answer to an epoch */

    /* The link as it was at the last graft, unless it has been lost since */
    bool grafted;
    struct link_key grafted_key;

    struct inbound_hop hop;
    struct reported_port reported;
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
    STALE_STALLED, /* nothing moves, and no neighbour can be blamed */
};

struct progress {
    spn_time moved_at; /* when this router last knew the epoch to move, here or elsewhere */
    spn_time beat_at;
    spn_time span;              /* the longest way that a beat has come, as a round trip */
    uint32_t beat;              /* the last that it sent or passed on */
    spn_time stalled_at;        /* when it told the neighbours of a stall; 0 while there is none */
    struct spn_portset excused; /* neighbours that have said since that they wait for others */
};

struct epoch {
    struct pool pool;
    struct epoch_id id;
    uint32_t capabilities; /* that it uses, and so every router in it has */
    spn_time joined_at;
    enum stale_reason stale; /* set only by epoch_mark_stale */

    struct spn_portset unanswered, members, children;
    spn_port parent; /* SPN_PORT_NONE at the origin */

    enum spn_step step;
    spn_time step_began;
    struct progress progress;
    VEC(spn_node) resumed; /* routers that are back from a graceful restart since it settled */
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
    bool suspect;           /* the forwarder has been given up on, and has opened nothing since */
    bool faulty;            /* the driver says that it cannot forward */
    bool opening;           /* the plan opens something that the last confirmed one did not */
    bool broken;            /* part of the trees is missing until the next graft */
    bool mid_switchover;    /* pruned and not yet grafted */
    struct damping damping; /* of the faults that the driver reports */
};

enum {
    MAX_REPAIRS = 64, /* between two grafts */
    MAX_BASES = 4,
};

/* A link that one of its ends has closed, and what is known of it (enum repair_news). */
struct lost_link {
    struct epoch_id epoch; /* it is closed under this one, and all before */
    struct link_key key;
    uint8_t news;
};

struct repair {
    struct pool pool;
    /* The epoch of the last graft; number 0 once this router has pruned for one with no basis. */
    struct epoch_id installed;
    struct basis bases[MAX_BASES]; /* of that epoch, and of each that it has pruned for since */
    uint32_t basis_count;

    struct epoch_id since;               /* news under an earlier epoch is out of date */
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
    uint64_t since; /* by the calendar */
    char text[SPN_TEXT_SIZE];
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
    spn_time unsettled_since;
    uint32_t unfinished; /* epochs joined since then */

    struct forwarding forwarding;
    struct repair repair;

    struct pool topology_pool;
    struct spn_topology topology;
    spn_id leader;

    VEC(struct stored_record *) records; /* ascending by id */
    uint64_t record_number;
    bool record_outdated;   /* this router's own must be issued again */
    bool record_superseded; /* the network holds a greater one under this router's id */
    struct reporting reporting;
    struct beacons beacons;
    struct access access;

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
/* Reports why ports have no adjacency, and has the hellos say why a link is avoided. */
void ports_advance(struct spn_router *router);
/* Fills in what is known of the far end, and which end avoids the link. */
void ports_describe_ends(const struct spn_router *router, const struct router_port *port,
                         struct spn_port_status *status);
void ports_drop_all(struct spn_router *router, enum spn_reason reason);
void ports_free(struct spn_router *router);

/* epoch.c */
bool epoch_includes(const struct spn_router *router, const struct router_port *port);
message_handler epoch_receive, epoch_receive_invite;
/* Keeps the first reason, if the epoch is stale already. */
void epoch_mark_stale(struct spn_router *router, enum stale_reason reason);
/* When this router will start an epoch, unless it joins one first. */
spn_time epoch_deadline(const struct spn_router *router);
/* Starts an epoch if one is due. */
void epoch_consider(struct spn_router *router);
/* Whether the epoch has settled, and has lost no link since. */
bool epoch_is_settled(const struct spn_router *router);
/* Whether the epoch has settled, and describes this router's links as they are. */
bool epoch_is_quiet(const struct spn_router *router);
/* Whether this end wants the trees to avoid the link. */
bool epoch_drains(const struct spn_router *router, const struct router_port *port);
/* Frees what the epoch holds. */
void epoch_clear(struct spn_router *router);

/* steps.c */
/* Begins a message of the present step. */
struct writer *steps_draft(struct spn_router *router, uint8_t type);
message_handler steps_receive;
/* Takes as many steps as are possible now. */
void steps_advance(struct spn_router *router);
/* The ports whose neighbours the present step is waiting for. */
struct spn_portset steps_awaited(const struct spn_router *router);

/* progress.c */
/* Takes note that the epoch has moved at this router. */
void progress_note(struct spn_router *router);
/* The same for an epoch that has just been joined, or has just settled. */
void progress_note_join(struct spn_router *router);
void progress_note_settled(struct spn_router *router);
message_handler progress_receive;
/* Acts on a stall. */
void progress_check(struct spn_router *router);
spn_time progress_deadline(const struct spn_router *router);

/* hold_out.c */
void hold_out_advance(struct spn_router *router);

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
struct spn_portset switchover_awaited(const struct spn_router *router);
/* Reports if it can. Returns whether the graft is done. */
bool switchover_advance(struct spn_router *router);

/* forwarding.c */
#define RETRY_INTERVAL (20 * SPN_MS) /* after the forwarder has failed */
/* Installs the plan, unless it is confirmed already or a failure is too recent. */
void forwarding_commit(struct spn_router *router);
/* The same for a plan that has just been given more. */
void forwarding_commit_opening(struct spn_router *router);
void forwarding_close_port(struct spn_router *router, spn_port port);
void forwarding_flush(struct spn_router *router);
/* Returns to transit once the forwarder has worked for long enough. */
void forwarding_advance(struct spn_router *router);
spn_time forwarding_deadline(const struct spn_router *router);
/* Whether other routers' frames should keep away from this one. */
bool forwarding_shuns_transit(const struct spn_router *router);

/* repair.c */
/* Whether repair goes on through this epoch's switchover, which then comes after the survey. */
bool repair_is_steady(const struct spn_router *router);
/* Adds the basis that the survey has brought. */
void repair_note_survey(struct spn_router *router);
/* These two come first in their step, and add the replacements so far to the epoch's `next`. */
void repair_note_prune(struct spn_router *router);
void repair_note_graft(struct spn_router *router);
/* Forgets everything, and opens nothing until the next graft. */
void repair_disarm(struct spn_router *router);
void repair_note_loss(struct spn_router *router, const struct router_port *port,
                      enum spn_reason reason);
/* Tells the network of lost links, once they are confirmed closed. */
void repair_announce(struct spn_router *router);
message_handler repair_receive;

/* records.c */
/* Issues this router's record if it must, and brings new neighbours up to date. */
void records_advance(struct spn_router *router);
/* Drops the records of routers that are not in the topology, and asks for any that are missing. */
void records_reconcile(struct spn_router *router);
void records_clear(struct spn_router *router);
message_handler records_receive, records_receive_ask;
/* NULL if none has arrived. */
const struct record_message *records_find(const struct spn_router *router, spn_id id);
struct router_label records_label(const struct spn_router *router, spn_id id);

/* report.c */
/* Seconds since 1970, or 0 if the driver has no calendar. */
uint64_t report_date(const struct spn_router *router);
/* Has the report written soon, unless an epoch is running. It is written each second anyway. */
void report_note_change(struct spn_router *router);
/* Counts an issue of this router's record against the rate at which events may cause them. */
void report_note_issue(struct spn_router *router);
bool report_is_due(const struct spn_router *router);
/* Appends this router's report, if it makes one. */
void report_write(struct spn_router *router, struct writer *bytes);
/* Acts on what a record asks of other routers. Call it once for each. */
void report_note_record(struct spn_router *router, const struct record_message *record);
/* Whether a neighbour of that router says that it is in a graceful restart. */
bool report_shows_restart(const struct spn_router *router, spn_id id);
void report_forget(struct spn_router *router, spn_id a, spn_id b);

/* beacons.c */
/* Whether this router has beacons and reports at all, and whether it now sends and expects any. */
bool beacons_are_enabled(const struct spn_router *router);
bool beacons_are_on(const struct spn_router *router);
spn_time beacons_interval(const struct spn_router *router);
/* Sends one if it is due. */
void beacons_advance(struct spn_router *router);
/* Brings the sources up to date with an epoch that has settled. */
void beacons_list_sources(struct spn_router *router);
/* NULL unless it is one of them. */
struct beacon_source *beacons_find(const struct spn_router *router, spn_node node);

/* data_path.c */
void data_path_advance(struct spn_router *router);
message_handler data_path_receive_query, data_path_receive_answer;
/* For a port where frames stop. */
void data_path_describe(const struct spn_router *router, const struct router_port *port,
                        char text[SPN_TEXT_SIZE]);

/* trace.c */
#define TRACE_INTERVAL (100 * SPN_MS) /* between beacons */
bool trace_is_running(const struct spn_router *router);
/* The number of the beacon that the record's source asks this router about, or 0. */
uint64_t trace_asked_of(const struct spn_router *router, const struct record_message *record);
/* A record with a question has been stored, or the sources of beacons have changed. */
void trace_look_again(struct spn_router *router);
/* Adds this router's question and its answers to its report. */
void trace_write(struct spn_router *router, const struct report_writer *report);

/* access.c */
void access_advance(struct spn_router *router);
/* Sends a claim on each open port. */
void access_keep_alive(struct spn_router *router);
void access_free(struct spn_router *router);
/* As the driver's `set_access`, with an alarm if it fails. */
int access_set(struct spn_router *router, const struct access_port *port, bool open);
void access_alarm_loop(struct spn_router *router, const struct access_port *port);

/* claims.c */
void claims_send(struct spn_router *router, struct access_port *port, enum claim_kind kind);
/* Of at most CLAIM_MAX_HOSTS. */
void claims_send_hosts(struct spn_router *router, struct access_port *port,
                       const struct spn_host *hosts, size_t count);
/* Shows that one has seen the cookie, without giving it away. */
struct cookie claims_quote(struct cookie cookie);
/* When the port sent the claim that is so quoted, or SPN_NEVER if it sent none. */
spn_time claims_quoted_at(const struct spn_router *router, const struct access_port *port,
                          struct cookie quoted);

/* election.c */
spn_time election_holding_time(const struct spn_router *router);
/* Whether it was within a holding time. 0 is never. */
bool election_is_recent(const struct spn_router *router, spn_time time);
/* Forgets all that is known of the segment. A port that is not just watched must close. */
void election_begin(struct spn_router *router, struct access_port *port);
/* These two are for a closed port, which must then poll anew. */
void election_hinder(const struct spn_router *router, struct access_port *port);
void election_void_old_polls(const struct spn_router *router, struct access_port *port);
void election_doubt(const struct spn_router *router, struct access_port *port);
/* Another port's claim has come in by this one. */
void election_hear(struct spn_router *router, struct access_port *port, const struct claim *claim);
void election_note_return(struct spn_router *router, struct access_port *port, spn_time sent_at);
/* Sends, opens and closes. Returns when it must be called again. */
spn_time election_advance(struct spn_router *router, struct access_port *port);

/* rank.c */
struct rank rank_of(const struct spn_router *router, const struct access_port *port);
int rank_compare(struct rank a, struct rank b);
/* Between closed ports, where there are no ties. */
bool rank_loses_to(const struct spn_router *router, const struct access_port *port,
                   const struct claim *claim);
bool rank_knows_piece(const struct spn_router *router);
/* Whether an open port should resign for the claimant. */
bool rank_yields_to(const struct spn_router *router, const struct access_port *port,
                    const struct claim *claim);
/* Updates the router's share in its ports' ranks, and returns whether that fell. */
bool rank_review(struct spn_router *router);

/* hosts.c */
/* For a port that is about to resign. */
void hosts_pass_on(struct spn_router *router, struct access_port *port);
/* The incumbent's list has come in by a closed port. */
void hosts_hear(const struct spn_router *router, struct access_port *port,
                const struct claim *claim);
/* For a port that has just opened. */
void hosts_take_over(const struct spn_router *router, struct access_port *port);
void hosts_discard(struct access_port *port);

/* takeover.c */
void takeover_note_relief(struct spn_router *router, struct relieved_entry relieved);
/* `before` is the record that it replaces, or NULL. */
void takeover_note_record(struct spn_router *router, const struct record_message *before,
                          const struct record_message *record);
void takeover_advance(struct spn_router *router);
spn_time takeover_deadline(const struct spn_router *router);

/* restart.c */
void restart_advance(struct spn_router *router);
message_handler restart_receive_resumed;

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
