/*
 * A least-cost arborescence for every root at once: Edmonds' algorithm as Humblet (1983)
 * distributes it. The procedures in capitals are those of the paper's appendix A.
 *
 * Each node begins as a cluster. A cluster sends Connect against its lightest incoming edge, from
 * the node that the edge enters, its stem. In return a List of the roots that can reach it flows
 * along that edge, and the way that each root arrives is that root's tree. When a cluster's own
 * members come back to it, the chosen edges have closed a Cycle. The clusters on it Report their
 * lightest edges from outside, and Update makes them one, with that weight taken off all such
 * edges. The run ends with a cluster that nothing enters.
 *
 * A link is two edges. Connect and Report travel against an edge, List and Cycle along it.
 */
#include "lib/tree/arc_weight.h"
#include "lib/tree/node_index.h"
#include "lib/tree/run.h"

enum {
    CONNECT,
    LIST,
    CYCLE,
    REPORT,
    UPDATE,
};

struct humblet_link {
    arc_weight weight;         /* Weight of the incoming edge, less what the Updates took off */
    spn_node highest_neighbor; /* Max(Neighbor_set) of the outgoing edge */
    bool connected;
};

struct humblet_root {
    bool known;                       /* it is in Known_set */
    struct spn_portset neighbor_sets; /* the outgoing edges whose Neighbor_set has it */
};

/* The lightest edge into a cluster: Best_node, and Min_weight or Best_weight. */
struct humblet_best {
    spn_node node;
    arc_weight weight;
};

struct humblet {
    struct tree_run run;        /* `leader` is Max(Known_set) */
    struct humblet_link *edges; /* by link */
    struct node_index index;
    VEC(struct humblet_root) roots; /* by number */
    VEC(struct tree_route) routes;  /* by number: Inc_edge and Out_edge_set */
    node_list known_set, received_set, send_set;

    struct humblet_best best;
    spn_node cluster_id;
    uint32_t cluster_stem; /* a number */
    spn_port stem_edge, best_edge;
    struct spn_portset internal_set, new_internal_set;

    /* These two stand for Wait_count, so that a message out of turn can be refused. */
    enum {
        AWAITING_CYCLE,
        AWAITING_REPORTS,
        AWAITING_UPDATE
    } phase;
    struct spn_portset awaited; /* the edges that owe a Report */
};

static void make_known(struct humblet *node, const node_list *set, spn_port link);
static int on_report(struct humblet *node, struct humblet_best best, spn_port link);
static int on_update(struct humblet *node, struct humblet_best best, spn_port link);

static bool is_known(const struct humblet *node, spn_node other)
{
    const uint32_t number = node_index_find(&node->index, other);

    return number != NODE_INDEX_NONE && node->roots.items[number].known;
}

/* Sets Best_edge to the lightest incoming edge whose origin is not in Known_set. */
static struct humblet_best find_best_edge(struct humblet *node)
{
    struct humblet_best best = {run_self(&node->run), ARC_WEIGHT_INFINITE};

    node->best_edge = SPN_PORT_NONE;
    for (spn_port link = 0; link < run_degree(&node->run); link++) {
        if (!is_known(node, run_link(&node->run, link)->neighbor) &&
            node->edges[link].weight < best.weight) {
            best.weight = node->edges[link].weight;
            node->best_edge = link;
        }
    }
    return best;
}

static void make_room(struct humblet *node)
{
    VEC_EXTEND(node->run.host->pool, &node->roots, node->index.nodes.count);
    VEC_EXTEND(node->run.host->pool, &node->routes, node->index.nodes.count);
}

static void add_known(struct humblet *node, uint32_t root, spn_port inc_edge)
{
    const spn_node name = node->index.nodes.items[root];

    node->roots.items[root].known = true;
    node->routes.items[root] = (struct tree_route){.root = name, .in = inc_edge};
    node->run.leader = MAX(node->run.leader, name);
    VEC_PUSH(node->run.host->pool, &node->known_set, root);
}

static void send_set(struct humblet *node, spn_port link, uint8_t type, const node_list *set)
{
    node_index_write_list(&node->index, set, run_new_message(&node->run));
    run_send(&node->run, link, type);
}

