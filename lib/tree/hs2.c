/*
 * Topology broadcast on minimum-depth trees, version 2 (Humblet and Soloway, 1987).
 *
 * Neighbours work in lockstep rounds. In round d a router learns of the nodes that are d hops
 * away, and adopts for each the first link that named it. It then names them on all its other
 * links, which says "not through you". A neighbour that has not declined a node two rounds later
 * has adopted this router, and is sent the record. So no router computes on the topology, at the
 * price of one message on every link in every round.
 *
 * Links are tried in order of key, so of several shortest paths the one with the lightest last
 * link is taken.
 */
#include "lib/tree/atlas.h"
#include "lib/tree/linkset.h"

enum {
    NOT_TREE = ATLAS_RECORD + 1,
    MAX_LEAD = 2, /* a neighbour cannot send a third set before we have used the first */
};

struct place {
    bool seen;
    spn_port in;
    struct spn_portset declined; /* the links that named it */
};

struct inbox {
    node_list sets[MAX_LEAD]; /* by round, in turn */
    uint32_t received;
    bool closed;
};

struct hs2 {
    struct atlas atlas;
    VEC(struct place) places; /* by number */
    struct inbox *inboxes;    /* by link */
    uint32_t rounds;          /* done so far */
    node_list previous, current, next, scratch;
};

/* Names the next layer on each link, but for the nodes that came that way. */
static void send_not_tree(struct hs2 *hs, bool last)
{
    struct tree_run *run = &hs->atlas.run;

    for (spn_port link = 0; link < run_degree(run); link++) {
        hs->scratch.count = 0;
        VEC_EACH (number, &hs->next)
            if (hs->places.items[*number].in != link)
                VEC_PUSH(run->host->pool, &hs->scratch, *number);
        write_u8(run_draft(run), last);
        roster_write_list(&hs->atlas.roster, &hs->scratch, &run->draft);
        run_send(run, link, NOT_TREE);
    }

    const node_list spare = hs->previous;
    hs->previous = hs->current;
    hs->current = hs->next;
    hs->next = spare;
    hs->next.count = 0;
}

static void adopt(struct hs2 *hs, uint32_t number, spn_port in)
{
    hs->places.items[number].seen = true;
    hs->places.items[number].in = in;
    VEC_PUSH(hs->atlas.run.host->pool, &hs->next, number);
}

static int send_records(struct hs2 *hs)
{
    struct spn_portset links = {0};

    for (spn_port link = 0; link < run_degree(&hs->atlas.run); link++)
        portset_add(&links, link);
    VEC_EACH (number, &hs->previous) {
        if (!atlas_has_record(&hs->atlas, *number))
            return -EBADMSG;
        atlas_forward(&hs->atlas, *number,
                      linkset_minus(links, hs->places.items[*number].declined));
    }
    return 0;
}

static int finish(struct hs2 *hs)
{
    VEC_RELEASE(hs->atlas.run.host->pool, &hs->places);
    return atlas_finish(&hs->atlas);
}

static int do_round(struct hs2 *hs)
{
    const bool last = hs->current.count == 0;

    for (spn_port link = 0; link < run_degree(&hs->atlas.run); link++)
        VEC_EACH (number, &hs->inboxes[link].sets[hs->rounds % MAX_LEAD]) {
            portset_add(&hs->places.items[*number].declined, link);
            if (!hs->places.items[*number].seen)
                adopt(hs, *number, link);
        }
    hs->rounds++;

    const int status = send_records(hs);
    if (status)
        return status;
    send_not_tree(hs, last);
    return last ? finish(hs) : 0;
}

static bool round_is_due(const struct hs2 *hs)
{
    for (spn_port link = 0; link < run_degree(&hs->atlas.run); link++)
        if (hs->inboxes[link].received == hs->rounds)
            return false;
    return !hs->atlas.run.final;
}

static int on_not_tree(struct hs2 *hs, spn_port link, struct reader *body)
{
    struct pool *pool = hs->atlas.run.host->pool;
    struct inbox *inbox = &hs->inboxes[link];

    inbox->closed = read_u8(body);
    if (hs->atlas.run.final) /* a neighbour may be a round or two from its own end */
        return read_u32(body) || body->failed ? -EBADMSG : 0;
    if (inbox->received == hs->rounds + MAX_LEAD)
        return -EBADMSG;

    node_list *set = &inbox->sets[inbox->received++ % MAX_LEAD];
    int status = roster_read_list(&hs->atlas.roster, pool, body, set);
    VEC_EXTEND(pool, &hs->places, hs->atlas.roster.nodes.count);
    while (!status && round_is_due(hs))
        status = do_round(hs);
    return status;
}

static int on_record(struct hs2 *hs, spn_port link, struct reader *body)
{
    const int number = atlas_receive(&hs->atlas, link, body);

    if (number < 0)
        return number;
    VEC_EXTEND(hs->atlas.run.host->pool, &hs->places, hs->atlas.roster.nodes.count);
    return hs->places.items[number].seen && hs->places.items[number].in == link ? 0 : -EBADMSG;
}

static struct tree_run *start(struct tree_host *host)
{
    struct hs2 *hs = POOL_NEW(host->pool, struct hs2, 1);

    atlas_start(&hs->atlas, host);
    hs->inboxes = POOL_NEW(host->pool, struct inbox, host->site.link_count);
    VEC_EXTEND(host->pool, &hs->places, hs->atlas.roster.nodes.count);
    adopt(hs, ATLAS_SELF, SPN_PORT_LOCAL);
    send_not_tree(hs, false);
    if (!host->site.link_count)
        finish(hs);
    return &hs->atlas.run;
}

static int receive(struct tree_run *run, spn_port link, uint8_t type, struct reader *body)
{
    struct hs2 *hs = CONTAINER_OF(run, struct hs2, atlas.run);

    if (hs->inboxes[link].closed)
        return -EBADMSG;
    if (type == ATLAS_RECORD)
        return on_record(hs, link, body);
    return type == NOT_TREE ? on_not_tree(hs, link, body) : -EBADMSG;
}

const struct tree_algorithm tree_hs2 = {
    .name = "hs2",
    .tree = SPN_TREE_MIN_HOP,
    .message_names = {[ATLAS_RECORD] = "record", [NOT_TREE] = "not-tree"},
    .start = start,
    .receive = receive,
};
