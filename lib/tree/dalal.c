/*
 * The minimum spanning tree of Dalal (1976). Sections and names in capitals are the report's.
 *
 * Every node takes its lightest link as a branch. Where both ends took the same link, the higher
 * becomes a master. Mastership is a token: its holder looks up the lightest link that leaves its
 * fragment, as far as it knows that, and sends the token to the link and across it, which makes the
 * link a branch. Two tokens that cross on a new branch become one. What a node knows may be out of
 * date, but the lightest link that leaves any set of nodes is in the tree, so no step is ever
 * wrong.
 */
#include "lib/tree/key.h"
#include "lib/tree/node_index.h"
#include "lib/tree/run.h"

/* A link from a node of the fragment to one outside it. */
struct outgoing_edge {
    uint64_t weight;
    spn_node outer;
    uint32_t tag;
    uint32_t inner; /* the node's number in `members` */
};

/* Section 4.1. NODESTATE is left out, because the program never reads it. */
struct dalal {
    struct tree_run run; /* `leader` is the highest member so far */
    /* EDGEINFO (4.1.2). BRANCH is `run.branches`, and MYMIN is true of the lightest link. */
    struct spn_portset joined; /* ICON */
    /* FRAGSTATE (4.1.3) */
    struct node_index members;       /* this router first */
    VEC(struct outgoing_edge) edges; /* ascending by `inner` */
    /* The report has none of these. */
    VEC(spn_port) via;       /* by number: the branch that leads to the member */
    uint32_t *told;          /* by link: the members below this number have crossed it */
    struct link_key goal;    /* the edge that the last token was sent to */
    struct spn_portset done; /* the branches that Done has come on */
};

/* The commands of section 4.2, and Done. */
enum {
    CONNECT,
    JOIN,   /* "master" with EDGEINFO */
    MASTER, /* and without */
    DONE,
};

/* Writes a member with its outgoing edges, which begin at `first`. */
static void write_member(const struct dalal *dalal, uint32_t number, uint32_t first,
                         struct writer *body)
{
    uint32_t end = first;

    while (end < dalal->edges.count && dalal->edges.items[end].inner == number)
        end++;
    write_u64(body, dalal->members.nodes.items[number]);
    write_u16(body, (uint16_t)(end - first));
    for (uint32_t i = first; i < end; i++) {
        write_u64(body, dalal->edges.items[i].weight);
        write_u64(body, dalal->edges.items[i].outer);
        write_u32(body, dalal->edges.items[i].tag);
    }
}

/*
 * SIGNAL (section 4.2). There it carries the whole FRAGSTATE. That only gains members, and links
 * keep their order, so sending the members that have not yet crossed the link has the same effect.
 */
static void send_signal(struct dalal *dalal, spn_port link, uint8_t command)
{
    struct writer *body = run_new_message(&dalal->run);
    uint32_t count = 0, first = 0;

    for (uint32_t number = dalal->told[link]; number < dalal->via.count; number++)
        count += dalal->via.items[number] != link;
    write_u32(body, count);

    for (uint32_t number = dalal->told[link]; number < dalal->via.count; number++) {
        while (first < dalal->edges.count && dalal->edges.items[first].inner < number)
            first++;
        if (dalal->via.items[number] != link)
            write_member(dalal, number, first, body);
    }
    dalal->told[link] = dalal->via.count;
    run_send(&dalal->run, link, command);
}

static int add_member(struct dalal *dalal, spn_node node, spn_port via)
{
    const int number = node_index_add(&dalal->members, dalal->run.host->pool, node);

    if (number < 0)
        return number;
    if (number != (int)dalal->via.count)
        return -EBADMSG; /* branches form a tree, so a node comes by one way only */
    VEC_PUSH(dalal->run.host->pool, &dalal->via, via);
    dalal->run.leader = MAX(dalal->run.leader, node);
    return 0;
}

