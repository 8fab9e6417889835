#include "lib/tree/lsdb.h"

enum {
    SITE_BROKEN = 1,
    LINK_DRAINED = 1,
    LINK_IN_TREE = 2,
};

static void write_site(struct writer *writer, const struct spn_site *site)
{
    write_u64(writer, site->node);
    write_u8(writer, site->broken ? SITE_BROKEN : 0);
    write_u16(writer, (uint16_t)site->link_count);
    for (uint32_t i = 0; i < site->link_count; i++) {
        const struct spn_link *link = &site->links[i];
        write_u64(writer, link->neighbor);
        write_u32(writer, link->tag);
        write_u32(writer, link->cost);
        write_u32(writer, link->cost_back);
        write_u8(writer, (link->drained ? LINK_DRAINED : 0) | (link->in_tree ? LINK_IN_TREE : 0));
    }
}

static bool read_link(struct reader *reader, struct spn_link *link)
{
    link->neighbor = read_u64(reader);
    link->tag = read_u32(reader);
    link->cost = read_u32(reader);
    link->cost_back = read_u32(reader);

    const uint8_t flags = read_u8(reader);
    link->drained = flags & LINK_DRAINED;
    link->in_tree = flags & LINK_IN_TREE;
    return !reader->failed && MIN(link->cost, link->cost_back) >= 1 &&
           MAX(link->cost, link->cost_back) <= SPN_MAX_COST;
}

/* Sites are small and many, so their links share allocations. */
static struct spn_link *take_links(struct lsdb *lsdb, uint32_t count)
{
    if (lsdb->spare_count < count) {
        lsdb->spare_count = count + lsdb->link_ends / 4;
        lsdb->spare = POOL_NEW(lsdb->run.host->pool, struct spn_link, lsdb->spare_count);
    }
    lsdb->spare_count -= count;
    return lsdb->spare + lsdb->spare_count;
}

static bool read_site(struct lsdb *lsdb, struct reader *reader, struct spn_site *site)
{
    site->node = read_u64(reader);
    site->broken = read_u8(reader) & SITE_BROKEN;
    site->link_count = read_u16(reader);
    if (site->link_count < 1 || site->link_count > SPN_MAX_PORTS)
        return false;

    site->links = take_links(lsdb, site->link_count);
    for (uint32_t i = 0; i < site->link_count; i++)
        if (!read_link(reader, &site->links[i]) || site->links[i].neighbor == site->node)
            return false;
    return true;
}

static int store(struct lsdb *lsdb, const struct spn_site *site, spn_port in)
{
    struct pool *pool = lsdb->run.host->pool;
    const int number = node_index_add(&lsdb->index, pool, site->node);

    lsdb->link_ends += site->link_count;
    if (number < 0 || lsdb->link_ends > 2 * SPN_MAX_LINKS)
        return -E2BIG;
    for (uint32_t i = 0; i < site->link_count; i++)
        if (node_index_add(&lsdb->index, pool, site->links[i].neighbor) < 0)
            return -E2BIG;
    if (lsdb_has_site(lsdb, number))
        return -EBADMSG;

    VEC_EXTEND(pool, &lsdb->sites, lsdb->index.nodes.count);
    VEC_EXTEND(pool, &lsdb->routes, lsdb->index.nodes.count);
    lsdb->sites.items[number] = *site;
    lsdb->routes.items[number] = (struct tree_route){.root = site->node, .in = in};
    return number;
}

void lsdb_start(struct lsdb *lsdb, struct tree_host *host)
{
    struct spn_site own = host->site;

    own.links = pool_copy(host->pool, own.links, own.link_count, sizeof(*own.links));
    lsdb->run = run_of(host);
    store(lsdb, &own, SPN_PORT_LOCAL);
}

int lsdb_receive(struct lsdb *lsdb, spn_port link, struct reader *body)
{
    struct spn_site site;

    if (lsdb->run.final || !read_site(lsdb, body, &site))
        return -EBADMSG;
    return store(lsdb, &site, link);
}

void lsdb_forward(struct lsdb *lsdb, uint32_t number, struct spn_portset links)
{
    lsdb->routes.items[number].out = links;
    if (portset_empty(&links))
        return;
    write_site(run_new_message(&lsdb->run), &lsdb->sites.items[number]);
    run_send_each(&lsdb->run, &links, LSDB_NEIGHBORS);
}

int lsdb_finish(struct lsdb *lsdb)
{
    for (uint32_t number = 0; number < lsdb->index.nodes.count; number++)
        if (!lsdb_has_site(lsdb, number))
            return -EBADMSG;

    node_index_release(&lsdb->index, lsdb->run.host->pool);
    VEC_SORT(&lsdb->sites, run_compare_nodes);
    lsdb->run.topology = (struct spn_topology){lsdb->sites.items, lsdb->sites.count};
    run_finish_routes(&lsdb->run, lsdb->routes.items, lsdb->routes.count);
    return 0;
}
