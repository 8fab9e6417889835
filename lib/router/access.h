/* What a router keeps of its access ports. election.c has the rules. */
#pragma once

#include "lib/base/rate_limit.h"
#include "lib/wire/claim.h"
#include "lib/wire/message.h"
#include "lib/wire/report.h"

/* The port that was last heard to forward for a segment. Times are 0 for never. */
struct incumbent {
    spn_node node;
    spn_access number;
    struct cookie cookie; /* of its last claim */
    char name[SPN_PORT_NAME_SIZE];
    spn_time heard_at;
    spn_time evident_at; /* or else claims have come back since, as they do while it restarts */
};

/* The hosts that an incumbent listed as it resigned. */
struct inheritance {
    spn_time heard_at;
    size_t count;
    struct spn_host hosts[SPN_MAX_HOSTS];
};

struct access_port {
    spn_access number;
    struct spn_access_settings settings;
    bool open;      /* as its claims say: from before it opens until it is known to be closed */
    bool closing;   /* it is open, and must not be */
    bool watched;   /* somebody else opened it, and it takes no part in elections */
    bool in_doubt;  /* it is open, but was silent for so long that another may have opened */
    bool faces_stp; /* it has heard a BPDU */
    bool relieves;  /* another way has served its segment since it last opened */

    uint8_t polls;       /* in a row, with no objection */
    spn_time due_at;     /* for its next claim, or to open */
    spn_time sent_at;    /* its last claim */
    spn_time retry_at;   /* after a close that failed */
    spn_time fresh_from; /* a claim that it sent before then means nothing if it comes back */
    spn_time asked_at;   /* when it last asked the incumbent to resign, until that has */
    spn_time granted_at; /* when it sent the request that was granted, until that comes back */
    spn_time settles_at; /* a standby has until then to act on a drain */
    spn_time opened_at, returned_at, outranked_at, failed_at;
    spn_time hindered_at; /* when it last had to poll anew for a cause of its own */
    spn_time
        relieved_at; /* the last of its claims for whose silence another port has relieved it */
    struct incumbent incumbent;
    struct inheritance *inheritance; /* or NULL */
    struct relieved_entry relieved;  /* when it last opened; zeroed if nobody had fallen silent */
    bool resigning;                  /* it is closing of its own accord */
    bool superseded;                 /* another port says that it has relieved this one */

    enum claim_kind reply; /* that it owes, or 0 */
    struct cookie quoted;  /* in its next request or resignation */

    /* As last reported */
    enum spn_reason reason;
    spn_id instead;
};

/* The size of this router's piece of the network, as of the last epoch that settled. */
struct piece {
    uint16_t routers;
    uint16_t before_split; /* what routers in other pieces may believe until `split_until` */
    spn_time split_until;
};

/* That hosts are now behind other routers, for one kind of cause. */
struct move_news {
    bool untold;   /* it has happened here, and the network has yet to hear */
    bool heard;    /* of anywhere, since the last pass */
    uint32_t told; /* how often this router has said so, which its report shows */
    struct rate_limit limit;
};

struct access {
    struct access_port **ports; /* by number; may have gaps */
    spn_access port_count;
    uint32_t openings_left; /* before the driver has read its queues again */
    uint32_t doubts;        /* ports that are in doubt */
    spn_time due_at;        /* no port needs attention before then */
    uint8_t secret[16];     /* of the cookies */
    bool sound;
    struct piece piece;

    struct move_news takeovers, stp_changes;
    spn_time repeat_until; /* an epoch that begins before then may have lost announcements */
    struct epoch_id settled_in;
    spn_time grafted_by; /* when that epoch will have reached the other routers too */
    bool repeats;        /* it has announced before then */
};

/* Declares `each` as each of a router's access ports in turn. */
#define ACCESS_PORT_EACH(each, router)                                                 \
    for (struct access_port * (each) = access_port_from(&(router)->access, 0); (each); \
         (each) = access_port_from(&(router)->access, (each)->number + 1))

static inline struct access_port *access_port_from(const struct access *access, uint32_t number)
{
    for (; number < access->port_count; number++)
        if (access->ports[number])
            return access->ports[number];
    return NULL;
}

/* NULL if there is no port of that number. */
static inline struct access_port *access_find(const struct access *access, spn_access number)
{
    return number < access->port_count ? access->ports[number] : NULL;
}
