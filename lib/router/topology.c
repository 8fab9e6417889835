#include "lib/router/topology.h"

#include "lib/base/bisect.h"
#include "lib/base/union_find.h"

#define NO_SITE UINT32_MAX

/* A link between two sites, by index. */
struct site_edge {
    struct link_key key;
    uint32_t a, b;
    bool drained, in_tree;
};

typedef VEC(struct site_edge) edge_list;

/* A site's place in the shared tree. */
struct tree_position {
    uint32_t parent, depth; /* the root has depth 1, and a site outside the tree 0 */
    struct link_key uplink;
};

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

bool topology_has_id(const struct spn_topology *topology, spn_id id)
{
    const uint32_t i = lower_bound(topology, (spn_node)id << 32);

    return i < topology->site_count && spn_node_id(topology->sites[i].node) == id;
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

/* Every link once, in ascending order of key. */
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
                         (struct site_edge){link_key_of(site->node, link), a, b, link->drained,
                                            link->in_tree});
        }
    }
    VEC_SORT(&edges, compare_by_link_key);
    return edges;
}

static bool touches(const struct site_edge *edge, spn_node node)
{
    return edge->key.low == node || edge->key.high == node;
}

/* Kruskal's algorithm. Drained links sort last, so it takes one only where no other will do. */
key_list topology_needed_drained(struct pool *pool, const struct spn_topology *topology,
                                 spn_node self)
{
    const edge_list edges = list_edges(pool, topology);
    uint32_t *sets = union_find_new(pool, topology->site_count);
    key_list needed = {0};

    VEC_EACH (edge, &edges) {
        const uint32_t a = union_find_root(sets, edge->a);
        const uint32_t b = union_find_root(sets, edge->b);

        sets[a] = b;
        if (a != b && edge->drained && touches(edge, self))
            VEC_PUSH(pool, &needed, edge->key);
    }
    return needed;
}

/* Searches the shared tree breadth first, with the first site as its root. */
static struct tree_position *root_shared_tree(struct pool *pool,
                                              const struct spn_topology *topology)
{
    struct tree_position *positions = POOL_NEW(pool, struct tree_position, topology->site_count);
    uint32_t *queue = POOL_NEW(pool, uint32_t, topology->site_count);

    positions[0].depth = 1;
    for (uint32_t head = 0, tail = 1; head < tail; head++) {
        const uint32_t parent = queue[head];
        const struct spn_site *site = &topology->sites[parent];

        for (uint32_t j = 0; j < site->link_count; j++) {
            const struct spn_link *link = &site->links[j];
            const uint32_t child = find_site(topology, link->neighbor);

            if (!link->in_tree || child == NO_SITE || positions[child].depth)
                continue;
            positions[child] = (struct tree_position){parent, positions[parent].depth + 1,
                                                      link_key_of(site->node, link)};
            queue[tail++] = child;
        }
    }
    return positions;
}

/*
 * A spare link crosses the cut of each tree link on the path between its ends. Taking spare links
 * from the lightest, each claims the tree links on its path that are still free. A claimed link is
 * contracted, so that no later path walks it.
 */
replacement_list topology_replacements(struct pool *pool, const struct spn_topology *topology,
                                       spn_node self)
{
    const edge_list edges = list_edges(pool, topology);
    const struct tree_position *positions = root_shared_tree(pool, topology);
    uint32_t *sets = union_find_new(pool, topology->site_count);
    replacement_list mine = {0};

    VEC_EACH (edge, &edges) {
        if (edge->in_tree || !positions[edge->a].depth || !positions[edge->b].depth)
            continue;
        for (uint32_t a, b;
             (a = union_find_root(sets, edge->a)) != (b = union_find_root(sets, edge->b));) {
            const uint32_t deeper = positions[a].depth > positions[b].depth ? a : b;

            sets[deeper] = positions[deeper].parent;
            if (touches(edge, self))
                VEC_PUSH(pool, &mine, (struct replacement){positions[deeper].uplink, edge->key});
        }
    }
    return mine;
}