static int read_member(struct dalal *dalal, spn_port link, struct reader *body)
{
    const spn_node node = read_u64(body);
    const uint16_t edge_count = read_u16(body);
    struct outgoing_edge edge = {.inner = dalal->via.count};

    if (edge_count > SPN_MAX_PORTS)
        return -EBADMSG;
    if (dalal->edges.count + edge_count > 2 * SPN_MAX_LINKS)
        return -E2BIG;
    for (uint16_t i = 0; i < edge_count; i++) {
        edge.weight = read_u64(body);
        edge.outer = read_u64(body);
        edge.tag = read_u32(body);
        VEC_PUSH(dalal->run.host->pool, &dalal->edges, edge);
    }
    return body->failed ? -EBADMSG : add_member(dalal, node, link);
}

/* MERGEFRAGSTATE (section 4.3): adds the new members, and deletes the edges that lead to them. */
static int merge_frag_state(struct dalal *dalal, spn_port link, struct reader *body)
{
    const uint32_t count = read_count(body, sizeof(spn_node) + sizeof(uint16_t));
    int status = body->failed ? -EBADMSG : 0;
    uint32_t kept = 0;

    for (uint32_t i = 0; i < count && !status; i++)
        status = read_member(dalal, link, body);
    if (status || !count)
        return status;
    VEC_EACH (edge, &dalal->edges)
        if (node_index_find(&dalal->members, edge->outer) == NODE_INDEX_NONE)
            dalal->edges.items[kept++] = *edge;
    dalal->edges.count = kept;
    return 0;
}

/* MERGEDGEINFO (section 4.3). The program never reads HISMIN or HECON, which leaves BRANCH. */
static void merge_edge_info(struct dalal *dalal, spn_port link)
{
    portset_add(&dalal->run.branches, link);
}

/* DECIDE (section 4.3), by ids. Its other rule can make both ends yield, as their states differ. */
static bool decide(const struct dalal *dalal, spn_port link)
{
    return run_self(&dalal->run) > run_link(&dalal->run, link)->neighbor;
}

/* Section 5.1 orders equal costs by the ids of the ends. The tag orders parallel links too. */
static struct link_key key_of(const struct dalal *dalal, const struct outgoing_edge *edge)
{
    const spn_node inner = dalal->members.nodes.items[edge->inner];

    return (struct link_key){edge->weight, MIN(inner, edge->outer), MAX(inner, edge->outer),
                             edge->tag};
}

/* ANYNEIGHBOR (section 4.3): the lightest edge, from MASTERNODE to DESTNODE, or NULL. */
static const struct outgoing_edge *any_neighbor(const struct dalal *dalal)
{
    const struct outgoing_edge *best = NULL;

    VEC_EACH (edge, &dalal->edges)
        if (!best || link_key_compare(key_of(dalal, edge), key_of(dalal, best)) < 0)
            best = edge;
    return best;
}

/* The edge's own link if this router is its MASTERNODE, or else the branch that leads there. */
static spn_port link_towards(const struct dalal *dalal, const struct outgoing_edge *edge)
{
    spn_port link = dalal->via.items[edge->inner];

    if (link != SPN_PORT_LOCAL)
        return link;
    for (link = 0;; link++) {
        const struct spn_link *own = run_link(&dalal->run, link);
        if (own->neighbor == edge->outer && own->tag == edge->tag)
            return link;
    }
}

/*
 * In the report no node is told of the end (section 4.5). Here a master that finds no edge says
 * Done. Several may, so Done goes both ways on every branch.
 */
static void finish(struct dalal *dalal)
{
    write_u64(run_new_message(&dalal->run), dalal->run.leader);
    run_send_each(&dalal->run, &dalal->run.branches, DONE);
    dalal->run.final = true;
}

/*
 * TRANSFERMASTERCONTROL (section 4.4). The report signals MASTERNODE directly. Here the token goes
 * one branch at a time, as section 6 (ii) allows, and each relay merges the state and decides
 * again. A token that would only follow the last one is dropped, which can save most of the
 * messages.
 */
