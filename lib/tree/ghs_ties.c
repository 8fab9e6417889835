/*
 * The modification for equal weights that Gallager, Humblet and Spira (1983) sketch at the end of
 * section 3. They give no protocol, so Wanted, Cancel and Cancelled are our own. This file has the
 * steps of their appendix that change, and the rest are those of ghs.c.
 *
 * With equal weights, fragments of one level can choose each other in a cycle, and no two need
 * choose the same link. So a fragment has a root in place of a core, and is named by a node. The
 * paper cancels the Connect from F to F' if (1) they have one level and F > F', (2) a fragment of
 * that level with a lesser name has sent Connect to F, and (3) Initiate has not been sent back.
 * F then rises a level and absorbs those that wait for it. Every cycle has a greatest name, so
 * every cycle is broken. The tree has the least weight, but which of several it is depends on
 * timing.
 */
#include "lib/tree/ghs.h"

struct ghs_ties {
    struct ghs node;            /* its name is a node, kept in the key's `low` */
    spn_port connect_edge;      /* the link of our unanswered Connect */
    bool wanted;                /* condition 2 holds */
    bool cancelling;            /* Cancel has been sent */
    struct spn_portset held;    /* the links with an unanswered Connect of this level */
    struct spn_portset greater; /* those of them whose name is greater than ours: condition 1 */
};

static const struct ghs_variant equal_weights;
static void change_root(struct ghs_ties *ties, spn_port link);

/* Only the far end can judge conditions 1 and 3, so the root asks it. */
static void try_cancel(struct ghs_ties *ties)
{
    if (ties->connect_edge == SPN_PORT_NONE || !ties->wanted || ties->cancelling)
        return;
    ties->cancelling = true;
    ghs_send(&ties->node, ties->connect_edge, (struct ghs_message){.type = GHS_CANCEL});
}

/* Tells the root of condition 2. If it has just moved towards `from`, Change-root does that. */
static void set_wanted(struct ghs_ties *ties, spn_port from)
{
    struct ghs *node = &ties->node;

    if (!ties->wanted && node->in_branch != SPN_PORT_NONE && node->in_branch != from)
        ghs_send(node, node->in_branch, (struct ghs_message){GHS_WANTED, .level = node->level});
    ties->wanted = true;
    try_cancel(ties);
}

/* (1) and (2). A node begins as the root of a fragment that is named after it. */
static struct tree_run *start(struct tree_host *host)
{
    struct ghs_ties *ties = POOL_NEW(host->pool, struct ghs_ties, 1);

    ghs_init(&ties->node, host, &equal_weights);
    ties->node.name.low = host->site.node;
    if (!ties->node.run.final)
        change_root(ties, RUN_LIGHTEST_LINK);
    return &ties->node.run;
}

/* (3) Connect. One of our own level is held until we rise, or until its sender cancels it. */
static int on_connect(struct ghs_ties *ties, spn_port link, const struct ghs_message *message)
{
    struct ghs *node = &ties->node;

    if (message->level > node->level || spn_portset_has(&ties->held, link))
        return -EBADMSG;
    if (message->level < node->level)
        return ghs_is_basic(node, link) ? ghs_respond(node, link, message) : -EBADMSG;
    portset_add(&ties->held, link);
    if (message->key.low > node->name.low)
        portset_add(&ties->greater, link);
    else
        set_wanted(ties, SPN_PORT_NONE);
    return 0;
}

/* (4) Initiate. The links with a held Connect become branches, so it answers those too. */
static int on_initiate(struct ghs_ties *ties, spn_port link, const struct ghs_message *message)
{
    struct ghs *node = &ties->node;

    if (link != ties->connect_edge && link != node->in_branch)
        return -EBADMSG;
    if (link != SPN_PORT_NONE)
        portset_add(&node->run.branches, link);
    node->run.branches = portset_or(node->run.branches, ties->held);
    ties->held = ties->greater = (struct spn_portset){0};
    ties->connect_edge = SPN_PORT_NONE;
    ties->wanted = ties->cancelling = false;
    return ghs_respond(node, link, message);
}

/* (9) and (10). The root decides alone what the two ends of a core decide together. */
static void report_at_root(struct ghs *node)
{
    if (ghs_found_no_edge(node))
        ghs_halt(node, node->run.leader);
    else
        change_root(CONTAINER_OF(node, struct ghs_ties, node), node->best_edge);
}

