/*
 * Topology broadcast on minimum-depth trees, version 2 of Humblet and Soloway (1987, section 3).
 * The line numbers are those of the paper's figure 3.
 *
 * Neighbours work in lockstep rounds. In round d a router learns of the nodes that are d hops
 * away, and adopts for each the first link that named it. It then names them on all its other
 * links in NOTSPT, which says "not through you". A neighbour that has not declined a node two
 * rounds later has adopted this router, and is sent the node's site. So no router computes on the
 * topology, at the price of one message on every link in every round.
 *
 * Links are tried in order of key, so of several shortest paths the one with the lightest last
 * link is taken.
 */
#include "lib/tree/lsdb.h"

enum {
    NOTSPT = LSDB_NEIGHBORS + 1,
    MAX_QUEUED = 2, /* a neighbour cannot send a third set before we have used the first */
};

/* The paper has sets of nodes for each link J. Here each node has its links. */
struct hs2_node {
    bool seen;
    spn_port in_spt;            /* the J whose In_SPT has it */
    struct spn_portset not_spt; /* those whose Not_SPT has it */
};

struct hs2_queue {
    node_list sets[MAX_QUEUED]; /* of NOTSPT, by round, in turn */
    uint32_t received;
    bool closed; /* the neighbour has sent its last */
};

/* Section 3.2.1. */
struct hs2 {
    struct lsdb lsdb;
    VEC(struct hs2_node) nodes; /* by number */
    struct hs2_queue *queues;   /* by link */
    uint32_t hop;
    node_list previous, current, next; /* Nodes(HOP - 1), Nodes(HOP) and Nodes(HOP + 1) */
    node_list scratch;
};

/* Line 3: whether every queue has a NOTSPT. */
static bool round_is_due(const struct hs2 *hs)
{
    for (spn_port link = 0; link < run_degree(&hs->lsdb.run); link++)
        if (hs->queues[link].received == hs->hop)
            return false;
    return !hs->lsdb.run.final;
}

/* Lines 7 and 8, as one step. In the printed order, line 7 leaves line 8 no new node to find. */
static void adopt(struct hs2 *hs, uint32_t number, spn_port link)
{
    if (hs->nodes.items[number].seen)
        return;
    hs->nodes.items[number].seen = true;
    hs->nodes.items[number].in_spt = link;
    VEC_PUSH(hs->lsdb.run.host->pool, &hs->next, number);
}

/*
 * Line 11, for Nodes(HOP - 1). The printed Nodes(HOP) is a round too early: a farther neighbour
 * cannot have declined those yet, and would get some sites twice.
 */
static int send_sites(struct hs2 *hs)
{
    struct spn_portset links = {0};

    for (spn_port link = 0; link < run_degree(&hs->lsdb.run); link++)
        portset_add(&links, link);
    VEC_EACH (number, &hs->previous) {
        if (!lsdb_has_site(&hs->lsdb, *number))
            return -EBADMSG;
        lsdb_forward(&hs->lsdb, *number, portset_minus(links, hs->nodes.items[*number].not_spt));
    }
    return 0;
}

/* Line 12, after which the layers move up. `last` is added, to say that nothing more will come. */
static void send_notspt(struct hs2 *hs, bool last)
{
    struct tree_run *run = &hs->lsdb.run;

    for (spn_port link = 0; link < run_degree(run); link++) {
        hs->scratch.count = 0;
        VEC_EACH (number, &hs->next)
            if (hs->nodes.items[*number].in_spt != link)
                VEC_PUSH(run->host->pool, &hs->scratch, *number);
        write_u8(run_new_message(run), last);
        node_index_write_list(&hs->lsdb.index, &hs->scratch, &run->message);
        run_send(run, link, NOTSPT);
    }

    const node_list spare = hs->previous;
    hs->previous = hs->current;
    hs->current = hs->next;
    hs->next = spare;
    hs->next.count = 0;
}

static int stop(struct hs2 *hs)
{
    VEC_RELEASE(hs->lsdb.run.host->pool, &hs->nodes);
    return lsdb_finish(&hs->lsdb);
}

/* Lines 4 to 14. It stops a round later than line 14 does, because the sites wait a round. */
static int do_round(struct hs2 *hs)
{
    const bool last = hs->current.count == 0;

    for (spn_port link = 0; link < run_degree(&hs->lsdb.run); link++)
        VEC_EACH (number, &hs->queues[link].sets[hs->hop % MAX_QUEUED]) {
            adopt(hs, *number, link);
            portset_add(&hs->nodes.items[*number].not_spt, link); /* line 9 */
        }

    const int status = send_sites(hs);
    if (status)
        return status;
    send_notspt(hs, last);
    hs->hop++;
    return last ? stop(hs) : 0;
}

/* "Initialization at node I". I counts as seen, or parallel links would bring it back. */
static struct tree_run *start(struct tree_host *host)
{
    struct hs2 *hs = POOL_NEW(host->pool, struct hs2, 1);

    lsdb_start(&hs->lsdb, host);
    hs->queues = POOL_NEW(host->pool, struct hs2_queue, host->site.link_count);
    VEC_EXTEND(host->pool, &hs->nodes, hs->lsdb.index.nodes.count);
    adopt(hs, NODE_SELF, SPN_PORT_LOCAL);
    send_notspt(hs, false);
    if (!host->site.link_count)
        stop(hs);
    return &hs->lsdb.run;
}

/* Lines 1 to 15: on receiving NOTSPT. */
static int on_notspt(struct hs2 *hs, spn_port link, struct reader *body)
{
    struct pool *pool = hs->lsdb.run.host->pool;
    struct hs2_queue *queue = &hs->queues[link];

    queue->closed = read_u8(body);
    if (hs->lsdb.run.final) /* a neighbour may be a round or two from its own end */
        return read_u32(body) || body->failed ? -EBADMSG : 0;
    if (queue->received == hs->hop + MAX_QUEUED)
        return -EBADMSG;

    node_list *set = &queue->sets[queue->received++ % MAX_QUEUED];
    int status = node_index_read_list(&hs->lsdb.index, pool, body, set);
    VEC_EXTEND(pool, &hs->nodes, hs->lsdb.index.nodes.count);
    while (!status && round_is_due(hs))
        status = do_round(hs);
    return status;
}

/* Lines 16 to 18: on receiving Neighbors(K). Saving it early does no harm, so it is not queued. */
static int on_neighbors(struct hs2 *hs, spn_port link, struct reader *body)
{
    const int number = lsdb_receive(&hs->lsdb, link, body);

    if (number < 0)
        return number;
    VEC_EXTEND(hs->lsdb.run.host->pool, &hs->nodes, hs->lsdb.index.nodes.count);
    return hs->nodes.items[number].seen && hs->nodes.items[number].in_spt == link ? 0 : -EBADMSG;
}

static int receive(struct tree_run *run, spn_port link, uint8_t type, struct reader *body)
{
    struct hs2 *hs = CONTAINER_OF(run, struct hs2, lsdb.run);

    if (hs->queues[link].closed)
        return -EBADMSG;
    if (type == LSDB_NEIGHBORS)
        return on_neighbors(hs, link, body);
    return type == NOTSPT ? on_notspt(hs, link, body) : -EBADMSG;
}

const struct tree_algorithm tree_hs2 = {
    .name = "hs2",
    .tree = SPN_TREE_MIN_HOP,
    .message_names = {[LSDB_NEIGHBORS] = "record", [NOTSPT] = "not-tree"},
    .start = start,
    .receive = receive,
};