static void transfer_master_control(struct dalal *dalal)
{
    const struct outgoing_edge *edge = any_neighbor(dalal);

    if (!edge) {
        finish(dalal);
        return;
    }
    if (link_key_compare(key_of(dalal, edge), dalal->goal) == 0)
        return;
    dalal->goal = key_of(dalal, edge);

    const spn_port link = link_towards(dalal, edge);
    if (run_is_branch(&dalal->run, link)) {
        send_signal(dalal, link, MASTER);
    } else {
        portset_add(&dalal->run.branches, link);
        portset_add(&dalal->joined, link);
        send_signal(dalal, link, JOIN);
    }
}

/* MAINLOOP (section 4.4), up to LOOP. */
static struct tree_run *start(struct tree_host *host)
{
    struct dalal *dalal = POOL_NEW(host->pool, struct dalal, 1);

    dalal->run = run_of(host);
    dalal->told = POOL_NEW(host->pool, uint32_t, host->site.link_count);
    add_member(dalal, host->site.node, SPN_PORT_LOCAL);
    for (uint32_t i = 0; i < host->site.link_count; i++) {
        const struct spn_link *link = &host->site.links[i];
        VEC_PUSH(host->pool, &dalal->edges,
                 (struct outgoing_edge){link_weight(link), link->neighbor, link->tag, 0});
    }
    if (host->site.link_count) {
        portset_add(&dalal->run.branches, RUN_LIGHTEST_LINK);
        send_signal(dalal, RUN_LIGHTEST_LINK, CONNECT);
    } else {
        finish(dalal);
    }
    return &dalal->run;
}

/* MAINLOOP, case COMMAND = CONNECT. */
static void on_connect(struct dalal *dalal, spn_port link)
{
    merge_edge_info(dalal, link);
    if (link == RUN_LIGHTEST_LINK && decide(dalal, link))
        transfer_master_control(dalal);
}

/*
 * MAINLOOP, case COMMAND = MASTER. The printed `else` follows the test of DECIDE, which loses the
 * token on a branch that only one end made. It belongs to the test of ICON.
 */
static void on_master(struct dalal *dalal, spn_port link, bool has_edge_info)
{
    if (has_edge_info)
        merge_edge_info(dalal, link);
    if (!has_edge_info || !spn_portset_has(&dalal->joined, link) || decide(dalal, link))
        transfer_master_control(dalal);
}

static int on_done(struct dalal *dalal, spn_port link, struct reader *body)
{
    const spn_node highest = read_u64(body);

    if (body->failed)
        return -EBADMSG;
    portset_add(&dalal->done, link);
    if (!dalal->run.final) {
        dalal->run.leader = MAX(dalal->run.leader, highest);
        finish(dalal);
    }
    return 0;
}

/* MAINLOOP, one turn of LOOP. */
static int receive(struct tree_run *run, spn_port link, uint8_t type, struct reader *body)
{
    struct dalal *dalal = CONTAINER_OF(run, struct dalal, run);
    const bool makes_branch = (type == CONNECT || type == JOIN) && !run->final;

    if (type > DONE || spn_portset_has(&dalal->done, link) ||
        !(makes_branch || run_is_branch(run, link)))
        return -EBADMSG;
    if (type == DONE)
        return on_done(dalal, link, body);
    if (run->final)
        return 0; /* a token that is no longer needed */

    const int status = merge_frag_state(dalal, link, body);
    if (status)
        return status;
    if (type == CONNECT)
        on_connect(dalal, link);
    else
        on_master(dalal, link, type == JOIN);
    return 0;
}

const struct tree_algorithm tree_dalal = {
    .name = "dalal",
    .tree = SPN_TREE_MST,
    .message_names = {[CONNECT] = "connect", [JOIN] = "join", [MASTER] = "master", [DONE] = "done"},
    .start = start,
    .receive = receive,
};
