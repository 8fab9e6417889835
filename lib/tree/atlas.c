#include "lib/tree/atlas.h"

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

static bool read_cost(struct reader *reader, uint32_t *cost)
{
    *cost = read_u32(reader);
    return *cost >= 1 && *cost <= SPN_MAX_COST;
}

static bool read_link(struct reader *reader, struct spn_link *link)
{
    link->neighbor = read_u64(reader);
    link->tag = read_u32(reader);
    if (!read_cost(reader, &link->cost) || !read_cost(reader, &link->cost_back))
        return false;

    const uint8_t flags = read_u8(reader);
    link->drained = flags & LINK_DRAINED;
    link->in_tree = flags & LINK_IN_TREE;
    return !reader->failed;
}

/* Records are small and many, so they share allocations. */
static struct spn_link *take_links(struct atlas *atlas, uint32_t count)
{
    if (atlas->spare_count < count) {
        atlas->spare_count = count + atlas->link_ends / 4;
        atlas->spare = POOL_NEW(atlas->run.host->pool, struct spn_link, atlas->spare_count);
    }
    atlas->spare_count -= count;
    return atlas->spare + atlas->spare_count;
}

static bool read_site(struct atlas *atlas, struct reader *reader, struct spn_site *site)
{
    site->node = read_u64(reader);
    site->broken = read_u8(reader) & SITE_BROKEN;
    site->link_count = read_u16(reader);
    if (site->link_count < 1 || site->link_count > SPN_MAX_PORTS)
        return false;

    site->links = take_links(atlas, site->link_count);
    for (uint32_t i = 0; i < site->link_count; i++)
        if (!read_link(reader, &site->links[i]) || site->links[i].neighbor == site->node)
            return false;
    return true;
}

static int store(struct atlas *atlas, const struct spn_site *site, spn_port in)
{
    struct pool *pool = atlas->run.host->pool;
    const int number = roster_add(&atlas->roster, pool, site->node);

    atlas->link_ends += site->link_count;
    if (number < 0 || atlas->link_ends > 2 * SPN_MAX_LINKS)
        return -E2BIG;
    for (uint32_t i = 0; i < site->link_count; i++)
        if (roster_add(&atlas->roster, pool, site->links[i].neighbor) < 0)
            return -E2BIG;
    if (atlas_has_record(atlas, number))
        return -EBADMSG;

    VEC_EXTEND(pool, &atlas->sites, atlas->roster.nodes.count);
    VEC_EXTEND(pool, &atlas->routes, atlas->roster.nodes.count);
    atlas->sites.items[number] = *site;
    atlas->routes.items[number] = (struct tree_route){.root = site->node, .in = in};
    return number;
}

void atlas_start(struct atlas *atlas, struct tree_host *host)
{
    struct spn_site own = host->site;

    own.links = pool_copy(host->pool, own.links, own.link_count, sizeof(*own.links));
    atlas->run = run_of(host);
    store(atlas, &own, SPN_PORT_LOCAL);
}

int atlas_receive(struct atlas *atlas, spn_port link, struct reader *body)
{
    struct spn_site site;

    if (atlas->run.final || !read_site(atlas, body, &site))
        return -EBADMSG;
    return store(atlas, &site, link);
}

void atlas_forward(struct atlas *atlas, uint32_t number, struct spn_portset links)
{
    atlas->routes.items[number].out = links;
    if (portset_empty(&links))
        return;
    write_site(run_draft(&atlas->run), &atlas->sites.items[number]);
    run_send_each(&atlas->run, &links, ATLAS_RECORD);
}

static int compare_sites(const void *a, const void *b)
{
    return COMPARE(((const struct spn_site *)a)->node, ((const struct spn_site *)b)->node);
}

int atlas_finish(struct atlas *atlas)
{
    for (uint32_t number = 0; number < atlas->roster.nodes.count; number++)
        if (!atlas_has_record(atlas, number))
            return -EBADMSG;

    roster_release(&atlas->roster, atlas->run.host->pool);
    VEC_SORT(&atlas->sites, compare_sites);
    atlas->run.topology = (struct spn_topology){atlas->sites.items, atlas->sites.count};
    run_finish_routes(&atlas->run, atlas->routes.items, atlas->routes.count);
    return 0;
}
