/*
 * Topology broadcast on minimum-depth trees, version 1 (Humblet and Soloway, 1987).
 *
 * A router learns the network in layers: its neighbours, their neighbours, and so on. Once it has
 * the records of a whole layer, it knows enough to tell which of its neighbours are farther from
 * each node in that layer, and whether their shortest path from that node leads through itself.
 * It passes the record to those alone, so every router gets every record exactly once. Of several
 * shortest paths, the one whose nodes are least, read from the source, is taken.
 *
 * The paper keeps sets of nodes for each neighbour. Here each node has sets of neighbours, so one
 * pass over a layer serves them all. A neighbour is named by the first link that leads to it.
 */
#include "lib/tree/atlas.h"
#include "lib/tree/linkset.h"

/* Where a node lies from each neighbour, when the current layer is d hops from this router. */
struct place {
    struct spn_portset ball;    /* at most d hops from these */
    struct spn_portset ring[2]; /* exactly d hops at [d % 2], and d - 1 at the other */
    bool seen;
};

struct hs1 {
    struct atlas atlas;
    struct spn_portset neighbors;
    VEC(struct place) places; /* by number */
    node_list seen;           /* numbers, layer after layer */
    VEC(uint32_t) layers;     /* where each begins in `seen`; the last is the current one */
    uint32_t stored;          /* so many of `seen` are known to have their records */
};

static uint32_t depth(const struct hs1 *hs)
{
    return hs->layers.count - 1;
}

static uint32_t neighbor_of(const struct hs1 *hs, const struct spn_site *site, uint32_t link)
{
    return roster_find(&hs->atlas.roster, site->links[link].neighbor);
}

/* Moves each neighbour's ring one hop outwards. The old rings lie within the last three layers. */
static void widen_rings(struct hs1 *hs)
{
    const uint32_t d = depth(hs);

    for (uint32_t i = hs->layers.items[d < 2 ? 0 : d - 2]; i < hs->seen.count; i++) {
        const struct spn_site *site = &hs->atlas.sites.items[hs->seen.items[i]];
        struct spn_portset *old = &hs->places.items[hs->seen.items[i]].ring[(d - 1) % 2];
        if (portset_empty(old))
            continue;
        for (uint32_t link = 0; link < site->link_count; link++) {
            struct place *next = &hs->places.items[neighbor_of(hs, site, link)];
            next->ring[d % 2] = linkset_or(next->ring[d % 2], linkset_minus(*old, next->ball));
            next->ball = linkset_or(next->ball, *old);
        }
        *old = (struct spn_portset){0};
    }
}

static int compare_nodes(const void *a, const void *b)
{
    return COMPARE(*(const spn_node *)a, *(const spn_node *)b);
}

/*
 * The neighbours that this router serves in the tree of a node in the current layer. The path to
 * each begins with the node's least neighbour in its ring, and then follows that one's tree.
 */
static struct spn_portset send_to(const struct hs1 *hs, uint32_t number)
{
    const struct spn_site *site = &hs->atlas.sites.items[number];
    struct spn_portset open = linkset_minus(hs->neighbors, hs->places.items[number].ball);
    struct spn_portset served = {0};
    spn_node steps[SPN_MAX_PORTS];

    for (uint32_t link = 0; link < site->link_count; link++)
        steps[link] = site->links[link].neighbor;
    qsort(steps, site->link_count, sizeof(*steps), compare_nodes);

    for (uint32_t i = 0; i < site->link_count && !portset_empty(&open); i++) {
        const uint32_t step = roster_find(&hs->atlas.roster, steps[i]);
        const struct spn_portset by = linkset_and(open, hs->places.items[step].ring[depth(hs) % 2]);
        served = linkset_or(served, linkset_and(by, hs->atlas.routes.items[step].out));
        open = linkset_minus(open, by);
    }
    return served;
}

static void see(struct hs1 *hs, uint32_t number)
{
    if (!hs->places.items[number].seen)
        VEC_PUSH(hs->atlas.run.host->pool, &hs->seen, number);
    hs->places.items[number].seen = true;
}

static int finish(struct hs1 *hs)
{
    struct pool *pool = hs->atlas.run.host->pool;

    if (hs->seen.count != hs->atlas.sites.count)
        return -EBADMSG; /* a record of a node that nothing leads to */
    VEC_RELEASE(pool, &hs->places);
    VEC_RELEASE(pool, &hs->seen);
    VEC_RELEASE(pool, &hs->layers);
    return atlas_finish(&hs->atlas);
}

/* An empty layer ends the run. */
static int next_layer(struct hs1 *hs)
{
    const uint32_t end = hs->seen.count;

    for (uint32_t i = hs->layers.items[depth(hs)]; i < end; i++) {
        const struct spn_site *site = &hs->atlas.sites.items[hs->seen.items[i]];
        for (uint32_t link = 0; link < site->link_count; link++)
            see(hs, neighbor_of(hs, site, link));
    }
    VEC_PUSH(hs->atlas.run.host->pool, &hs->layers, end);
    return hs->seen.count == end ? finish(hs) : 0;
}

static bool layer_is_stored(struct hs1 *hs)
{
    while (hs->stored < hs->seen.count && atlas_has_record(&hs->atlas, hs->seen.items[hs->stored]))
        hs->stored++;
    return hs->stored == hs->seen.count;
}

static struct tree_run *start(struct tree_host *host)
{
    struct hs1 *hs = POOL_NEW(host->pool, struct hs1, 1);

    atlas_start(&hs->atlas, host);
    VEC_EXTEND(host->pool, &hs->places, hs->atlas.sites.count);
    for (spn_port link = 0; link < run_degree(&hs->atlas.run); link++) {
        struct place *place = &hs->places.items[neighbor_of(hs, &host->site, link)];
        if (portset_empty(&place->ball)) {
            portset_add(&place->ball, link);
            portset_add(&place->ring[0], link);
            portset_add(&hs->neighbors, link);
        }
    }
    atlas_forward(&hs->atlas, ATLAS_SELF, hs->neighbors);

    VEC_PUSH(host->pool, &hs->layers, 0);
    see(hs, ATLAS_SELF);
    next_layer(hs);
    return &hs->atlas.run;
}

static int on_record(struct hs1 *hs, spn_port link, struct reader *body)
{
    int status = atlas_receive(&hs->atlas, link, body);

    if (status < 0)
        return status;
    VEC_EXTEND(hs->atlas.run.host->pool, &hs->places, hs->atlas.sites.count);

    /* One record can complete several layers. */
    for (status = 0; !status && !hs->atlas.run.final && layer_is_stored(hs);) {
        widen_rings(hs);
        for (uint32_t i = hs->layers.items[depth(hs)]; i < hs->seen.count; i++)
            atlas_forward(&hs->atlas, hs->seen.items[i], send_to(hs, hs->seen.items[i]));
        status = next_layer(hs);
    }
    return status;
}

static int receive(struct tree_run *run, spn_port link, uint8_t type, struct reader *body)
{
    struct hs1 *hs = CONTAINER_OF(run, struct hs1, atlas.run);

    if (type != ATLAS_RECORD || !spn_portset_has(&hs->neighbors, link))
        return -EBADMSG;
    return on_record(hs, link, body);
}

const struct tree_algorithm tree_hs1 = {
    .name = "hs1",
    .tree = SPN_TREE_MIN_HOP,
    .message_names = {[ATLAS_RECORD] = "record"},
    .start = start,
    .receive = receive,
};
