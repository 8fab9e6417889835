/*
 * The minimum spanning tree of Gallager, Humblet and Spira (1983).
 *
 * Each node begins as a fragment of level 0. A fragment finds its lightest outgoing link
 * (fragment.c) and sends Connect over it. A fragment of higher level absorbs it at once. Two of one
 * level that chose the same link merge into one of the next, and that link is its core and its
 * name. Any other Connect waits until one of those cases applies. The two ends of the core exchange
 * their Reports, and the side with the better link goes on.
 *
 * The paper needs distinct weights, so links are compared by their whole keys. The tree is then
 * unique, whatever the order of events.
 */
#include "lib/tree/fragment.h"

struct ghs {
    struct fragment node;
    struct spn_portset connected; /* the links whose Connect has been answered */
};

static int change_root(struct fragment *node)
{
    const spn_port link = node->best_link;

    if (link == SPN_PORT_NONE)
        return -EBADMSG;
    node->best_link = SPN_PORT_NONE;
    if (spn_portset_has(&node->run.branches, link)) {
        fragment_send(node, link, (struct ghs_message){.type = GHS_CHANGE_ROOT});
    } else {
        portset_add(&node->run.branches, link);
        fragment_send(node, link, (struct ghs_message){GHS_CONNECT, .level = node->level});
    }
    return 0;
}

static int on_connect(struct fragment *node, spn_port link, uint8_t level)
{
    struct spn_portset *connected = &CONTAINER_OF(node, struct ghs, node)->connected;

    if (level > node->level || spn_portset_has(connected, link) ||
        spn_portset_has(&node->rejected, link))
        return -EBADMSG;
    if (level < node->level) {
        fragment_absorb(node, link);
    } else if (fragment_is_basic(node, link)) {
        return GHS_POSTPONE;
    } else {
        const struct link_key core = link_key_of(run_self(&node->run), run_link(&node->run, link));
        fragment_send(node, link,
                      (struct ghs_message){GHS_INITIATE, node->level + 1, core, .flag = true});
    }
    portset_add(connected, link);
    return 0;
}

static int on_initiate(struct fragment *node, spn_port link, const struct ghs_message *message)
{
    if (!spn_portset_has(&node->run.branches, link))
        return -EBADMSG;
    return fragment_enter(node, link, message);
}

/* The Report from the other end of the core. */
static int on_core_report(struct fragment *node, const struct ghs_message *message)
{
    if (node->finding)
        return GHS_POSTPONE;

    const int order = link_key_compare(node->best, message->key);
    if (order < 0)
        return change_root(node);
    if (order > 0)
        return 0;
    if (!fragment_is_whole(node))
        return -EBADMSG; /* two links with one key */
    fragment_halt(node, message->top);
    return 0;
}

static int on_change_root(struct fragment *node, spn_port link)
{
    return link == node->parent && !node->finding ? change_root(node) : -EBADMSG;
}

static int handle(struct fragment *node, spn_port link, const struct ghs_message *message)
{
    if (message->type == GHS_CONNECT)
        return on_connect(node, link, message->level);
    if (message->type == GHS_INITIATE)
        return on_initiate(node, link, message);
    if (message->type == GHS_REPORT && link == node->parent)
        return on_core_report(node, message);
    if (message->type == GHS_CHANGE_ROOT)
        return on_change_root(node, link);
    return fragment_handle(node, link, message);
}

static const struct ghs_form form = {
    .fields[GHS_CONNECT] = GHS_LEVEL,
    .fields[GHS_INITIATE] = GHS_LEVEL | GHS_KEY | GHS_FLAG,
    .fields[GHS_TEST] = GHS_LEVEL | GHS_KEY,
    .fields[GHS_REPORT] = GHS_KEY | GHS_TOP,
    .fields[GHS_DONE] = GHS_TOP,
    .key_of = link_key_of,
    .handle = handle,
    .report = fragment_report,
};

static struct tree_run *wakeup(struct tree_host *host)
{
    struct fragment *node = &POOL_NEW(host->pool, struct ghs, 1)->node;

    fragment_start(node, host, &form);
    if (!node->run.final)
        change_root(node);
    return &node->run;
}

const struct tree_algorithm tree_ghs = {
    .name = "ghs",
    .tree = SPN_TREE_MST,
    .message_names = {GHS_MESSAGE_NAMES},
    .start = wakeup,
    .receive = fragment_receive,
};
