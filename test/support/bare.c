#include "test/support/bare.h"

#include "lib/tree/key.h"

enum {
    CANDIDATES =
        4, /* of so many messages picked at random, the one on the quickest wire goes next */
};

struct bare_message {
    struct bare_message *next;
    uint64_t arrival;
    uint8_t type;
    uint32_t size;
    uint8_t body[];
};

struct bare_wire {
    struct bare_message *first, *last;
    struct bare_router *receiver;
    spn_port link; /* the receiver's number for it */
    uint32_t slowness;
};

static struct bare_message *enqueue(struct bare *bare, uint32_t index, uint8_t type,
                                    const uint8_t *body, uint32_t size)
{
    struct bare_wire *wire = &bare->wires[index];
    struct bare_message *message = pool_alloc(&bare->pool, 1, sizeof(*message) + size);

    *message = (struct bare_message){.arrival = bare->now + 1, .type = type, .size = size};
    if (size)
        memcpy(message->body, body, size);
    *(wire->first ? &wire->last->next : &wire->first) = message;
    wire->last = message;
    VEC_PUSH(&bare->pool, &bare->turns, index);
    return message;
}

/* Most changes are small, because those are the likeliest to get past a run's checks. */
static void garble(struct bare *bare, const struct bare_router *sender,
                   struct bare_message *message)
{
    struct rng *rng = &bare->rng;
    const struct graph_arc any = sender->arcs[rng_below(rng, sender->host.site.link_count)];
    const uint32_t at = rng_below(rng, message->size);

    switch (rng_below(rng, message->size ? 6 : 2)) {
    case 0:
        message->type = (uint8_t)rng_below(rng, TREE_MAX_MESSAGE_TYPES + 1);
        break;
    case 1:
        enqueue(bare, graph_arc_index(any), message->type, message->body, message->size);
        break;
    case 2:
        message->size = at;
        break;
    case 3:
        message->body[at] = (uint8_t)rng_next(rng);
        break;
    default:
        message->body[at] ^= (uint8_t)(1 + rng_below(rng, 2));
    }
}

static void send_message(struct tree_host *host, spn_port link, uint8_t type,
                         const struct writer *body)
{
    struct bare_router *sender = CONTAINER_OF(host, struct bare_router, host);
    struct bare *bare = sender->bare;
    struct bare_message *message =
        enqueue(bare, graph_arc_index(sender->arcs[link]), type, body->items, body->count);

    bare->messages[type]++;
    bare->bytes[type] += body->count;
    bare->total++;
    bare->sent_when_final += sender->run && sender->run->final;
    if (bare->options.garble_every && !rng_below(&bare->rng, bare->options.garble_every))
        garble(bare, sender, message);
}

static spn_node node_of(const struct bare *bare, uint32_t router)
{
    return (spn_node)graph_router_id(router) << 32 | rng_mix(bare->options.seed + router) >> 32;
}

static struct spn_link link_of(const struct bare *bare, struct graph_arc arc)
{
    return (struct spn_link){
        .neighbor = node_of(bare, graph_arc_head(bare->graph, arc)),
        .tag = arc.link,
        .cost = graph_arc_cost(bare->graph, arc),
        .cost_back = graph_arc_cost(bare->graph, graph_arc_reverse(arc)),
        .drained = bare->graph->links.items[arc.link].drained,
        .in_tree = rng_mix(bare->options.seed + arc.link) & 1,
    };
}

static int compare_arcs(const void *a, const void *b, void *context)
{
    const struct bare_router *router = context;
    const struct spn_link first = link_of(router->bare, *(const struct graph_arc *)a);
    const struct spn_link second = link_of(router->bare, *(const struct graph_arc *)b);

    return link_key_compare(link_key_of(router->host.site.node, &first),
                            link_key_of(router->host.site.node, &second));
}

