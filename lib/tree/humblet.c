/*
 * A least-cost arborescence for every root at once (Humblet, 1983): Edmonds' algorithm, spread out.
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
#include "lib/tree/linkset.h"
#include "lib/tree/roster.h"
#include "lib/tree/run.h"

enum {
    CONNECT,
    LIST,
    CYCLE,
    REPORT,
    UPDATE,
};

enum {
    SELF = 0, /* this router's number */
};

struct edge_pair {
    struct arc_weight weight; /* of the incoming edge, less what the Updates took off */
    spn_node neighbor_top;    /* the highest node in the outgoing edge's Connect */
    bool connected;
};

struct root {
    bool known;
    struct spn_portset neighbor_sets; /* the outgoing edges whose Connect named it */
};

/* The lightest edge into a cluster. */
struct minimum {
    spn_node node;
    struct arc_weight weight;
};

struct humblet {
    struct tree_run run;
    struct edge_pair *edges; /* by link */
    struct roster roster;
    VEC(struct root) roots; /* both by number */
    VEC(struct tree_route) routes;
    node_list known, received, scratch;
    spn_node known_top;

    spn_node cluster_id;
    uint32_t stem;
    spn_port stem_edge, best_edge;
    struct spn_portset internal, new_internal; /* outgoing edges in this cluster, and in the next */

    enum {
        AWAITING_CYCLE,
        AWAITING_REPORTS,
        AWAITING_UPDATE
    } phase;
    struct spn_portset awaited;
    struct minimum minimum;
};

static bool comes_from_outside(const struct humblet *node, spn_port link)
{
    const uint32_t origin = roster_find(&node->roster, run_link(&node->run, link)->neighbor);

    return origin == ROSTER_NONE || !node->roots.items[origin].known;
}

/* Sets best_edge to the lightest edge from outside. */
static struct minimum find_best_edge(struct humblet *node)
{
    struct minimum best = {run_self(&node->run), ARC_WEIGHT_INFINITE};

    node->best_edge = SPN_PORT_NONE;
    for (spn_port link = 0; link < run_degree(&node->run); link++) {
        if (comes_from_outside(node, link) &&
            arc_weight_less(node->edges[link].weight, best.weight)) {
            best.weight = node->edges[link].weight;
            node->best_edge = link;
        }
    }
    return best;
}

static void draft_minimum(struct humblet *node, struct minimum minimum)
{
    write_u64(run_draft(&node->run), minimum.node);
    arc_weight_write(&node->run.draft, minimum.weight);
}

static void send_nodes(struct humblet *node, spn_port link, uint8_t type, const node_list *nodes)
{
    roster_write_list(&node->roster, nodes, run_draft(&node->run));
    run_send(&node->run, link, type);
}

static void send_cycle(struct humblet *node, spn_port link, bool answered)
{
    run_draft(&node->run);
    run_send(&node->run, link, CYCLE);
    if (answered)
        portset_add(&node->awaited, link);
}

/* Extends the trees of these roots over an outgoing edge, but for those that are there already. */
static void make_known(struct humblet *node, const node_list *roots, spn_port link)
{
    node->scratch.count = 0;
    VEC_EACH (root, roots) {
        if (!spn_portset_has(&node->roots.items[*root].neighbor_sets, link)) {
            portset_add(&node->routes.items[*root].out, link);
            VEC_PUSH(node->run.host->pool, &node->scratch, *root);
        }
    }
    if (node->scratch.count)
        send_nodes(node, link, LIST, &node->scratch);
    if (node->scratch.count < roots->count && !spn_portset_has(&node->new_internal, link)) {
        portset_add(&node->new_internal, link);
        /* The cluster with the highest node collects the Reports, and sends none. */
        send_cycle(node, link, node->known_top > node->edges[link].neighbor_top);
    }
}

static int finish(struct humblet *node)
{
    if (node->known.count != node->roster.nodes.count)
        return -EBADMSG;
    VEC_RELEASE(node->run.host->pool, &node->roots);
    roster_release(&node->roster, node->run.host->pool);
    run_finish_routes(&node->run, node->routes.items, node->routes.count);
    return 0;
}

static int reduce_weights(struct humblet *node, struct arc_weight by)
{
    for (spn_port link = 0; link < run_degree(&node->run); link++) {
        if (!comes_from_outside(node, link))
            continue;
        if (arc_weight_less(node->edges[link].weight, by))
            return -EBADMSG;
        node->edges[link].weight = arc_weight_minus(node->edges[link].weight, by);
    }
    return 0;
}

/* Passes the news over the new stem's tree, as far as it lies within the new cluster. */
static void forward_update(struct humblet *node, struct minimum minimum, spn_port from)
{
    const struct tree_route *route = &node->routes.items[node->stem];
    struct spn_portset onward = linkset_and(route->out, node->new_internal);

    if (route->in != SPN_PORT_LOCAL)
        portset_add(&onward, route->in);
    onward = linkset_without(onward, from);
    draft_minimum(node, minimum);
    run_send_each(&node->run, &onward, UPDATE);
}

static int update(struct humblet *node, struct minimum minimum, spn_port from)
{
    node->stem = roster_find(&node->roster, minimum.node);
    if (node->stem == ROSTER_NONE || !node->roots.items[node->stem].known)
        return -EBADMSG;
    forward_update(node, minimum, from);
    if (!arc_weight_less(minimum.weight, ARC_WEIGHT_INFINITE))
        return finish(node);

    node->cluster_id = node->known_top;
    node->internal = node->new_internal;
    node->minimum = (struct minimum){run_self(&node->run), ARC_WEIGHT_INFINITE};
    node->phase = AWAITING_CYCLE;
    node->stem_edge = node->stem == SELF ? node->best_edge : node->routes.items[node->stem].in;
    if (node->stem_edge == SPN_PORT_NONE)
        return -EBADMSG;
    if (node->stem == SELF)
        send_nodes(node, node->stem_edge, CONNECT, &node->known);
    return reduce_weights(node, minimum.weight);
}

