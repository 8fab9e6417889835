/*
 * The minimum spanning tree of Gallager, Humblet and Spira (1983). Steps (1) to (12) are those of
 * the paper's appendix.
 *
 * Each node begins as a fragment of level 0. A fragment finds its lightest outgoing link and sends
 * Connect over it. A fragment of higher level absorbs it at once. Two of one level that chose the
 * same link merge into one of the next, and that link is its core and its name. Any other Connect
 * waits until one of those cases applies. The two ends of the core exchange their Reports, and the
 * side with the better link goes on.
 *
 * The paper needs distinct weights, so a weight here is a link's whole key, as section 1 suggests.
 * Every check that yields an errno is an addition: the paper trusts its neighbours.
 */
#include "lib/tree/ghs.h"

enum {
    POSTPONE = 1,   /* a handler's result for "place received message on end of queue" */
    MAX_LEVEL = 14, /* a fragment of level L has at least 2^L nodes (section 3) */
};
_Static_assert(SPN_MAX_ROUTERS == 1 << MAX_LEVEL, "the levels must reach the largest network");

static const struct ghs_variant distinct_weights = {
    .fields[GHS_CONNECT] = GHS_LEVEL,
    .fields[GHS_INITIATE] = GHS_LEVEL | GHS_KEY | GHS_FLAG,
    .fields[GHS_TEST] = GHS_LEVEL | GHS_KEY,
    .fields[GHS_REPORT] = GHS_KEY | GHS_HIGHEST,
    .fields[GHS_DONE] = GHS_HIGHEST,
    .weight = link_key_of,
    .respond = ghs_respond,
};

static void wakeup(struct ghs *node);
static void test(struct ghs *node, spn_port from);
static void report(struct ghs *node);
static int change_root(struct ghs *node);

void ghs_init(struct ghs *node, struct tree_host *host, const struct ghs_variant *variant)
{
    node->run = run_of(host);
    node->run.leader = host->site.node;
    node->run.final = host->site.link_count == 0;
    node->variant = variant;
    node->in_branch = node->test_edge = node->best_edge = SPN_PORT_NONE;
    node->postponed = POOL_NEW(host->pool, struct ghs_message, host->site.link_count);
}

void ghs_send(struct ghs *node, spn_port link, struct ghs_message message)
{
    ghs_message_write(run_new_message(&node->run), node->variant->fields[message.type], &message);
    run_send(&node->run, link, (uint8_t)message.type);
}

static void send_initiate(struct ghs *node, spn_port link)
{
    ghs_send(node, link,
             (struct ghs_message){GHS_INITIATE, node->level, node->finding, .key = node->name});
    if (node->finding)
        portset_add(&node->awaited, link);
}

static struct link_key weight_of(const struct ghs *node, spn_port link)
{
    return node->variant->weight(run_self(&node->run), run_link(&node->run, link));
}

static void keep_if_best(struct ghs *node, spn_port link, struct link_key weight)
{
    if (link_key_compare(weight, node->best_weight) < 0) {
        node->best_weight = weight;
        node->best_edge = link;
    }
}

/*
 * (1) Response to spontaneous awakening. Every node is started before its first message, so there
 * is no state Sleeping. The paper overlooks a node with no links, which is done at once.
 */
static struct tree_run *start(struct tree_host *host)
{
    struct ghs *node = POOL_NEW(host->pool, struct ghs, 1);

    ghs_init(node, host, &distinct_weights);
    if (!node->run.final)
        wakeup(node);
    return &node->run;
}

/* (2) Procedure wakeup. LN, SN and find-count begin as zero. */
static void wakeup(struct ghs *node)
{
    portset_add(&node->run.branches, RUN_LIGHTEST_LINK);
    ghs_send(node, RUN_LIGHTEST_LINK, (struct ghs_message){GHS_CONNECT, .level = 0});
}