static void send_best(struct humblet *node, spn_port link, uint8_t type, struct humblet_best best)
{
    struct writer *body = run_new_message(&node->run);

    write_u64(body, best.node);
    write_u64(body, (uint64_t)(best.weight >> 64));
    write_u64(body, (uint64_t)best.weight);
    run_send(&node->run, link, type);
}

static void send_cycle(struct humblet *node, spn_port link, bool await_report)
{
    run_new_message(&node->run);
    run_send(&node->run, link, CYCLE);
    if (await_report)
        portset_add(&node->awaited, link);
}

/* Procedure WAKE_UP. */
static struct tree_run *wake_up(struct tree_host *host)
{
    struct humblet *node = POOL_NEW(host->pool, struct humblet, 1);

    node->run = run_of(host);
    node->edges = POOL_NEW(host->pool, struct humblet_link, host->site.link_count);
    for (uint32_t link = 0; link < host->site.link_count; link++)
        node->edges[link].weight = arc_weight_into(host->site.node, &host->site.links[link]);
    node_index_add(&node->index, host->pool, host->site.node);
    make_room(node);
    add_known(node, NODE_SELF, SPN_PORT_LOCAL);
    on_update(node, find_best_edge(node), SPN_PORT_NONE);
    return &node->run;
}

/* Procedure CONNECT. */
static int on_connect(struct humblet *node, const node_list *set, spn_port link)
{
    struct humblet_link *edge = &node->edges[link];

    if (edge->connected)
        return -EBADMSG;
    edge->connected = true;
    VEC_EACH (root, set) {
        portset_add(&node->roots.items[*root].neighbor_sets, link);
        edge->highest_neighbor = MAX(edge->highest_neighbor, node->index.nodes.items[*root]);
    }
    make_known(node, &node->known_set, link);
    return 0;
}

/* Procedure MAKE_KNOWN. A root that is on the far side of the edge already has closed a cycle. */
static void make_known(struct humblet *node, const node_list *set, spn_port link)
{
    node->send_set.count = 0;
    VEC_EACH (root, set) {
        if (!spn_portset_has(&node->roots.items[*root].neighbor_sets, link)) {
            portset_add(&node->routes.items[*root].out, link);
            VEC_PUSH(node->run.host->pool, &node->send_set, *root);
        }
    }
    if (node->send_set.count)
        send_set(node, link, LIST, &node->send_set);
    if (node->send_set.count < set->count && !spn_portset_has(&node->new_internal_set, link)) {
        portset_add(&node->new_internal_set, link);
        /* The cluster with the highest node collects the Reports, and sends none (section III). */
        send_cycle(node, link, node->run.leader > node->edges[link].highest_neighbor);
    }
}

/* Procedure LIST. */
static int on_list(struct humblet *node, const node_list *set, spn_port link)
{
    if (link != node->stem_edge)
        return -EBADMSG;
    VEC_EACH (root, set) {
        if (node->roots.items[*root].known)
            return -EBADMSG;
        add_known(node, *root, link);
    }
    PORTSET_EACH (edge, &node->routes.items[node->cluster_stem].out)
        make_known(node, set, edge);
    return 0;
}

/*
 * Procedure CYCLE. As printed, its search begins from Min_weight. But the next cluster's Report may
 * have set that already, and this node would then report another's edge as its own.
 */
static int on_cycle(struct humblet *node, spn_port link)
{
    const struct spn_portset onward =
        portset_and(node->routes.items[node->cluster_stem].out, node->internal_set);

    if (link != node->stem_edge || node->phase != AWAITING_CYCLE)
        return -EBADMSG;
    node->phase = AWAITING_REPORTS;
    PORTSET_EACH (edge, &onward)
        send_cycle(node, edge, true);
    return on_report(node, find_best_edge(node), SPN_PORT_NONE);
}

