/*
 * Gallager, Humblet and Spira's tree on bare weights, which need not differ. The papers sketch this
 * form; the protocol is our own.
 *
 * With equal weights, fragments of one level can choose each other in a cycle, and no two need
 * choose the same link. So a fragment has a root where the other form has a core, and is named by
 * a node. One that is wanted by a fragment of lesser name asks to cancel its own Connect. If the
 * far end agrees, it rises a level and absorbs its suitors. Every cycle has a greatest name, so
 * every cycle is broken.
 *
 * The tree has the least weight, but which of several it is depends on the order of events.
 */
#include "lib/tree/fragment.h"
#include "lib/tree/linkset.h"

struct ties {
    struct fragment node;     /* its name is a node, kept in the key's `low` */
    spn_port out;             /* the link of our unanswered Connect */
    bool wanted;              /* by a fragment of this level and a lesser name */
    bool asked;               /* Cancel has been sent */
    struct spn_portset held;  /* the links with an unanswered Connect of this level */
    struct spn_portset above; /* those of them whose name is greater than ours */
};

static void try_cancel(struct ties *ties)
{
    if (ties->out == SPN_PORT_NONE || !ties->wanted || ties->asked)
        return;
    ties->asked = true;
    fragment_send(&ties->node, ties->out, (struct ghs_message){.type = GHS_CANCEL});
}

/* Tells the root. If it has just moved towards `from`, ChangeRoot will carry the news instead. */
static void want(struct ties *ties, spn_port from)
{
    struct fragment *node = &ties->node;

    if (!ties->wanted && node->parent != SPN_PORT_NONE && node->parent != from)
        fragment_send(node, node->parent, (struct ghs_message){GHS_WANTED, .level = node->level});
    ties->wanted = true;
    try_cancel(ties);
}

static void change_root(struct ties *ties)
{
    struct fragment *node = &ties->node;
    const spn_port link = node->best_link;

    node->best_link = SPN_PORT_NONE;
    if (spn_portset_has(&node->run.branches, link)) {
        node->parent = link;
        fragment_send(node, link, (struct ghs_message){GHS_CHANGE_ROOT, .flag = ties->wanted});
        return;
    }
    node->parent = SPN_PORT_NONE;
    ties->out = link;
    fragment_send(node, link, (struct ghs_message){GHS_CONNECT, node->level, .key = node->name});
    try_cancel(ties);
}

/* Rises to a new level, and absorbs the fragments that were waiting at the old one. */
static int enter(struct ties *ties, spn_port parent, const struct ghs_message *initiate)
{
    ties->node.run.branches = linkset_or(ties->node.run.branches, ties->held);
    ties->held = ties->above = (struct spn_portset){0};
    ties->out = SPN_PORT_NONE;
    ties->wanted = ties->asked = false;
    return fragment_enter(&ties->node, parent, initiate);
}

static int on_connect(struct ties *ties, spn_port link, const struct ghs_message *message)
{
    struct fragment *node = &ties->node;

    if (message->level > node->level || spn_portset_has(&ties->held, link))
        return -EBADMSG;
    if (message->level < node->level) {
        if (!fragment_is_basic(node, link))
            return -EBADMSG;
        fragment_absorb(node, link);
        return 0;
    }
    portset_add(&ties->held, link);
    if (message->key.low > node->name.low)
        portset_add(&ties->above, link);
    else
        want(ties, SPN_PORT_NONE);
    return 0;
}

static int on_initiate(struct ties *ties, spn_port link, const struct ghs_message *message)
{
    if (link != ties->out && link != ties->node.parent)
        return -EBADMSG;
    portset_add(&ties->node.run.branches, link);
    return enter(ties, link, message);
}

static int on_change_root(struct ties *ties, spn_port link, bool wanted)
{
    if (link != ties->node.parent || ties->node.finding || ties->node.best_link == SPN_PORT_NONE)
        return -EBADMSG;
    ties->wanted |= wanted;
    change_root(ties);
    return 0;
}

static int on_wanted(struct ties *ties, spn_port link, uint8_t level)
{
    if (!spn_portset_has(&ties->node.run.branches, link))
        return -EBADMSG;
    if (level == ties->node.level)
        want(ties, link);
    return 0;
}

/* A Cancel that is not granted needs no answer: Initiate has left, or will. */
static int on_cancel(struct ties *ties, spn_port link)
{
    if (spn_portset_has(&ties->above, link)) {
        portset_remove(&ties->above, link);
        portset_remove(&ties->held, link);
        fragment_send(&ties->node, link, (struct ghs_message){.type = GHS_CANCELLED});
    }
    return 0;
}

static int on_cancelled(struct ties *ties, spn_port link)
{
    const struct link_key name = {.low = run_self(&ties->node.run)};

    if (link != ties->out || !ties->asked)
        return -EBADMSG;
    return enter(ties, SPN_PORT_NONE,
                 &(struct ghs_message){GHS_INITIATE, ties->node.level + 1, name, .flag = true});
}

static int handle(struct fragment *node, spn_port link, const struct ghs_message *message)
{
    struct ties *ties = CONTAINER_OF(node, struct ties, node);

    switch (message->type) {
    case GHS_CONNECT:
        return on_connect(ties, link, message);
    case GHS_INITIATE:
        return on_initiate(ties, link, message);
    case GHS_CHANGE_ROOT:
        return on_change_root(ties, link, message->flag);
    case GHS_WANTED:
        return on_wanted(ties, link, message->level);
    case GHS_CANCEL:
        return on_cancel(ties, link);
    case GHS_CANCELLED:
        return on_cancelled(ties, link);
    default:
        return fragment_handle(node, link, message);
    }
}

static void report(struct fragment *node)
{
    if (node->parent != SPN_PORT_NONE)
        fragment_report(node);
    else if (fragment_is_whole(node))
        fragment_halt(node, node->run.leader);
    else
        change_root(CONTAINER_OF(node, struct ties, node));
}

static struct link_key bare_weight(spn_node self, const struct spn_link *link)
{
    (void)self;
    return (struct link_key){.weight = link_weight(link)};
}

static const struct ghs_form form = {
    .fields[GHS_CONNECT] = GHS_LEVEL | GHS_NAME,
    .fields[GHS_INITIATE] = GHS_LEVEL | GHS_NAME | GHS_FLAG,
    .fields[GHS_TEST] = GHS_LEVEL | GHS_NAME,
    .fields[GHS_REPORT] = GHS_WEIGHT | GHS_TOP,
    .fields[GHS_CHANGE_ROOT] = GHS_FLAG,
    .fields[GHS_DONE] = GHS_TOP,
    .fields[GHS_WANTED] = GHS_LEVEL,
    .key_of = bare_weight,
    .handle = handle,
    .report = report,
};

static struct tree_run *wakeup(struct tree_host *host)
{
    struct ties *ties = POOL_NEW(host->pool, struct ties, 1);

    fragment_start(&ties->node, host, &form);
    ties->node.name.low = host->site.node;
    if (!ties->node.run.final)
        change_root(ties);
    return &ties->node.run;
}

const struct tree_algorithm tree_ghs_ties = {
    .name = "ghs-ties",
    .tree = SPN_TREE_MST,
    .message_names = {GHS_MESSAGE_NAMES, "wanted", "cancel", "cancelled"},
    .start = wakeup,
    .receive = fragment_receive,
};
