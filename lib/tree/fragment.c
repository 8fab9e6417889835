/*
 * The search for a fragment's best outgoing link: the paper's Initiate, Test, Accept, Reject and
 * Report. Reports also carry the highest node up the tree, and Done carries it down again, so that
 * every node learns of the end and of the leader.
 *
 * The sender of a postponed message waits for its answer, so a link never has two. Later messages
 * on that link pass it, and it is tried again before any new input. Either other way deadlocks.
 */
#include "lib/tree/fragment.h"

#include "lib/tree/linkset.h"

enum {
    MAX_LEVEL = 14, /* a fragment of level L has at least 2^L nodes */
};
_Static_assert(SPN_MAX_ROUTERS == 1 << MAX_LEVEL, "the levels must reach the largest network");

void fragment_send(struct fragment *node, spn_port link, struct ghs_message message)
{
    const uint8_t fields = node->form->fields[message.type];
    struct writer *body = run_draft(&node->run);

    if (fields & GHS_LEVEL)
        write_u8(body, message.level);
    if (fields & GHS_KEY)
        link_key_write(body, message.key);
    if (fields & GHS_WEIGHT)
        write_u64(body, message.key.weight);
    if (fields & GHS_NAME)
        write_u64(body, message.key.low);
    if (fields & GHS_TOP)
        write_u64(body, message.top);
    if (fields & GHS_FLAG)
        write_u8(body, message.flag);
    run_send(&node->run, link, message.type);
}

static struct ghs_message read_message(const struct ghs_form *form, enum ghs_type type,
                                       struct reader *body)
{
    const uint8_t fields = form->fields[type];
    struct ghs_message message = {.type = type};

    if (fields & GHS_LEVEL)
        message.level = read_u8(body);
    if (fields & GHS_KEY)
        message.key = link_key_read(body);
    if (fields & GHS_WEIGHT)
        message.key.weight = read_u64(body);
    if (fields & GHS_NAME)
        message.key.low = read_u64(body);
    if (fields & GHS_TOP)
        message.top = read_u64(body);
    if (fields & GHS_FLAG)
        message.flag = read_u8(body);
    return message;
}

void fragment_start(struct fragment *node, struct tree_host *host, const struct ghs_form *form)
{
    node->run = run_of(host);
    node->run.leader = host->site.node;
    node->run.final = host->site.link_count == 0;
    node->form = form;
    node->parent = node->testing = SPN_PORT_NONE;
    node->best_link = 0;
    node->postponed = POOL_NEW(host->pool, struct ghs_message, host->site.link_count);
}

/* Tests the lightest basic link, which is `from` or a later one. */
static void test(struct fragment *node, spn_port from)
{
    while (from < run_degree(&node->run) && !fragment_is_basic(node, from))
        from++;
    node->testing = from < run_degree(&node->run) ? from : SPN_PORT_NONE;
    if (node->testing != SPN_PORT_NONE)
        fragment_send(node, from, (struct ghs_message){GHS_TEST, node->level, .key = node->name});
}

void fragment_absorb(struct fragment *node, spn_port link)
{
    portset_add(&node->run.branches, link);
    if (node->finding)
        portset_add(&node->awaited, link);
    fragment_send(
        node, link,
        (struct ghs_message){GHS_INITIATE, node->level, node->name, .flag = node->finding});
}

int fragment_enter(struct fragment *node, spn_port parent, const struct ghs_message *initiate)
{
    const struct spn_portset children = linkset_without(node->run.branches, parent);

    if (node->finding || initiate->level <= node->level)
        return -EBADMSG;
    if (initiate->level > MAX_LEVEL)
        return -E2BIG;
    node->level = initiate->level;
    node->name = initiate->key;
    node->finding = initiate->flag;
    node->parent = parent;
    node->best = LINK_KEY_INFINITE;
    node->best_link = SPN_PORT_NONE;

    PORTSET_EACH (child, &children)
        fragment_absorb(node, child);
    if (node->finding)
        test(node, 0);
    return 0;
}

static void reject(struct fragment *node, spn_port link)
{
    if (fragment_is_basic(node, link))
        portset_add(&node->rejected, link);
    if (link == node->testing)
        test(node, link);
    else
        fragment_send(node, link, (struct ghs_message){.type = GHS_REJECT});
}

