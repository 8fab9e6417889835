/* tc filters: u32 with mirred actions, and the odd BPF program. Other priorities are not ours. */
#pragma once

#include <linux/filter.h>
#include <linux/pkt_cls.h>
#include <net/if.h>

#include "dataplane/netlink/netlink.h"

enum filter_priority {
    PRIORITY_SET_PRIORITY = 83, /* on a control TAP: gives frames the priority of control traffic */
    PRIORITY_CONTROL,           /* from a port to its control TAP, and back */
    PRIORITY_DATA,              /* from a port to the fast path's TAP, and back */
    PRIORITY_TREES,             /* the tc forwarder */
    PRIORITY_OWN_CONTROL,       /* on the way out of a port: lets our control frames pass */
    PRIORITY_GUARD,             /* on the way out of a port: drops all other control frames */
    PRIORITY_CLEAR_STAMP = PRIORITY_SET_PRIORITY, /* before the trees */
    PRIORITY_SET_PORT = PRIORITY_CONTROL,         /* on the tc forwarder's veths */
    PRIORITY_FIRST = PRIORITY_SET_PRIORITY,
    PRIORITY_LAST = PRIORITY_GUARD,
};

enum {
    FILTER_MAX_KEYS = 8,
    FILTER_MAX_TARGETS = TCA_ACT_MAX_PRIO,
    FILTER_TARGET_OTHER = -1, /* read for an action that is not as we write them */
};

struct filter_place {
    int index; /* of the interface */
    enum filter_priority priority;
};

/* Offsets count from the network header. Handles are u32's table:bucket:node. */
struct filter {
    uint32_t handle;
    uint16_t protocol;

    /* A hash table */
    uint32_t buckets;

    /* Or a match, with where the frame goes next */
    struct tc_u32_key keys[FILTER_MAX_KEYS];
    uint32_t key_count;
    char from[IFNAMSIZ]; /* the interface by which the frame came in, if that matters */
    uint32_t table;      /* the handle of a table to search, in the bucket that `hash` picks */
    struct tc_u32_key hash;
    int targets[FILTER_MAX_TARGETS]; /* interfaces that each send a copy */
    uint32_t target_count;

    /* Or a BPF program, classic or loaded, which gives the verdict. It is not read back. */
    struct sock_fprog classic;
    int program;
};

/* Matches frames that have the ethertype of `frame`, and after it the bits that `mask` selects. */
struct filter filter_matching(const void *frame, const void *mask, size_t size);
/* Whether two filters do the same, wherever they are. */
bool filter_equal(const struct filter *a, const struct filter *b);

/* Gives the interface a clsact qdisc, unless it has that or an ingress qdisc. */
int filter_prepare(struct netlink *netlink, int index, struct error *error);
/* Removes our filters, and the qdisc if that leaves it empty. */
int filter_withdraw(struct netlink *netlink, int index, struct error *error);
/* Fails with -EEXIST if any of our priorities is in use. */
int filter_check_vacant(struct netlink *netlink, int index, struct error *error);

/* These queue a request, for netlink_commit. A replacement changes only the targets. */
void filter_queue_add(struct netlink *netlink, struct filter_place place,
                      const struct filter *filter);
void filter_queue_replace(struct netlink *netlink, struct filter_place place,
                          const struct filter *filter);
void filter_queue_delete(struct netlink *netlink, struct filter_place place, uint32_t handle);

typedef int filter_visit_fn(void *context, const struct filter *filter, struct error *error);
int filter_each(struct netlink *netlink, struct filter_place place, filter_visit_fn *visit,
                void *context, struct error *error);
/* Removes all that the interface has at that priority. */
int filter_clear(struct netlink *netlink, int index, enum filter_priority priority,
                 struct error *error);
/* Makes `filter` the only one at that priority, with filter_prepare. Changes nothing if it is. */
int filter_ensure(struct netlink *netlink, int index, enum filter_priority priority,
                  const struct filter *filter, struct error *error);