/* (11) Procedure change-root. The Connect may yet be cancelled, so its link stays basic. */
static void change_root(struct ghs_ties *ties, spn_port link)
{
    struct ghs *node = &ties->node;

    node->best_edge = SPN_PORT_NONE;
    if (run_is_branch(&node->run, link)) {
        node->in_branch = link;
        ghs_send(node, link, (struct ghs_message){GHS_CHANGE_ROOT, .flag = ties->wanted});
        return;
    }
    node->in_branch = SPN_PORT_NONE;
    ties->connect_edge = link;
    ghs_send(node, link, (struct ghs_message){GHS_CONNECT, node->level, .key = node->name});
    try_cancel(ties);
}

/* (12) Change-root. */
static int on_change_root(struct ghs_ties *ties, spn_port link, bool wanted)
{
    if (link != ties->node.in_branch || ties->node.finding || ties->node.best_edge == SPN_PORT_NONE)
        return -EBADMSG;
    ties->wanted |= wanted;
    change_root(ties, ties->node.best_edge);
    return 0;
}

static int on_wanted(struct ghs_ties *ties, spn_port link, uint8_t level)
{
    if (!run_is_branch(&ties->node.run, link))
        return -EBADMSG;
    if (level == ties->node.level)
        set_wanted(ties, link);
    return 0;
}

/* A Cancel that is not granted needs no answer, because Initiate has left or will. */
static int on_cancel(struct ghs_ties *ties, spn_port link)
{
    if (spn_portset_has(&ties->greater, link)) {
        portset_remove(&ties->greater, link);
        portset_remove(&ties->held, link);
        ghs_send(&ties->node, link, (struct ghs_message){.type = GHS_CANCELLED});
    }
    return 0;
}

/* The root rises a level and names the new fragment after itself. */
static int on_cancelled(struct ghs_ties *ties, spn_port link)
{
    const struct ghs_message initiate = {GHS_INITIATE, ties->node.level + 1, .flag = true,
                                         .key.low = run_self(&ties->node.run)};

    if (link != ties->connect_edge || !ties->cancelling)
        return -EBADMSG;
    return on_initiate(ties, SPN_PORT_NONE, &initiate);
}

static int respond(struct ghs *node, spn_port link, const struct ghs_message *message)
{
    struct ghs_ties *ties = CONTAINER_OF(node, struct ghs_ties, node);

    switch (message->type) {
    case GHS_CONNECT:
        return on_connect(ties, link, message);
    case GHS_INITIATE:
        return on_initiate(ties, link, message);
    case GHS_REPORT: /* with no core, none comes on the in-branch */
        return link == node->in_branch ? -EBADMSG : ghs_respond(node, link, message);
    case GHS_CHANGE_ROOT:
        return on_change_root(ties, link, message->flag);
    case GHS_WANTED:
        return on_wanted(ties, link, message->level);
    case GHS_CANCEL:
        return on_cancel(ties, link);
    case GHS_CANCELLED:
        return on_cancelled(ties, link);
    default:
        return ghs_respond(node, link, message);
    }
}

static struct link_key bare_weight(spn_node self, const struct spn_link *link)
{
    (void)self;
    return (struct link_key){.weight = link_weight(link)};
}

static const struct ghs_variant equal_weights = {
    .fields[GHS_CONNECT] = GHS_LEVEL | GHS_NAME,
    .fields[GHS_INITIATE] = GHS_LEVEL | GHS_NAME | GHS_FLAG,
    .fields[GHS_TEST] = GHS_LEVEL | GHS_NAME,
    .fields[GHS_REPORT] = GHS_WEIGHT | GHS_HIGHEST,
    .fields[GHS_CHANGE_ROOT] = GHS_FLAG,
    .fields[GHS_DONE] = GHS_HIGHEST,
    .fields[GHS_WANTED] = GHS_LEVEL,
    .weight = bare_weight,
    .respond = respond,
    .report_at_root = report_at_root,
};

const struct tree_algorithm tree_ghs_ties = {
    .name = "ghs-ties",
    .tree = SPN_TREE_MST,
    .message_names = {GHS_MESSAGE_NAMES, "wanted", "cancel", "cancelled"},
    .start = start,
    .receive = ghs_receive,
};