/* (3) Response to receipt of Connect(L). */
static int on_connect(struct ghs *node, spn_port link, uint8_t level)
{
    if (level > node->level || spn_portset_has(&node->connected, link) ||
        spn_portset_has(&node->rejected, link))
        return -EBADMSG;
    if (level < node->level) {
        portset_add(&node->run.branches, link);
        send_initiate(node, link);
    } else if (ghs_is_basic(node, link)) {
        return POSTPONE;
    } else {
        ghs_send(node, link,
                 (struct ghs_message){GHS_INITIATE, node->level + 1, .flag = true,
                                      .key = weight_of(node, link)});
    }
    portset_add(&node->connected, link);
    return 0;
}

/* (4) Response to receipt of Initiate(L, F, S). A root in ghs_ties.c calls it with no link. */
static int on_initiate(struct ghs *node, spn_port link, const struct ghs_message *message)
{
    const struct spn_portset outbound = portset_without(node->run.branches, link);

    if (node->finding || message->level <= node->level ||
        (link != SPN_PORT_NONE && !run_is_branch(&node->run, link)))
        return -EBADMSG;
    if (message->level > MAX_LEVEL)
        return -E2BIG;
    node->level = message->level;
    node->name = message->key;
    node->finding = message->flag;
    node->in_branch = link;
    node->best_edge = SPN_PORT_NONE;
    node->best_weight = LINK_KEY_INFINITE;
    PORTSET_EACH (branch, &outbound)
        send_initiate(node, branch);
    if (node->finding)
        test(node, RUN_LIGHTEST_LINK);
    return 0;
}

/* (5) Procedure test. Links are in order of weight, and none before `from` is basic. */
static void test(struct ghs *node, spn_port from)
{
    for (spn_port link = from; link < run_degree(&node->run); link++) {
        if (ghs_is_basic(node, link)) {
            node->test_edge = link;
            ghs_send(node, link, (struct ghs_message){GHS_TEST, node->level, .key = node->name});
            return;
        }
    }
    node->test_edge = SPN_PORT_NONE;
    report(node);
}

/* (6) Response to receipt of Test(L, F). Levels are compared too, as ghs_ties.c reuses names. */
static int on_test(struct ghs *node, spn_port link, const struct ghs_message *message)
{
    if (message->level > node->level)
        return POSTPONE;
    if (message->level < node->level || link_key_compare(message->key, node->name) != 0) {
        ghs_send(node, link, (struct ghs_message){.type = GHS_ACCEPT});
        return 0;
    }
    if (ghs_is_basic(node, link))
        portset_add(&node->rejected, link);
    if (link != node->test_edge)
        ghs_send(node, link, (struct ghs_message){.type = GHS_REJECT});
    else
        test(node, link);
    return 0;
}

/* (7) Response to receipt of Accept. */
static int on_accept(struct ghs *node, spn_port link)
{
    if (link != node->test_edge)
        return -EBADMSG;
    node->test_edge = SPN_PORT_NONE;
    keep_if_best(node, link, weight_of(node, link));
    report(node);
    return 0;
}

/* (8) Response to receipt of Reject. */
static int on_reject(struct ghs *node, spn_port link)
{
    if (link != node->test_edge)
        return -EBADMSG;
    if (ghs_is_basic(node, link))
        portset_add(&node->rejected, link);
    test(node, link);
    return 0;
}

/* (9) Procedure report. A Report also carries the highest node, in order to elect a leader. */
static void report(struct ghs *node)
{
    if (!portset_empty(&node->awaited) || node->test_edge != SPN_PORT_NONE)
        return;
    node->finding = false;
    if (node->in_branch != SPN_PORT_NONE)
        ghs_send(node, node->in_branch,
                 (struct ghs_message){GHS_REPORT, .key = node->best_weight,
                                      .highest = node->run.leader});
    else
        node->variant->report_at_root(node);
}

/* (10) Response to receipt of Report(w). One on the in-branch is from the other end of the core. */
static int on_report(struct ghs *node, spn_port link, const struct ghs_message *message)
{
    if (link != node->in_branch) {
        if (!spn_portset_has(&node->awaited, link))
            return -EBADMSG;
        portset_remove(&node->awaited, link);
        node->run.leader = MAX(node->run.leader, message->highest);
        keep_if_best(node, link, message->key);
        report(node);
    } else if (node->finding) {
        return POSTPONE;
    } else if (link_key_compare(message->key, node->best_weight) > 0) {
        return change_root(node);
    } else if (link_key_compare(message->key, node->best_weight) == 0) {
        if (!ghs_found_no_edge(node))
            return -EBADMSG; /* two links with one key */
        ghs_halt(node, message->highest);
    }
    return 0;
}

