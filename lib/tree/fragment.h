/*
 * What both forms of Gallager, Humblet and Spira's algorithm share: a node's part in its
 * fragment's search for the best outgoing link. They differ in how fragments then combine.
 */
#pragma once

#include "lib/tree/key.h"
#include "lib/tree/run.h"

enum ghs_type {
    GHS_CONNECT,
    GHS_INITIATE,
    GHS_TEST,
    GHS_ACCEPT,
    GHS_REJECT,
    GHS_REPORT,
    GHS_CHANGE_ROOT,
    GHS_DONE,
    /* The form for equal weights adds these. */
    GHS_WANTED,
    GHS_CANCEL,
    GHS_CANCELLED,
    GHS_TYPE_COUNT,
};

#define GHS_MESSAGE_NAMES \
    "connect", "initiate", "test", "accept", "reject", "report", "change-root", "done"

/* The fields that a type of message can have, in their order on the wire. */
enum ghs_field {
    GHS_LEVEL = 1 << 0,
    GHS_KEY = 1 << 1,
    GHS_WEIGHT = 1 << 2, /* of the key, `weight` alone */
    GHS_NAME = 1 << 3,   /* of the key, `low` alone */
    GHS_TOP = 1 << 4,
    GHS_FLAG = 1 << 5,
};

struct ghs_message {
    enum ghs_type type;
    uint8_t level;
    struct link_key key; /* a fragment's name, or the best link in a Report */
    spn_node top;
    bool flag;
};

enum {
    GHS_POSTPONE = 1, /* a handler's answer, besides 0 and a negative errno */
};

struct fragment;

struct ghs_form {
    uint8_t fields[GHS_TYPE_COUNT];
    struct link_key (*key_of)(spn_node self, const struct spn_link *link);
    /* Handles the form's own messages, and passes the others to fragment_handle. */
    int (*handle)(struct fragment *node, spn_port link, const struct ghs_message *message);
    /* Called when this node and its children have finished the search. */
    void (*report)(struct fragment *node);
};

struct fragment {
    struct tree_run run; /* `leader` is the highest node heard of so far */
    const struct ghs_form *form;

    uint8_t level;
    struct link_key name;
    spn_port parent; /* the paper's in-branch */
    struct spn_portset rejected;

    bool finding;
    spn_port testing;
    struct spn_portset awaited; /* the children that have yet to report */
    struct link_key best;
    spn_port best_link;

    struct spn_portset waiting;    /* the links that have a postponed message */
    struct ghs_message *postponed; /* by link */
};

/* A fragment of one node, whose `best_link` is its lightest. With no links the run is final. */
void fragment_start(struct fragment *node, struct tree_host *host, const struct ghs_form *form);
/* The `receive` of both forms. */
int fragment_receive(struct tree_run *run, spn_port link, uint8_t type, struct reader *body);
int fragment_handle(struct fragment *node, spn_port link, const struct ghs_message *message);
void fragment_send(struct fragment *node, spn_port link, struct ghs_message message);

/* Takes the level, name and state of an Initiate, passes it on, and begins the search. */
int fragment_enter(struct fragment *node, spn_port parent, const struct ghs_message *initiate);
/* Makes the link a branch, and the fragment behind it a part of this one. */
void fragment_absorb(struct fragment *node, spn_port link);
/* Sends Report to the parent. */
void fragment_report(struct fragment *node);
/* Makes the run final, and tells the children. */
void fragment_halt(struct fragment *node, spn_node top);

static inline bool fragment_is_basic(const struct fragment *node, spn_port link)
{
    return !spn_portset_has(&node->run.branches, link) && !spn_portset_has(&node->rejected, link);
}

/* Whether the search found no outgoing link. */
static inline bool fragment_is_whole(const struct fragment *node)
{
    return link_key_compare(node->best, LINK_KEY_INFINITE) == 0;
}
