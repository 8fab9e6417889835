/* A node of ghs.c, and what ghs_ties.c needs in order to reuse the steps that it leaves alone. */
#pragma once

#include "lib/tree/ghs_message.h"
#include "lib/tree/run.h"

/* The variables of the paper's appendix. */
struct ghs {
    struct tree_run run; /* `leader` is the highest node heard of so far */
    const struct ghs_variant *variant;

    uint8_t level; /* LN */
    bool finding;  /* SN is Find, and not Found */
    spn_port in_branch, test_edge, best_edge;
    struct link_key name; /* FN */
    struct link_key best_weight;
    struct spn_portset rejected;  /* SE is Rejected here, Branch in `run.branches`, or else Basic */
    struct spn_portset awaited;   /* find-count, as the branches that still owe a Report */
    struct spn_portset connected; /* the links whose Connect was answered, to refuse a second */

    struct spn_portset waiting;    /* the links that have a postponed message */
    struct ghs_message *postponed; /* by link */
};

struct ghs_variant {
    uint8_t fields[GHS_TYPE_COUNT]; /* of each type of message, as a set of ghs_field */
    struct link_key (*weight)(spn_node self, const struct spn_link *link); /* w(j) */
    /* ghs_respond, or a function that answers some messages itself and passes on the rest. */
    int (*respond)(struct ghs *node, spn_port link, const struct ghs_message *message);
    /* Takes the place of sending Report at a node with no in-branch. The paper has no such node. */
    void (*report_at_root)(struct ghs *node);
};

/* Sets up a zeroed node as a fragment of level 0. With no links, the run is then final. */
void ghs_init(struct ghs *node, struct tree_host *host, const struct ghs_variant *variant);
/* The `receive` of every variant. */
int ghs_receive(struct tree_run *run, spn_port link, uint8_t type, struct reader *body);
/* The paper's response to a message. Returns 0, a negative errno, or above 0 if it must wait. */
int ghs_respond(struct ghs *node, spn_port link, const struct ghs_message *message);
void ghs_send(struct ghs *node, spn_port link, struct ghs_message message);
/* Makes the run final, and sends Done on every branch but the in-branch. */
void ghs_halt(struct ghs *node, spn_node highest);

static inline bool ghs_is_basic(const struct ghs *node, spn_port link)
{
    return !run_is_branch(&node->run, link) && !spn_portset_has(&node->rejected, link);
}

static inline bool ghs_found_no_edge(const struct ghs *node)
{
    return link_key_compare(node->best_weight, LINK_KEY_INFINITE) == 0;
}