/* (11) Procedure change-root. It clears best-edge, so that a neighbour cannot make it run twice. */
static int change_root(struct ghs *node)
{
    const spn_port link = node->best_edge;

    if (link == SPN_PORT_NONE)
        return -EBADMSG;
    node->best_edge = SPN_PORT_NONE;
    if (run_is_branch(&node->run, link)) {
        ghs_send(node, link, (struct ghs_message){.type = GHS_CHANGE_ROOT});
    } else {
        ghs_send(node, link, (struct ghs_message){GHS_CONNECT, .level = node->level});
        portset_add(&node->run.branches, link);
    }
    return 0;
}

/* (12) Response to receipt of Change-root. */
static int on_change_root(struct ghs *node, spn_port link)
{
    return link == node->in_branch && !node->finding ? change_root(node) : -EBADMSG;
}

/* In the paper only the core's two nodes halt. Done tells the others, and names the leader. */
void ghs_halt(struct ghs *node, spn_node highest)
{
    const struct spn_portset outbound = portset_without(node->run.branches, node->in_branch);

    node->run.leader = MAX(node->run.leader, highest);
    PORTSET_EACH (branch, &outbound)
        ghs_send(node, branch, (struct ghs_message){GHS_DONE, .highest = node->run.leader});
    node->run.final = true;
}

static int on_done(struct ghs *node, spn_port link, spn_node highest)
{
    if (link != node->in_branch || node->finding || !ghs_found_no_edge(node))
        return -EBADMSG;
    ghs_halt(node, highest);
    return 0;
}

int ghs_respond(struct ghs *node, spn_port link, const struct ghs_message *message)
{
    switch (message->type) {
    case GHS_CONNECT:
        return on_connect(node, link, message->level);
    case GHS_INITIATE:
        return on_initiate(node, link, message);
    case GHS_TEST:
        return on_test(node, link, message);
    case GHS_ACCEPT:
        return on_accept(node, link);
    case GHS_REJECT:
        return on_reject(node, link);
    case GHS_REPORT:
        return on_report(node, link, message);
    case GHS_CHANGE_ROOT:
        return on_change_root(node, link);
    case GHS_DONE:
        return on_done(node, link, message->highest);
    default:
        return -EBADMSG;
    }
}

/*
 * The appendix's queue would spin while it held only postponed messages. Here they are set aside,
 * and tried again after each message that is handled. Holding up the link behind one deadlocks, and
 * so does trying it later than new input.
 */
static int retry_postponed(struct ghs *node)
{
    for (spn_port link = 0; (link = portset_next(&node->waiting, link)) != SPN_PORT_NONE;) {
        const int status =
            node->run.final ? -EBADMSG : node->variant->respond(node, link, &node->postponed[link]);

        if (status < 0)
            return status;
        if (status == POSTPONE) {
            link++;
        } else {
            portset_remove(&node->waiting, link);
            link = 0;
        }
    }
    return 0;
}

int ghs_receive(struct tree_run *run, spn_port link, uint8_t type, struct reader *body)
{
    struct ghs *node = CONTAINER_OF(run, struct ghs, run);
    struct ghs_message message = {.type = type};

    if (run->final || type >= GHS_TYPE_COUNT ||
        !ghs_message_read(body, node->variant->fields[type], &message))
        return -EBADMSG;

    const int status = node->variant->respond(node, link, &message);
    if (status != POSTPONE)
        return status ? status : retry_postponed(node);
    if (spn_portset_has(&node->waiting, link))
        return -EBADMSG; /* the sender of a postponed message waits for its answer */
    portset_add(&node->waiting, link);
    node->postponed[link] = message;
    return 0;
}

const struct tree_algorithm tree_ghs = {
    .name = "ghs",
    .tree = SPN_TREE_MST,
    .message_names = {GHS_MESSAGE_NAMES},
    .start = start,
    .receive = ghs_receive,
};