static void consider(struct fragment *node, spn_port link, struct link_key key)
{
    if (link_key_compare(key, node->best) < 0) {
        node->best = key;
        node->best_link = link;
    }
}

static int on_test(struct fragment *node, spn_port link, const struct ghs_message *message)
{
    if (message->level > node->level)
        return GHS_POSTPONE;
    if (message->level == node->level && link_key_compare(message->key, node->name) == 0)
        reject(node, link);
    else
        fragment_send(node, link, (struct ghs_message){.type = GHS_ACCEPT});
    return 0;
}

static int on_accept(struct fragment *node, spn_port link)
{
    if (link != node->testing)
        return -EBADMSG;
    node->testing = SPN_PORT_NONE;
    consider(node, link, node->form->key_of(run_self(&node->run), run_link(&node->run, link)));
    return 0;
}

static int on_reject(struct fragment *node, spn_port link)
{
    if (link != node->testing)
        return -EBADMSG;
    reject(node, link);
    return 0;
}

static int on_report(struct fragment *node, spn_port link, const struct ghs_message *message)
{
    if (!spn_portset_has(&node->awaited, link))
        return -EBADMSG;
    portset_remove(&node->awaited, link);
    node->run.leader = MAX(node->run.leader, message->top);
    consider(node, link, message->key);
    return 0;
}

void fragment_report(struct fragment *node)
{
    fragment_send(node, node->parent,
                  (struct ghs_message){GHS_REPORT, .key = node->best, .top = node->run.leader});
}

void fragment_halt(struct fragment *node, spn_node top)
{
    const struct spn_portset children = linkset_without(node->run.branches, node->parent);

    node->run.leader = MAX(node->run.leader, top);
    PORTSET_EACH (child, &children)
        fragment_send(node, child, (struct ghs_message){GHS_DONE, .top = node->run.leader});
    node->run.final = true;
}

static int on_done(struct fragment *node, spn_port link, const struct ghs_message *message)
{
    if (link != node->parent || node->finding || !fragment_is_whole(node))
        return -EBADMSG;
    fragment_halt(node, message->top);
    return 0;
}

int fragment_handle(struct fragment *node, spn_port link, const struct ghs_message *message)
{
    switch (message->type) {
    case GHS_TEST:
        return on_test(node, link, message);
    case GHS_ACCEPT:
        return on_accept(node, link);
    case GHS_REJECT:
        return on_reject(node, link);
    case GHS_REPORT:
        return on_report(node, link, message);
    case GHS_DONE:
        return on_done(node, link, message);
    default:
        return -EBADMSG;
    }
}

/* Handles one message, and reports if that was the last that the search waited for. */
static int step(struct fragment *node, spn_port link, const struct ghs_message *message)
{
    const int status = node->run.final ? -EBADMSG : node->form->handle(node, link, message);

    if (!status && node->finding && node->testing == SPN_PORT_NONE &&
        portset_empty(&node->awaited)) {
        node->finding = false;
        node->form->report(node);
    }
    return status;
}

static int postpone(struct fragment *node, spn_port link, const struct ghs_message *message)
{
    if (spn_portset_has(&node->waiting, link))
        return -EBADMSG;
    portset_add(&node->waiting, link);
    node->postponed[link] = *message;
    return 0;
}

static int retry_postponed(struct fragment *node)
{
    for (spn_port link = 0; (link = portset_next(&node->waiting, link)) != SPN_PORT_NONE;) {
        const int status = step(node, link, &node->postponed[link]);
        if (status < 0)
            return status;
        if (status == GHS_POSTPONE) {
            link++;
        } else {
            portset_remove(&node->waiting, link);
            link = 0;
        }
    }
    return 0;
}

int fragment_receive(struct tree_run *run, spn_port link, uint8_t type, struct reader *body)
{
    struct fragment *node = CONTAINER_OF(run, struct fragment, run);

    if (type >= GHS_TYPE_COUNT)
        return -EBADMSG;
    const struct ghs_message message = read_message(node->form, type, body);
    if (body->failed)
        return -EBADMSG;

    const int status = step(node, link, &message);
    if (status == GHS_POSTPONE)
        return postpone(node, link, &message);
    return status ? status : retry_postponed(node);
}
