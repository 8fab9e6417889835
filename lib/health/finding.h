/* One thing that an operator should know about the network: a fault, or a mere remark. */
#pragma once

#include "lib/base/id.h"
#include "lib/health/inventory.h"

/* In the order in which they are listed. */
enum finding_kind {
    FINDING_NOT_CONVERGED,
    FINDING_LOST_ROUTER,
    FINDING_LOST_LINK,
    FINDING_ALARM,
    FINDING_DATA_PATH,
    FINDING_HELD_OUT,
    FINDING_PORT,
    /* The rest are remarks. */
    FINDING_RESTARTING,
    FINDING_DRAINED,
    FINDING_INTERFACE_DOWN,
    FINDING_HOST,
    FINDING_NO_REPORT,
    FINDING_CUT_SHORT,
    FINDING_NO_SPARE,
    FINDING_KIND_COUNT,
};

static inline bool finding_is_fault(enum finding_kind kind)
{
    return kind < FINDING_RESTARTING;
}

/* Short, stable and hyphenated, such as "lost-link". */
const char *finding_kind_name(enum finding_kind kind);

/* One end of a link. */
struct finding_port {
    spn_id router, neighbor; /* the neighbour is 0 if none was ever heard */
    const char *name;        /* empty if it is not known */
    enum spn_reason reason;  /* why it has no adjacency, if it reports that */
    bool detailed;           /* it reports more than the reason */
};

struct finding {
    enum finding_kind kind;
    const char *cause; /* the name of an alarm or a reason, or NULL */
    VEC(char) text;    /* a sentence with no full stop, and a NUL that `count` leaves out */
    uint64_t since;    /* in seconds since 1970, or 0 if that is not known */
    VEC(spn_id) routers;
    VEC(struct finding_port) ports;
};

/* All that is found, and what it is found from. It lives in the overview's pool. */
struct findings {
    struct overview *overview;
    const struct inventory *inventory;
    spn_time calendar_at_zero; /* microseconds since 1970 when the router's clock read 0 */
    VEC(struct finding *) by_kind[FINDING_KIND_COUNT];
};

/* Of a router that is in the network or once was. NULL if it is not known. */
const char *findings_name(const struct findings *findings, spn_id id);
struct router_label findings_label(const struct findings *findings, spn_id id);

/* For the other files of this folder */

static inline struct pool *findings_pool(const struct findings *findings)
{
    return &findings->overview->graph.pool;
}

/* A moment on the router's clock, in seconds since 1970. */
static inline uint64_t findings_date(const struct findings *findings, spn_time moment)
{
    return (findings->calendar_at_zero + moment) / SPN_SECOND;
}

struct finding *finding_new(struct findings *findings, enum finding_kind kind, uint64_t since);
void finding_add_router(struct findings *findings, struct finding *finding, spn_id id);
/* Adds the ends that are known, and their routers. */
void finding_add_link(struct findings *findings, struct finding *finding,
                      const struct finding_port ends[2]);

/* These add to its text. */
void finding_say(struct findings *findings, struct finding *finding, const char *format, ...)
    PRINTF_LIKE(3);
/* Such as "10.0.0.2 (b) eth1". */
void finding_say_port(struct findings *findings, struct finding *finding,
                      const struct finding_port *port);
/* Such as "the link between 10.0.0.1 (a) eth2 and 10.0.0.2 (b) eth1". */
void finding_say_link(struct findings *findings, struct finding *finding,
                      const struct finding_port ends[2]);
/* The first few of its routers, and how many more there are. */
void finding_say_routers(struct findings *findings, struct finding *finding);
