/* A tree algorithm's run inside an epoch: ports become its links, and its trees become a plan. */
#include <errno.h>

#include "lib/router/router.h"

static void send_for_run(struct tree_host *host, spn_port link, uint8_t type,
                         const struct writer *body)
{
    struct spn_router *router = CONTAINER_OF(host, struct spn_router, epoch.run.host);
    const struct run *run = &router->epoch.run;
    struct writer *draft = steps_draft(router, type);

    write_bytes(draft, body->items, body->count);
    router_send(router, router->ports[run->ports[link]], MESSAGE_STEP);
    run->stats->messages[type]++;
    run->stats->bytes[type] += STREAM_HEADER_SIZE + draft->count;
}

/*
 * Whether the topology broadcast should mark this link as used. Minimum-depth trees do not exist
 * yet when they are scouted, but they always use the link of least key to each neighbour.
 */
static bool is_in_tree(const struct spn_router *router, const struct spn_site *site, spn_port port)
{
    const struct spn_link *snapshot = &router->ports[port]->snapshot;

    if (router->epoch.step == SPN_STEP_SURVEY)
        return spn_plan_uses(&router->epoch.next, port);
    if (router_tree(router) != SPN_TREE_MIN_HOP)
        return spn_plan_uses(&router->forwarding.plan, port);
    for (uint32_t i = 0; i < site->link_count; i++)
        if (site->links[i].neighbor == snapshot->neighbor)
            return false;
    return true;
}

static void describe_site(struct spn_router *router, const struct spn_portset *ports)
{
    struct run *run = &router->epoch.run;
    struct spn_site *site = &run->host.site;
    VEC(struct keyed_port) sorted = {0};

    PORTSET_EACH (port, ports)
        VEC_PUSH(
            &run->pool, &sorted,
            (struct keyed_port){link_key_of(site->node, &router->ports[port]->snapshot), port});
    VEC_SORT(&sorted, compare_by_link_key);

    site->links = POOL_NEW(&run->pool, struct spn_link, sorted.count);
    run->ports = POOL_NEW(&run->pool, spn_port, sorted.count);
    VEC_EACH (entry, &sorted) {
        struct spn_link link = router->ports[entry->port]->snapshot;

        link.in_tree = is_in_tree(router, site, entry->port);
        router->ports[entry->port]->run_link = (spn_port)site->link_count;
        run->ports[site->link_count] = entry->port;
        site->links[site->link_count++] = link;
    }
}

void run_begin(struct spn_router *router, enum spn_algorithm algorithm,
               const struct spn_portset *ports)
{
    struct epoch *epoch = &router->epoch;
    struct run *run = &epoch->run;
    const bool own = algorithm == router->host.settings.algorithm && epoch->step != SPN_STEP_SURVEY;

    run->algorithm = tree_algorithm(algorithm);
    run->members = *ports;
    run->stats = own ? &epoch->stats.algorithm : &epoch->stats.survey;
    if (own && !epoch->stats.began)
        epoch->stats.began = router->host.now;
    run->host = (struct tree_host){
        .pool = &run->pool,
        .site = {.node = router->host.node, .broken = router->forwarding.broken},
        .send = send_for_run,
    };
    describe_site(router, ports);
    run->state = run->algorithm->start(&run->host);
}

int run_receive(struct spn_router *router, struct router_port *port, uint8_t type,
                struct reader *body)
{
    const struct run *run = &router->epoch.run;

    if (type >= TREE_MAX_MESSAGE_TYPES || !run->algorithm->message_names[type])
        return 0;
    if (!spn_portset_has(&run->members, port->link.port))
        return -EBADMSG;
    return run->state->final ? 0 : run->algorithm->receive(run->state, port->run_link, type, body);
}

void run_clear(struct spn_router *router)
{
    struct run *run = &router->epoch.run;

    pool_clear(&run->pool);
    *run = (struct run){.pool = run->pool};
}

static struct spn_portset ports_of(const struct run *run, const struct spn_portset *links)
{
    struct spn_portset ports = {0};

    PORTSET_EACH (link, links)
        portset_add(&ports, run->ports[link]);
    return ports;
}

void run_take_plan(struct spn_router *router)
{
    struct epoch *epoch = &router->epoch;
    const struct run *run = &epoch->run;
    struct spn_plan *plan = &epoch->next;

    plan_clear(&epoch->pool, plan);
    plan->branches = ports_of(run, &run->state->branches);
    plan->routes = POOL_NEW(&epoch->pool, struct spn_route, run->state->route_count);
    for (uint32_t i = 0; i < run->state->route_count; i++) {
        const struct tree_route *route = &run->state->routes[i];
        const spn_id source = spn_node_id(route->root);

        /* Data frames carry only the id. If nodes share one, all routers keep the highest's tree.
         */
        if (plan->route_count && plan->routes[plan->route_count - 1].source == source)
            plan->route_count--;
        plan->routes[plan->route_count++] = (struct spn_route){
            .source = source,
            .in = route->in < SPN_MAX_PORTS ? run->ports[route->in] : route->in,
            .out = ports_of(run, &route->out),
        };
    }
    router->leader = spn_node_id(run->state->leader);
    epoch->stats.final = router->host.now;
}