static void set_up_router(struct bare *bare, uint32_t index)
{
    const struct graph_router *vertex = &bare->graph->routers.items[index];
    struct bare_router *router = &bare->routers[index];
    struct spn_site *site = &router->host.site;

    *router = (struct bare_router){
        .host = {.pool = &router->pool, .site.node = node_of(bare, index), .send = send_message},
        .bare = bare,
        .pool.budget = &router->budget,
        .budget.limit = SIZE_MAX,
        .arcs = POOL_NEW(&bare->pool, struct graph_arc, vertex->ports.count),
    };
    VEC_EACH (arc, &vertex->ports)
        if (!bare->graph->links.items[arc->link].down)
            router->arcs[site->link_count++] = *arc;
    qsort_r(router->arcs, site->link_count, sizeof(*router->arcs), compare_arcs, router);

    site->broken = rng_percent(&bare->rng, 50);
    site->links = POOL_NEW(&bare->pool, struct spn_link, site->link_count);
    for (uint32_t link = 0; link < site->link_count; link++) {
        site->links[link] = link_of(bare, router->arcs[link]);
        bare->wires[graph_arc_index(graph_arc_reverse(router->arcs[link]))] = (struct bare_wire){
            .receiver = router, .link = (spn_port)link, .slowness = rng_below(&bare->rng, 4)};
    }
}

static void wake(struct bare_router *router)
{
    if (!router->run)
        router->run = tree_algorithm(router->bare->options.algorithm)->start(&router->host);
}

static struct bare_wire *take_turn(struct bare *bare)
{
    uint32_t *turns = bare->turns.items + bare->next_turn++;
    const uint32_t left = bare->turns.count - bare->next_turn + 1;

    for (int i = 0; bare->options.schedule == BARE_SKEWED && i < CANDIDATES; i++) {
        uint32_t *candidate = &turns[rng_below(&bare->rng, left)];
        const uint32_t wire = *candidate;
        if (i == 0 || bare->wires[wire].slowness < bare->wires[*turns].slowness) {
            *candidate = *turns;
            *turns = wire;
        }
    }
    return &bare->wires[*turns];
}

static void deliver(struct bare *bare, struct bare_wire *wire)
{
    struct bare_router *router = wire->receiver;
    struct bare_message *message = wire->first;
    struct reader body = reader_of(message->body, message->size);

    wire->first = message->next;
    bare->now = message->arrival;
    wake(router);
    if (!router->run->final)
        bare->hops = MAX(bare->hops, bare->now);
    if (!router->status)
        router->status = tree_algorithm(bare->options.algorithm)
                             ->receive(router->run, wire->link, message->type, &body);
    pool_release(&bare->pool, message);
}

static void deliver_all(struct bare *bare)
{
    while (bare->next_turn < bare->turns.count)
        deliver(bare, take_turn(bare));
}

struct bare *bare_run(const struct graph *graph, struct bare_options options)
{
    struct bare *bare = malloc(sizeof(*bare));

    *bare = (struct bare){.graph = graph, .options = options, .rng = {options.seed}};
    bare->routers = POOL_NEW(&bare->pool, struct bare_router, graph->routers.count);
    bare->wires = POOL_NEW(&bare->pool, struct bare_wire, 2 * (size_t)graph->links.count);
    for (uint32_t i = 0; i < graph->routers.count; i++)
        set_up_router(bare, i);

    const uint32_t awake = options.schedule == BARE_SKEWED      ? rng_below(&bare->rng, 120)
                           : options.schedule == BARE_ALL_AWAKE ? 100
                                                                : 0;
    for (uint32_t i = 0; i < graph->routers.count; i++)
        if (rng_percent(&bare->rng, awake))
            wake(&bare->routers[i]);
    deliver_all(bare);
    for (uint32_t i = 0; i < graph->routers.count; i++) {
        wake(&bare->routers[i]);
        deliver_all(bare);
    }
    return bare;
}

void bare_free(struct bare *bare)
{
    for (uint32_t i = 0; i < bare->graph->routers.count; i++)
        pool_clear(&bare->routers[i].pool);
    pool_clear(&bare->pool);
    free(bare);
}

static size_t type_named(const struct bare *bare, const char *name)
{
    const char *const *names = tree_algorithm(bare->options.algorithm)->message_names;
    size_t type = 0;

    while (strcmp(names[type], name) != 0)
        type++;
    return type;
}

uint64_t bare_messages(const struct bare *bare, const char *type)
{
    return bare->messages[type_named(bare, type)];
}

uint64_t bare_bytes(const struct bare *bare, const char *type)
{
    return bare->bytes[type_named(bare, type)];
}
