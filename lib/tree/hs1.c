/*
 * Topology broadcast on minimum-depth trees, version 1 of Humblet and Soloway (1987, section 2).
 * The line numbers are those of the paper's figure 2.
 *
 * A router learns the network in layers: its neighbours, their neighbours, and so on. Once it has
 * the sites of a whole layer, it knows enough to tell which of its neighbours are farther from
 * each node in that layer, and whether their shortest path from that node leads through itself.
 * It passes the site to those alone, so every router gets every site exactly once. Of several
 * shortest paths, the one whose nodes are least, read from the source, is taken.
 *
 * The paper's Paths() hold all that a walk of some length reaches. Only the nodes at exactly that
 * distance matter, so breadth-first layers stand for them. And where the paper has sets of nodes
 * for each neighbour J, each node here has sets of neighbours, so that one pass does line 4's loop.
 */
#include "lib/tree/lsdb.h"

/* A node's distance from each neighbour J. A neighbour is named by the first link to it. */
struct hs1_node {
    struct spn_portset within; /* at most HOP: it is in Paths(J, n) for some n <= HOP */
    struct spn_portset at[2];  /* exactly HOP at [HOP % 2], and HOP - 1 at the other */
    bool seen;
};

/* Section 2.2.1. SPT(J) is the nodes whose route in the database leaves by J. */
struct hs1 {
    struct lsdb lsdb;
    struct spn_portset neighbors;
    VEC(struct hs1_node) nodes; /* by number */
    node_list seen;             /* Paths(I, n), layer after layer */
    VEC(uint32_t) layers;       /* where each begins in `seen`; the last is that of HOP */
    uint32_t stored;            /* so many of `seen` are known to have their sites */
};

static uint32_t current_hop(const struct hs1 *hs)
{
    return hs->layers.count - 1;
}

static uint32_t neighbor_of(const struct hs1 *hs, const struct spn_site *site, uint32_t link)
{
    return node_index_find(&hs->lsdb.index, site->links[link].neighbor);
}

/* Line 2: whether the site of every node in Paths(I, HOP) has come. */
static bool layer_is_stored(struct hs1 *hs)
{
    while (hs->stored < hs->seen.count && lsdb_has_site(&hs->lsdb, hs->seen.items[hs->stored]))
        hs->stored++;
    return hs->stored == hs->seen.count;
}

/* Line 5: Paths(J, HOP) from Paths(J, HOP - 1), which lies within our last three layers. */
static void extend_paths(struct hs1 *hs)
{
    const uint32_t hop = current_hop(hs);

    for (uint32_t i = hs->layers.items[hop < 2 ? 0 : hop - 2]; i < hs->seen.count; i++) {
        const struct spn_site *site = &hs->lsdb.sites.items[hs->seen.items[i]];
        struct spn_portset *old = &hs->nodes.items[hs->seen.items[i]].at[(hop - 1) % 2];
        if (portset_empty(old))
            continue;
        for (uint32_t link = 0; link < site->link_count; link++) {
            struct hs1_node *next = &hs->nodes.items[neighbor_of(hs, site, link)];
            next->at[hop % 2] = portset_or(next->at[hop % 2], portset_minus(*old, next->within));
            next->within = portset_or(next->within, *old);
        }
        *old = (struct spn_portset){0};
    }
}

/*
 * Lines 6 to 8: the neighbours J that this router serves in the tree of a node K of the current
 * layer. The path to J follows the tree of M, the least neighbour of K in Paths(J, HOP).
 */
static struct spn_portset served_neighbors(const struct hs1 *hs, uint32_t number)
{
    const struct spn_site *site = &hs->lsdb.sites.items[number];
    struct spn_portset undecided = portset_minus(hs->neighbors, hs->nodes.items[number].within);
    struct spn_portset served = {0};
    spn_node steps[SPN_MAX_PORTS];

    for (uint32_t link = 0; link < site->link_count; link++)
        steps[link] = site->links[link].neighbor;
    qsort(steps, site->link_count, sizeof(*steps), run_compare_nodes);

