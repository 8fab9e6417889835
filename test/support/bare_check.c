#include "test/support/bare_check.h"

#include "lib/base/portset.h"
#include "lib/graph/components.h"
#include "lib/graph/judge.h"

static enum spn_tree kind_of(const struct bare *bare)
{
    return spn_algorithm_tree(bare->options.algorithm);
}

static const struct tree_route *route_of(const struct bare *bare, uint32_t router, uint32_t root)
{
    const struct tree_run *run = bare->routers[router].run;

    for (uint32_t i = 0; i < run->route_count; i++)
        if (run->routes[i].root == bare->routers[root].host.site.node)
            return &run->routes[i];
    return NULL;
}

/* The number that an arc's link has at the router that it leaves. */
static spn_port link_number(const struct bare *bare, struct graph_arc arc)
{
    const struct bare_router *router = &bare->routers[graph_arc_tail(bare->graph, arc)];
    spn_port link = 0;

    while (router->arcs[link].link != arc.link)
        link++;
    return link;
}

bool bare_uses(const struct bare *bare, uint32_t root, struct graph_arc arc)
{
    const uint32_t tail = graph_arc_tail(bare->graph, arc);
    const struct tree_route *route = route_of(bare, tail, root);

    return !bare->graph->links.items[arc.link].down &&
           spn_portset_has(route ? &route->out : &bare->routers[tail].run->branches,
                           link_number(bare, arc));
}

static bool is_accepted(const struct bare *bare, uint32_t root, struct graph_arc arc)
{
    const struct graph_arc back = graph_arc_reverse(arc);
    const struct tree_route *route = route_of(bare, graph_arc_head(bare->graph, arc), root);

    return route ? route->in == link_number(bare, back) : bare_uses(bare, root, back);
}

/* Follows a broadcast. It cannot cross more arcs than a tree has without coming somewhere twice. */
static int check_tree(const struct bare *bare, struct pool *pool, uint32_t root,
                      struct error *error)
{
    const struct graph *graph = bare->graph;
    VEC(struct graph_arc) arcs = {0};

    for (uint32_t next = 0; next <= arcs.count && arcs.count < graph->routers.count; next++) {
        const uint32_t at = next ? graph_arc_head(graph, arcs.items[next - 1]) : root;
        const uint32_t came = next ? arcs.items[next - 1].link : GRAPH_NONE;
        VEC_EACH (arc, &graph->routers.items[at].ports) {
            if (!bare_uses(bare, root, *arc) ||
                (arc->link == came && kind_of(bare) == SPN_TREE_MST))
                continue;
            if (!is_accepted(bare, root, *arc))
                return FAIL(error, EDOM, "the ends of link %u disagree", arc->link);
            VEC_PUSH(pool, &arcs, *arc);
        }
    }
    return judge_tree(graph, kind_of(bare), root, arcs.items, arcs.count, error);
}

static bool same_site(const struct spn_site *a, const struct spn_site *b)
{
    bool same = a->node == b->node && a->broken == b->broken && a->link_count == b->link_count;

    for (uint32_t i = 0; same && i < a->link_count; i++) {
        const struct spn_link *x = &a->links[i], *y = &b->links[i];
        same = x->neighbor == y->neighbor && x->tag == y->tag && x->cost == y->cost &&
               x->cost_back == y->cost_back && x->drained == y->drained && x->in_tree == y->in_tree;
    }
    return same;
}

/* Whether a router has heard of exactly its own component, in ascending order. */
static int check_knowledge(const struct bare *bare, const uint32_t *component, uint32_t router,
                           struct error *error)
{
    const struct tree_run *run = bare->routers[router].run;
    const bool routed = kind_of(bare) != SPN_TREE_MST, mapped = kind_of(bare) == SPN_TREE_MIN_HOP;
    uint32_t count = 0;
    spn_node highest = 0;

    for (uint32_t other = 0; other < bare->graph->routers.count; other++) {
        const struct spn_site *site = &bare->routers[other].host.site;
        if (component[other] != component[router])
            continue;
        if (routed && (count >= run->route_count || run->routes[count].root != site->node ||
                       (run->routes[count].in == SPN_PORT_LOCAL) != (other == router)))
            return FAIL(error, EDOM, "router %u has no sound route for %u", router, other);
        if (mapped &&
            (count >= run->topology.site_count || !same_site(&run->topology.sites[count], site)))
            return FAIL(error, EDOM, "router %u has a wrong site for %u", router, other);
        highest = site->node;
        count++;
    }
    if (run->route_count != routed * count || run->topology.site_count != mapped * count)
        return FAIL(error, EDOM, "router %u knows of routers that it cannot reach", router);
    return run->leader == highest ? 0 : FAIL(error, EDOM, "router %u has the wrong leader", router);
}

int bare_check(const struct bare *bare, struct error *error)
{
    const uint32_t count = bare->graph->routers.count;

    for (uint32_t i = 0; i < count; i++)
        if (bare->routers[i].status)
            return FAIL(error, EDOM, "router %u refused a message", i);
    for (uint32_t i = 0; i < count; i++)
        if (!bare->routers[i].run->final)
            return FAIL(error, EDOM, "router %u never finished", i);
    if (bare->sent_when_final)
        return FAIL(error, EDOM, "a final run sent a message");

    struct pool pool = {0};
    const struct components components = components_find(&pool, bare->graph);
    int status = 0;
    for (uint32_t i = 0; i < count && !status; i++)
        status = check_knowledge(bare, components.of_router, i, error);
    for (uint32_t i = 0; i < count && !status; i++)
        status = check_tree(bare, &pool, i, error);
    pool_clear(&pool);
    return status;
}