static int report(struct humblet *node, struct minimum minimum)
{
    if (arc_weight_less(minimum.weight, node->minimum.weight))
        node->minimum = minimum;
    if (node->phase != AWAITING_REPORTS || !portset_empty(&node->awaited))
        return 0;
    if (node->stem == SELF && node->cluster_id == node->known_top)
        return update(node, node->minimum, SPN_PORT_NONE);

    node->phase = AWAITING_UPDATE;
    draft_minimum(node, node->minimum);
    run_send(&node->run, node->stem_edge, REPORT);
    return 0;
}

static void learn(struct humblet *node, uint32_t root, spn_port in)
{
    const spn_node name = node->roster.nodes.items[root];

    node->roots.items[root].known = true;
    node->routes.items[root] = (struct tree_route){.root = name, .in = in};
    node->known_top = MAX(node->known_top, name);
    VEC_PUSH(node->run.host->pool, &node->known, root);
}

static int on_connect(struct humblet *node, spn_port link)
{
    struct edge_pair *edge = &node->edges[link];

    if (edge->connected)
        return -EBADMSG;
    edge->connected = true;
    VEC_EACH (root, &node->received) {
        portset_add(&node->roots.items[*root].neighbor_sets, link);
        edge->neighbor_top = MAX(edge->neighbor_top, node->roster.nodes.items[*root]);
    }
    make_known(node, &node->known, link);
    return 0;
}

static int on_list(struct humblet *node, spn_port link)
{
    if (link != node->stem_edge)
        return -EBADMSG;
    VEC_EACH (root, &node->received) {
        if (node->roots.items[*root].known)
            return -EBADMSG;
        learn(node, *root, link);
    }
    PORTSET_EACH (onward, &node->routes.items[node->stem].out)
        make_known(node, &node->received, onward);
    return 0;
}

static int on_cycle(struct humblet *node, spn_port link)
{
    const struct spn_portset onward =
        linkset_and(node->routes.items[node->stem].out, node->internal);

    if (link != node->stem_edge || node->phase != AWAITING_CYCLE)
        return -EBADMSG;
    node->phase = AWAITING_REPORTS;
    PORTSET_EACH (child, &onward)
        send_cycle(node, child, true);
    /* The next cluster's Report may be here already, so this edge must compete under our name. */
    return report(node, find_best_edge(node));
}

static int on_report(struct humblet *node, spn_port link, struct minimum minimum)
{
    if (!spn_portset_has(&node->awaited, link))
        return -EBADMSG;
    portset_remove(&node->awaited, link);
    return report(node, minimum);
}

static int on_update(struct humblet *node, spn_port link, struct minimum minimum)
{
    return node->phase == AWAITING_UPDATE ? update(node, minimum, link) : -EBADMSG;
}

static void make_room(struct humblet *node)
{
    VEC_EXTEND(node->run.host->pool, &node->roots, node->roster.nodes.count);
    VEC_EXTEND(node->run.host->pool, &node->routes, node->roster.nodes.count);
}

static struct tree_run *start(struct tree_host *host)
{
    struct humblet *node = POOL_NEW(host->pool, struct humblet, 1);

    node->run = run_of(host);
    node->edges = POOL_NEW(host->pool, struct edge_pair, host->site.link_count);
    for (uint32_t link = 0; link < host->site.link_count; link++)
        node->edges[link].weight = arc_weight_into(host->site.node, &host->site.links[link]);
    roster_add(&node->roster, host->pool, host->site.node);
    make_room(node);
    learn(node, SELF, SPN_PORT_LOCAL);
    update(node, find_best_edge(node), SPN_PORT_NONE);
    return &node->run;
}

static int receive_nodes(struct humblet *node, spn_port link, uint8_t type, struct reader *body)
{
    const int status = roster_read_list(&node->roster, node->run.host->pool, body, &node->received);

    if (status || !node->received.count)
        return status ? status : -EBADMSG;
    make_room(node);
    return type == CONNECT ? on_connect(node, link) : on_list(node, link);
}

static int receive_minimum(struct humblet *node, spn_port link, uint8_t type, struct reader *body)
{
    struct minimum minimum = {.node = read_u64(body)};

    minimum.weight = arc_weight_read(body);
    if (body->failed)
        return -EBADMSG;
    return type == REPORT ? on_report(node, link, minimum) : on_update(node, link, minimum);
}

static int receive(struct tree_run *run, spn_port link, uint8_t type, struct reader *body)
{
    struct humblet *node = CONTAINER_OF(run, struct humblet, run);

    if (run->final || type > UPDATE)
        return -EBADMSG;
    if (type == CYCLE)
        return on_cycle(node, link);
    if (type == CONNECT || type == LIST)
        return receive_nodes(node, link, type, body);
    return receive_minimum(node, link, type, body);
}

const struct tree_algorithm tree_humblet = {
    .name = "humblet",
    .tree = SPN_TREE_ARBORESCENCE,
    .message_names = {[CONNECT] = "connect",
                      [LIST] = "list",
                      [CYCLE] = "cycle",
                      [REPORT] = "report",
                      [UPDATE] = "update"},
    .start = start,
    .receive = receive,
};