    for (uint32_t i = 0; i < site->link_count && !portset_empty(&undecided); i++) {
        const uint32_t step = node_index_find(&hs->lsdb.index, steps[i]);
        const struct spn_portset through =
            portset_and(undecided, hs->nodes.items[step].at[current_hop(hs) % 2]);
        served = portset_or(served, portset_and(through, hs->lsdb.routes.items[step].out));
        undecided = portset_minus(undecided, through);
    }
    return served;
}

static void add_to_layer(struct hs1 *hs, uint32_t number)
{
    if (!hs->nodes.items[number].seen)
        VEC_PUSH(hs->lsdb.run.host->pool, &hs->seen, number);
    hs->nodes.items[number].seen = true;
}

static int stop(struct hs1 *hs)
{
    struct pool *pool = hs->lsdb.run.host->pool;

    if (hs->seen.count != hs->lsdb.sites.count)
        return -EBADMSG; /* the site of a node that nothing leads to */
    VEC_RELEASE(pool, &hs->nodes);
    VEC_RELEASE(pool, &hs->seen);
    VEC_RELEASE(pool, &hs->layers);
    return lsdb_finish(&hs->lsdb);
}

/* Lines 3, 11 and 12: Paths(I, HOP + 1) becomes the current layer. An empty one ends the run. */
static int next_layer(struct hs1 *hs)
{
    const uint32_t end = hs->seen.count;

    for (uint32_t i = hs->layers.items[current_hop(hs)]; i < end; i++) {
        const struct spn_site *site = &hs->lsdb.sites.items[hs->seen.items[i]];
        for (uint32_t link = 0; link < site->link_count; link++)
            add_to_layer(hs, neighbor_of(hs, site, link));
    }
    VEC_PUSH(hs->lsdb.run.host->pool, &hs->layers, end);
    return hs->seen.count == end ? stop(hs) : 0;
}

/* "Initialization at node I". The paper has no parallel links. Here the first one is used. */
static struct tree_run *start(struct tree_host *host)
{
    struct hs1 *hs = POOL_NEW(host->pool, struct hs1, 1);

    lsdb_start(&hs->lsdb, host);
    VEC_EXTEND(host->pool, &hs->nodes, hs->lsdb.sites.count);
    for (spn_port link = 0; link < run_degree(&hs->lsdb.run); link++) {
        struct hs1_node *neighbor = &hs->nodes.items[neighbor_of(hs, &host->site, link)];
        if (portset_empty(&neighbor->within)) {
            portset_add(&neighbor->within, link);
            portset_add(&neighbor->at[0], link);
            portset_add(&hs->neighbors, link);
        }
    }
    lsdb_forward(&hs->lsdb, NODE_SELF, hs->neighbors);

    VEC_PUSH(host->pool, &hs->layers, 0);
    add_to_layer(hs, NODE_SELF);
    next_layer(hs);
    return &hs->lsdb.run;
}

/*
 * "On receiving Neighbors(J) at node I". Line 2 is printed as an `if`. It must be a loop, because
 * one site can complete several layers and no later message would take up the work.
 */
static int on_neighbors(struct tree_run *run, spn_port link, uint8_t type, struct reader *body)
{
    struct hs1 *hs = CONTAINER_OF(run, struct hs1, lsdb.run);

    if (type != LSDB_NEIGHBORS || !spn_portset_has(&hs->neighbors, link))
        return -EBADMSG;

    int status = lsdb_receive(&hs->lsdb, link, body); /* line 1 */
    if (status < 0)
        return status;
    VEC_EXTEND(run->host->pool, &hs->nodes, hs->lsdb.sites.count);

    for (status = 0; !status && !run->final && layer_is_stored(hs);) {
        extend_paths(hs);
        for (uint32_t i = hs->layers.items[current_hop(hs)]; i < hs->seen.count; i++) {
            const uint32_t number = hs->seen.items[i];
            lsdb_forward(&hs->lsdb, number, served_neighbors(hs, number)); /* lines 9 and 10 */
        }
        status = next_layer(hs);
    }
    return status;
}

const struct tree_algorithm tree_hs1 = {
    .name = "hs1",
    .tree = SPN_TREE_MIN_HOP,
    .message_names = {[LSDB_NEIGHBORS] = "record"},
    .start = start,
    .receive = on_neighbors,
};
