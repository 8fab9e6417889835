/*
 * One port's side of a link: hellos, the adjacency, and the stream that runs over it.
 *
 * link.c holds the state, timers.c decides when to poll a neighbour and when to give it up,
 * receive.c decides what a frame means, transmit.c sends, and far_end.c explains a link to the
 * operator. The router above sees adjacencies come and go through struct link_host.
 */
#pragma once

#include "lib/link/damping.h"
#include "lib/link/far_end.h"
#include "lib/link/loss.h"
#include "lib/link/stream.h"

enum {
    DEFAULT_HELLO_MS = 100,
    DEFAULT_DEAD_MS = 350,
};

/* How long an epoch waits for a neighbour that sends hellos but does not do its part. */
#define STALL_LIMIT (3 * SPN_SECOND)

struct link;

/* A router's place in the network, by which neighbours tell whether they can do without it. */
struct whereabouts {
    spn_id leader;
    enum onward onward;
};

/* What all the links of a router share. The callbacks must not call back into a link. */
struct link_host {
    struct spn_settings settings;
    struct spn_driver driver;
    spn_node node;
    spn_time now, started;
    enum spn_reason refusal;   /* if set, no port may have an adjacency */
    char fault[SPN_TEXT_SIZE]; /* why the forwarder last failed: the cause of SPN_REASON_FAULT */
    uint32_t capabilities;
    struct whereabouts whereabouts;
    bool in_epoch;       /* one is running, so others may be waiting for any neighbour */
    spn_time patience;   /* the longest dead interval that it honours */
    spn_time epoch_time; /* how long the last one took */

    void (*up)(struct link_host *host, const struct link *link);
    /* The adjacency has ended, but one end is only restarting: the port may stay open. */
    void (*held)(struct link_host *host, const struct link *link);
    /* The port must close. */
    void (*lost)(struct link_host *host, const struct link *link, enum spn_reason reason);
};

/* A port of another router, as its hellos describe it. */
struct peer {
    spn_node node;
    uint32_t port_id;
    uint64_t nonce, challenge, serial;
    spn_time dead_interval;
    uint32_t capabilities;
    struct whereabouts whereabouts;
    enum spn_reason unacceptable; /* why its last hello could form no adjacency */
};

/* A reason that holds until a given time. */
struct timed_reason {
    enum spn_reason reason;
    spn_time until;
};

/*
 *   up   held   State
 *   no   no     down: the port is closed, and listens for anyone
 *   yes  no     an adjacency
 *   no   yes    one end is restarting: the port stays as it is, for that neighbour alone
 *   yes  yes    asking for a grace period, or back from one and waiting for the next epoch
 */
struct link {
    struct link_host *host;
    spn_port port;
    struct spn_port_settings settings;
    uint8_t avoidance; /* enum spn_avoidance, which the router keeps up to date for the hellos */

    bool up;
    bool confirmed;      /* the neighbour has shown that it is up too */
    spn_time held_until; /* not 0: one end is in a graceful restart */
    bool asking_grace;
    struct peer peer; /* the neighbour while up or held, and otherwise the last sender */
    spn_time heard_at, peer_changed_at;
    spn_time asked_at;   /* the first poll that it has not answered, or 0 */
    spn_time round_trip; /* at least, in this adjacency or else the last; 0 if unknown */
    struct stream stream;

    struct timed_reason suppression; /* why this end refuses an adjacency */
    struct timed_reason diagnostic;  /* why the far end was last lost or found unacceptable */
    struct timed_reason unusable;    /* why the frames since its last sign of life were dropped */
    struct far_end far_end;
    struct damping damping;
    struct loss_meter loss;
    uint64_t overflows; /* as the driver last gave them */
    spn_time overflows_at;

    uint64_t nonce, challenge, heard, serial; /* as sent: see frame.h */
    uint16_t frame_number;
    spn_time hello_at, polled_at;
    enum spn_reason announced_refusal;
    struct whereabouts announced_whereabouts;
    uint8_t announced_avoidance;

    struct spn_port_counters counters;
};

static inline bool link_has_neighbor(const struct link *link)
{
    return link->up || link->held_until;
}

/* Whether both ends have it. */
static inline bool link_can(const struct link *link, enum spn_capability capability)
{
    return link->host->capabilities & link->peer.capabilities & capability;
}

/* Whether the far end is being heard, with or without an adjacency. */
static inline bool link_is_working(const struct link *link)
{
    return link->damping.working_since != SPN_NEVER;
}

void link_init(struct link *link, struct link_host *host, struct pool *pool, spn_port port);
void link_configure(struct link *link, const struct spn_port_settings *settings);

void link_receive(struct link *link, const uint8_t *bytes, size_t size);
/* Ends the adjacency or the hold if its time is up, or if this end now refuses it. */
void link_check(struct link *link);
/* Sends whatever is due. */
void link_transmit(struct link *link);
/* Sends a hello to the neighbour, if there is one, and leaves the stream alone. */
void link_keep_alive(struct link *link);
/* When link_check or link_transmit next has something to do. */
spn_time link_deadline(const struct link *link);

/* Ends any adjacency or hold, and tells the far end at once. */
void link_drop(struct link *link, enum spn_reason reason);
/* Drops a neighbour that keeps an epoch waiting, and holds it out. */
void link_leave_behind(struct link *link);
/* Asks the neighbour to hold its port. If it agrees `up` turns false, and if not it is lost. */
void link_ask_grace(struct link *link, spn_time until);
/* Holds the port for a neighbour that a predecessor knew. */
void link_adopt(struct link *link, spn_id neighbor, uint32_t port_id, spn_time until);
/* Shortens a hold to the time that a neighbour which is running again needs to show itself. */
void link_expect_return(struct link *link);
/* Ends a hold. A neighbour that is not back is lost. */
void link_release(struct link *link);

/* Why this end would not form an adjacency with anyone. */
enum spn_reason link_refusal(const struct link *link);
/* Whether the link has an adjacency, or would have one if neither end held it out. */
bool link_could_serve(const struct link *link);
/* Why there is no adjacency. */
enum spn_reason link_down_reason(const struct link *link);
/* The port id at the end with the lower node: the same at both ends, and after a restart. */
uint32_t link_tag(const struct link *link);

/* For the other files of this folder */

void link_bring_up(struct link *link);
/* As link_drop, for a caller that knows best how the link has failed. */
void link_fail(struct link *link, enum spn_reason reason, enum failure failure);
/* SPN_REASON_SILENT, unless frames do come and cannot be used. */
enum spn_reason link_why_unheard(const struct link *link);
/* What was heard so far says nothing of how the link works from now on. */
void link_restart_watch(struct link *link);
/* Ends the adjacency and keeps the hold. */
void link_suspend(struct link *link);
/* When to ask a quiet neighbour, or one that owes an answer, for a hello. */
spn_time link_poll_time(const struct link *link);