/* Procedure REPORT. The paper compares with <= only because its CYCLE sets Min_weight first. */
static int on_report(struct humblet *node, struct humblet_best best, spn_port link)
{
    if (link != SPN_PORT_NONE && !spn_portset_has(&node->awaited, link))
        return -EBADMSG;
    if (best.weight < node->best.weight)
        node->best = best;
    node->awaited = portset_without(node->awaited, link);
    if (node->phase != AWAITING_REPORTS || !portset_empty(&node->awaited))
        return 0;
    if (node->cluster_stem == NODE_SELF && node->cluster_id == node->run.leader)
        return on_update(node, node->best, SPN_PORT_NONE);
    node->phase = AWAITING_UPDATE;
    send_best(node, node->stem_edge, REPORT, node->best);
    return 0;
}

static int stop(struct humblet *node)
{
    if (node->known_set.count != node->index.nodes.count)
        return -EBADMSG;
    VEC_RELEASE(node->run.host->pool, &node->roots);
    node_index_release(&node->index, node->run.host->pool);
    run_finish_routes(&node->run, node->routes.items, node->routes.count);
    return 0;
}

/* The paper reduces the edges inside the cluster too, which would take them below zero. */
static int reduce_weights(struct humblet *node, arc_weight by)
{
    for (spn_port link = 0; link < run_degree(&node->run); link++) {
        if (is_known(node, run_link(&node->run, link)->neighbor))
            continue;
        if (node->edges[link].weight < by)
            return -EBADMSG;
        node->edges[link].weight -= by;
    }
    return 0;
}

/* Procedure UPDATE. As printed it passes on the old Cluster_stem, which deadlocks. */
static int on_update(struct humblet *node, struct humblet_best best, spn_port link)
{
    if ((link != SPN_PORT_NONE && node->phase != AWAITING_UPDATE) || !is_known(node, best.node))
        return -EBADMSG;
    node->cluster_stem = node_index_find(&node->index, best.node);

    const struct tree_route *route = &node->routes.items[node->cluster_stem];
    struct spn_portset onward = portset_and(route->out, node->new_internal_set);
    if (node->cluster_stem != NODE_SELF)
        portset_add(&onward, route->in);
    PORTSET_EACH (edge, &onward)
        if (edge != link)
            send_best(node, edge, UPDATE, best);
    if (best.weight == ARC_WEIGHT_INFINITE)
        return stop(node);

    node->cluster_id = node->run.leader;
    node->internal_set = node->new_internal_set;
    node->best = (struct humblet_best){run_self(&node->run), ARC_WEIGHT_INFINITE};
    node->phase = AWAITING_CYCLE;
    node->stem_edge = node->cluster_stem == NODE_SELF ? node->best_edge : route->in;
    if (node->stem_edge == SPN_PORT_NONE)
        return -EBADMSG;
    if (node->cluster_stem == NODE_SELF)
        send_set(node, node->stem_edge, CONNECT, &node->known_set);
    return reduce_weights(node, best.weight);
}

static int receive_set(struct humblet *node, spn_port link, uint8_t type, struct reader *body)
{
    node_list *set = &node->received_set;
    const int status = node_index_read_list(&node->index, node->run.host->pool, body, set);

    if (status || !set->count)
        return status ? status : -EBADMSG;
    make_room(node);
    return type == CONNECT ? on_connect(node, set, link) : on_list(node, set, link);
}

static int receive_best(struct humblet *node, spn_port link, uint8_t type, struct reader *body)
{
    struct humblet_best best = {.node = read_u64(body)};

    best.weight = (arc_weight)read_u64(body) << 64;
    best.weight |= read_u64(body);
    if (body->failed)
        return -EBADMSG;
    return type == REPORT ? on_report(node, best, link) : on_update(node, best, link);
}

static int receive(struct tree_run *run, spn_port link, uint8_t type, struct reader *body)
{
    struct humblet *node = CONTAINER_OF(run, struct humblet, run);

    if (run->final || type > UPDATE)
        return -EBADMSG;
    if (type == CYCLE)
        return on_cycle(node, link);
    if (type == CONNECT || type == LIST)
        return receive_set(node, link, type, body);
    return receive_best(node, link, type, body);
}

const struct tree_algorithm tree_humblet = {
    .name = "humblet",
    .tree = SPN_TREE_ARBORESCENCE,
    .message_names = {[CONNECT] = "connect",
                      [LIST] = "list",
                      [CYCLE] = "cycle",
                      [REPORT] = "report",
                      [UPDATE] = "update"},
    .start = wake_up,
    .receive = receive,
};
