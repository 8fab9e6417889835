/*
 * The minimum spanning tree of Dalal (1976).
 *
 * Every node takes its lightest link as a branch. Where both ends took the same link, the higher
 * becomes a master. Mastership is a token: its holder looks up the lightest link that leaves its
 * view of the fragment (view.h), and sends the token to that link and across it, which makes the
 * link a branch. Two tokens that cross on a new branch become one. A view may be out of date, but
 * the lightest link that leaves any set of nodes is in the tree, so no step is ever wrong.
 *
 * Three things are added to the paper. Signals travel along branches, and each relay decides
 * afresh. A token that would only follow an earlier one is dropped. And whoever sees that nothing
 * leaves its view says Done, which several masters may do at once.
 */
#include "lib/tree/run.h"
#include "lib/tree/view.h"

enum {
    CONNECT,
    JOIN,   /* the paper's master signal with edge information */
    MASTER, /* and without */
    DONE,
};

enum {
    LIGHTEST_LINK = 0,
};

struct dalal {
    struct tree_run run;
    struct view view;
    struct spn_portset joined; /* the branches that this end made by Join */
    struct spn_portset done;   /* the branches that Done has come on */
    struct link_key goal;      /* where the last token was sent */
};

static void send_signal(struct dalal *dalal, spn_port link, uint8_t type)
{
    view_write(&dalal->view, link, run_draft(&dalal->run));
    run_send(&dalal->run, link, type);
}

static void finish(struct dalal *dalal, spn_node top)
{
    struct tree_run *run = &dalal->run;

    run->leader = MAX(top, dalal->view.top);
    write_u64(run_draft(run), run->leader);
    run_send_each(run, &run->branches, DONE);
    run->final = true;
}

/* The first step towards an exit: the exit itself if it is this router's. */
static spn_port link_towards(const struct dalal *dalal, const struct view_exit *exit)
{
    spn_port link = dalal->view.via.items[exit->inner];

    if (link != SPN_PORT_LOCAL)
        return link;
    for (link = 0;; link++) {
        const struct spn_link *own = run_link(&dalal->run, link);
        if (own->neighbor == exit->outer && own->tag == exit->tag)
            return link;
    }
}

static void master(struct dalal *dalal)
{
    const struct view_exit *exit = view_best_exit(&dalal->view);

    if (!exit) {
        finish(dalal, dalal->view.top);
        return;
    }
    const struct link_key goal = view_exit_key(&dalal->view, exit);
    if (link_key_compare(goal, dalal->goal) == 0)
        return;
    dalal->goal = goal;

    const spn_port link = link_towards(dalal, exit);
    if (spn_portset_has(&dalal->run.branches, link)) {
        send_signal(dalal, link, MASTER);
    } else {
        portset_add(&dalal->run.branches, link);
        portset_add(&dalal->joined, link);
        send_signal(dalal, link, JOIN);
    }
}

/* Which end is master when both have a claim. */
static bool decide(const struct dalal *dalal, spn_port link)
{
    return run_self(&dalal->run) > run_link(&dalal->run, link)->neighbor;
}

static void on_connect(struct dalal *dalal, spn_port link)
{
    portset_add(&dalal->run.branches, link);
    if (link == LIGHTEST_LINK && decide(dalal, link))
        master(dalal);
}

static void on_join(struct dalal *dalal, spn_port link)
{
    portset_add(&dalal->run.branches, link);
    if (!spn_portset_has(&dalal->joined, link) || decide(dalal, link))
        master(dalal);
}

static int on_done(struct dalal *dalal, spn_port link, struct reader *body)
{
    const spn_node top = read_u64(body);

    if (body->failed)
        return -EBADMSG;
    portset_add(&dalal->done, link);
    if (!dalal->run.final)
        finish(dalal, top);
    return 0;
}

static struct tree_run *start(struct tree_host *host)
{
    struct dalal *dalal = POOL_NEW(host->pool, struct dalal, 1);

    dalal->run = run_of(host);
    view_start(&dalal->view, host);
    if (host->site.link_count) {
        portset_add(&dalal->run.branches, LIGHTEST_LINK);
        send_signal(dalal, LIGHTEST_LINK, CONNECT);
    } else {
        finish(dalal, host->site.node);
    }
    return &dalal->run;
}

static int receive(struct tree_run *run, spn_port link, uint8_t type, struct reader *body)
{
    struct dalal *dalal = CONTAINER_OF(run, struct dalal, run);
    const bool makes_branch = (type == CONNECT || type == JOIN) && !run->final;

    if (type > DONE || spn_portset_has(&dalal->done, link) ||
        !(makes_branch || spn_portset_has(&run->branches, link)))
        return -EBADMSG;
    if (type == DONE)
        return on_done(dalal, link, body);
    if (run->final)
        return 0; /* a token that is no longer needed */

    const int status = view_merge(&dalal->view, link, body);
    if (status)
        return status;
    if (type == CONNECT)
        on_connect(dalal, link);
    else if (type == JOIN)
        on_join(dalal, link);
    else
        master(dalal);
    return 0;
}

const struct tree_algorithm tree_dalal = {
    .name = "dalal",
    .tree = SPN_TREE_MST,
    .message_names = {[CONNECT] = "connect", [JOIN] = "join", [MASTER] = "master", [DONE] = "done"},
    .start = start,
    .receive = receive,
};
