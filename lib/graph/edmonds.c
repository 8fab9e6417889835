/*
 * Edmonds's algorithm (1967), arranged as by Tarjan (1977).
 *
 * Each cluster, at first a single router, picks the cheapest arc that enters it, and that cost is
 * taken off the others that do. When picks close a cycle, its clusters become one. Links work both
 * ways, so each component ends as one cluster, and none of this depends on the root.
 *
 * A root's tree is then read off from the outermost cluster inwards. A cluster keeps its pick
 * unless it holds the root, or the head of an arc that a cluster around it kept.
 */
#include "lib/graph/edmonds.h"

#include "lib/base/rng.h"
#include "lib/base/union_find.h"

/* More than any tree costs. */
#define DRAINED_SURCHARGE ((uint64_t)SPN_MAX_ROUTERS * SPN_MAX_COST)

typedef unsigned __int128 fixed_point; /* with 64 bits of fraction */

/* An arc in a skew heap (Sleator and Tarjan, 1986). */
struct heap_arc {
    struct graph_arc arc;
    uint32_t tail, head;
    uint32_t weight;     /* of its link, to choose among parallel ones */
    fixed_point cost;    /* less what has been taken off */
    fixed_point pending; /* taken off this arc, but not yet off those below it */
    struct heap_arc *children[2];
};

struct edmonds_cluster {
    struct heap_arc *heap;       /* the arcs that end inside it */
    const struct heap_arc *pick; /* NULL before it picks, and if no arc enters it */
    uint32_t outer;              /* the cluster that it became part of, or GRAPH_NONE */
    bool entered;                /* by the tree that is being read off */
};

struct edmonds {
    uint32_t arc_count;
    struct edmonds_cluster *clusters; /* routers first, and inner before outer */
    uint32_t count;
    uint32_t *outermost; /* union-find over the clusters */
};

static void subtract(struct heap_arc *entry, fixed_point amount)
{
    if (entry) {
        entry->cost -= amount;
        entry->pending += amount;
    }
}

static void push_down(struct heap_arc *entry)
{
    subtract(entry->children[0], entry->pending);
    subtract(entry->children[1], entry->pending);
    entry->pending = 0;
}

static bool cheaper(const struct heap_arc *a, const struct heap_arc *b)
{
    if (a->cost != b->cost)
        return a->cost < b->cost;
    if (a->weight != b->weight)
        return a->weight < b->weight;
    return a->arc.link < b->arc.link;
}

static struct heap_arc *meld(struct heap_arc *a, struct heap_arc *b)
{
    struct heap_arc *top, **slot = &top;

    while (a && b) {
        struct heap_arc *least = cheaper(a, b) ? a : b;

        push_down(least);
        b = least == a ? b : a;
        a = least->children[1];
        least->children[1] = least->children[0];
        *slot = least;
        slot = &least->children[0];
    }
    *slot = a ? a : b;
    return top;
}

/* Makes the cluster's pick and returns the cluster that it comes from, or GRAPH_NONE. */
static uint32_t pick(struct edmonds *edmonds, uint32_t index)
{
    struct edmonds_cluster *cluster = &edmonds->clusters[index];

    while (cluster->heap) {
        struct heap_arc *best = cluster->heap;
        const uint32_t from = union_find_root(edmonds->outermost, best->tail);

        push_down(best);
        cluster->heap = meld(best->children[0], best->children[1]);
        if (from != index) {
            subtract(cluster->heap, best->cost);
            cluster->pick = best;
            return from;
        }
    }
    return GRAPH_NONE;
}

/* Joins the cycle of picks that passes through `member` into a new cluster. */
static uint32_t contract(struct edmonds *edmonds, uint32_t member)
{
    const uint32_t index = edmonds->count++;
    struct edmonds_cluster *joined = &edmonds->clusters[index];

    joined->outer = GRAPH_NONE;
    while (member != index) {
        struct edmonds_cluster *inner = &edmonds->clusters[member];

        joined->heap = meld(joined->heap, inner->heap);
        inner->outer = edmonds->outermost[member] = index;
        member = union_find_root(edmonds->outermost, inner->pick->tail);
    }
    return index;
}

/* Walks backwards along picks. A cluster that has picked already lies on the walk. */
static void contract_component(struct edmonds *edmonds, uint32_t cluster)
{
    while ((cluster = pick(edmonds, cluster)) != GRAPH_NONE)
        if (edmonds->clusters[cluster].pick)
            cluster = contract(edmonds, cluster);
}

/* The fraction is the protocol's way to choose among equally cheap trees. */
static fixed_point arc_cost(const struct graph *graph, struct graph_arc arc)
{
    const struct graph_link *link = &graph->links.items[arc.link];
    const uint64_t tail = graph->routers.items[graph_arc_tail(graph, arc)].id,
                   head = graph->routers.items[graph_arc_head(graph, arc)].id;
    const uint64_t cost = link->cost[arc.from] + (link->drained ? DRAINED_SURCHARGE : 0);

    return (fixed_point)cost << 64 | rng_mix(tail << 32 | head) / SPN_MAX_ROUTERS;
}

static struct heap_arc *heap_into(const struct graph *graph, uint32_t router,
                                  struct heap_arc *entries)
{
    struct heap_arc *heap = NULL;

    VEC_EACH (port, &graph->routers.items[router].ports) {
        const struct graph_arc arc = graph_arc_reverse(*port);
        const struct graph_link *link = &graph->links.items[arc.link];
        struct heap_arc *entry = &entries[graph_arc_index(arc)];

        *entry = (struct heap_arc){
            .arc = arc,
            .tail = link->end[arc.from],
            .head = router,
            .weight = graph_link_weight(link),
            .cost = arc_cost(graph, arc),
        };
        if (!link->down)
            heap = meld(heap, entry);
    }
    return heap;
}

struct edmonds *edmonds_new(struct pool *pool, const struct graph *graph)
{
    struct edmonds *edmonds = POOL_NEW(pool, struct edmonds, 1);
    const uint32_t routers = graph->routers.count, arcs = 2 * graph->links.count;
    struct heap_arc *entries = POOL_NEW(pool, struct heap_arc, arcs);

    edmonds->arc_count = arcs;
    edmonds->clusters = POOL_NEW(pool, struct edmonds_cluster, 2 * (size_t)routers);
    edmonds->count = routers;
    edmonds->outermost = union_find_new(pool, 2 * routers);
    for (uint32_t i = 0; i < routers; i++)
        edmonds->clusters[i] =
            (struct edmonds_cluster){.heap = heap_into(graph, i, entries), .outer = GRAPH_NONE};
    for (uint32_t i = 0; i < routers; i++)
        if (!edmonds->clusters[i].pick)
            contract_component(edmonds, i);
    return edmonds;
}

static void enter(struct edmonds_cluster *clusters, uint32_t router)
{
    for (uint32_t i = router; i != GRAPH_NONE && !clusters[i].entered; i = clusters[i].outer)
        clusters[i].entered = true;
}

void edmonds_choose(struct edmonds *edmonds, uint32_t root, bool *chosen)
{
    memset(chosen, 0, edmonds->arc_count * sizeof(*chosen));
    for (uint32_t i = 0; i < edmonds->count; i++)
        edmonds->clusters[i].entered = false;
    enter(edmonds->clusters, root);
    for (uint32_t i = edmonds->count; i-- > 0;) {
        const struct edmonds_cluster *cluster = &edmonds->clusters[i];

        if (cluster->pick && !cluster->entered) {
            chosen[graph_arc_index(cluster->pick->arc)] = true;
            enter(edmonds->clusters, cluster->pick->head);
        }
    }
}
