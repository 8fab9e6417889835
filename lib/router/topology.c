#include "lib/router/topology.h"

#include "lib/base/bisect.h"
#include "lib/base/union_find.h"

#define NO_SITE UINT32_MAX

bool key_list_has(const key_list *list, struct link_key key)
{
    VEC_EACH (item, list)
        if (link_key_compare(*item, key) == 0)
            return true;
    return false;
}

struct spn_topology topology_copy(struct pool *pool, const struct spn_topology *topology)
{
    struct spn_topology copy = *topology;
    size_t link_count = 0;

    for (uint32_t i = 0; i < topology->site_count; i++)
        link_count += topology->sites[i].link_count;

    struct spn_link *links = POOL_NEW(pool, struct spn_link, link_count);
    copy.sites = pool_copy(pool, topology->sites, topology->site_count, sizeof(*copy.sites));
    for (uint32_t i = 0; i < topology->site_count; i++) {
        copy.sites[i].links = links;
        for (uint32_t j = 0; j < topology->sites[i].link_count; j++)
            *links++ = topology->sites[i].links[j];
    }
    return copy;
}

/* The index of the first site that is not below `node`. */
static uint32_t lower_bound(const struct spn_topology *topology, spn_node node)
{
    return BISECT(i, topology->site_count, topology->sites[i].node < node);
}

static uint32_t find_site(const struct spn_topology *topology, spn_node node)
{
    const uint32_t i = lower_bound(topology, node);

    return i < topology->site_count && topology->sites[i].node == node ? i : NO_SITE;
}

const struct spn_site *topology_find_id(const struct spn_topology *topology, spn_id id)
{
    const uint32_t i = lower_bound(topology, (spn_node)id << 32);

    return i < topology->site_count && spn_node_id(topology->sites[i].node) == id
               ? &topology->sites[i]
               : NULL;
}

bool topology_has_id(const struct spn_topology *topology, spn_id id)
{
    return topology_find_id(topology, id);
}

spn_id topology_duplicate_id(const struct spn_topology *topology, spn_id preferred)
{
    spn_id found = 0;

    for (uint32_t i = 1; i < topology->site_count && found != preferred; i++)
        if (spn_node_id(topology->sites[i].node) == spn_node_id(topology->sites[i - 1].node))
            found = spn_node_id(topology->sites[i].node);
    return found;
}

bool topology_has_drained(const struct spn_topology *topology)
{
    for (uint32_t i = 0; i < topology->site_count; i++)
        for (uint32_t j = 0; j < topology->sites[i].link_count; j++)
            if (topology->sites[i].links[j].drained)
                return true;
    return false;
}

bool topology_has_broken(const struct spn_topology *topology)
{
    for (uint32_t i = 0; i < topology->site_count; i++)
        if (topology->sites[i].broken)
            return true;
    return false;
}

int compare_by_link_key(const void *a, const void *b)
{
    return link_key_compare(*(const struct link_key *)a, *(const struct link_key *)b);
}

/* Every link once, in no order. */
static edge_list list_edges(struct pool *pool, const struct spn_topology *topology)
{
    edge_list edges = {0};

    for (uint32_t a = 0; a < topology->site_count; a++) {
        const struct spn_site *site = &topology->sites[a];

        for (uint32_t j = 0; j < site->link_count; j++) {
            const struct spn_link *link = &site->links[j];
            const uint32_t b = find_site(topology, link->neighbor);

            if (b != NO_SITE && a < b)
                VEC_PUSH(pool, &edges,
                         (struct site_edge){.key = link_key_of(site->node, link),
                                            .a = a,
                                            .b = b,
                                            .drained = link->drained,
                                            .in_tree = link->in_tree});
        }
    }
    return edges;
}

static bool touches(const struct site_edge *edge, spn_node node)
{
    return edge->key.low == node || edge->key.high == node;
}

edge_list topology_span(struct pool *pool, uint32_t site_count, const edge_list *edges,
                        spn_node self)
{
    uint32_t *sets = union_find_new(pool, site_count);
    edge_list taken = {0};

    VEC_EACH (edge, edges) {
        const uint32_t a = union_find_root(sets, edge->a);
        const uint32_t b = union_find_root(sets, edge->b);

        if (a == b || edge->lost)
            continue;
        sets[a] = b;
        if (touches(edge, self))
            VEC_PUSH(pool, &taken, *edge);
    }
    pool_release(pool, sets);
    return taken;
}

/* Drained links sort last, so one is taken only where no other will do. */
key_list topology_needed_drained(struct pool *pool, const struct spn_topology *topology,
                                 spn_node self)
{
    edge_list edges = list_edges(pool, topology);
    key_list needed = {0};

    VEC_SORT(&edges, compare_by_link_key);

    const edge_list taken = topology_span(pool, topology->site_count, &edges, self);
    VEC_EACH (edge, &taken)
        if (edge->drained)
            VEC_PUSH(pool, &needed, edge->key);
    return needed;
}

/* A link is one if it is the only link of `self` into some component of the other routers. */
key_list topology_cut_links(struct pool *pool, const struct spn_topology *topology, spn_node self)
{
    const edge_list edges = list_edges(pool, topology);
    const uint32_t own = find_site(topology, self);
    uint32_t *sets = union_find_new(pool, topology->site_count);
    uint32_t *ways_in = POOL_NEW(pool, uint32_t, topology->site_count);
    key_list found = {0};

    VEC_EACH (edge, &edges)
        if (!touches(edge, self))
            sets[union_find_root(sets, edge->a)] = union_find_root(sets, edge->b);
    VEC_EACH (edge, &edges)
        if (touches(edge, self))
            ways_in[union_find_root(sets, edge->a == own ? edge->b : edge->a)]++;
    VEC_EACH (edge, &edges)
        if (touches(edge, self) &&
            ways_in[union_find_root(sets, edge->a == own ? edge->b : edge->a)] == 1)
            VEC_PUSH(pool, &found, edge->key);
    return found;
}

static int compare_tree_first(const void *a, const void *b)
{
    const struct site_edge *first = a;
    const struct site_edge *second = b;

    if (first->in_tree != second->in_tree)
        return first->in_tree ? -1 : 1;
    return link_key_compare(first->key, second->key);
}

edge_list topology_edges(struct pool *pool, const struct spn_topology *topology)
{
    edge_list edges = list_edges(pool, topology);

    VEC_SORT(&edges, compare_tree_first);
    return edges;
}

const struct spn_link **topology_first_links(struct pool *pool, const struct spn_topology *topology,
                                             spn_node self)
{
    const struct spn_link **first = POOL_NEW(pool, const struct spn_link *, topology->site_count);
    uint32_t *queue = POOL_NEW(pool, uint32_t, topology->site_count + 1);
    const uint32_t own = queue[0] = find_site(topology, self);

    for (uint32_t head = 0, tail = own != NO_SITE; head < tail; head++) {
        const struct spn_site *site = &topology->sites[queue[head]];

        for (uint32_t j = 0; j < site->link_count; j++) {
            const struct spn_link *link = &site->links[j];
            const uint32_t next = link->in_tree ? find_site(topology, link->neighbor) : NO_SITE;

            if (next == NO_SITE || next == own || first[next])
                continue;
            first[next] = head ? first[queue[head]] : link;
            queue[tail++] = next;
        }
    }
    pool_release(pool, queue);
    return first;
}
