/*
 * What an epoch does once every neighbour has answered. Steps in brackets may be skipped, which
 * all routers decide alike, from the topology that the scout brought them.
 *
 *   mst            build, survey, switchover; or, beside an older router, the last two swapped
 *   min-hop        scout, (refine), switchover, (survey)
 *   arborescence   scout, (refine), (interim switchover), build, switchover, survey
 *
 * Each message names its step. One that comes early is kept, and one that comes late is dropped.
 * So is one of a step or a type that this version does not know.
 */
#include <errno.h>

#include "lib/base/id.h"
#include "lib/router/router.h"

#define MAX_HOLDOFF SPN_SECOND

static bool is_switchover(enum spn_step step)
{
    return step == SPN_STEP_INTERIM_SWITCHOVER || step == SPN_STEP_SWITCHOVER;
}

static bool has_passed(const struct spn_router *router, enum spn_step step)
{
    const enum spn_step present = router->epoch.step;

    if (repair_is_steady(router) && MIN(step, present) == SPN_STEP_SWITCHOVER &&
        MAX(step, present) == SPN_STEP_SURVEY)
        return step == SPN_STEP_SURVEY;
    return step < present;
}

struct writer *steps_draft(struct spn_router *router, uint8_t type)
{
    struct writer *draft = router_draft(router);

    write_u8(draft, (uint8_t)router->epoch.step);
    write_u8(draft, type);
    return draft;
}

static int deliver(struct spn_router *router, struct router_port *port, uint8_t type,
                   struct reader *body)
{
    progress_note(router);
    if (is_switchover(router->epoch.step))
        return switchover_receive(router, port, type, body);
    return run_receive(router, port, type, body);
}

int steps_receive(struct spn_router *router, struct router_port *port, struct reader *body)
{
    struct epoch *epoch = &router->epoch;
    const enum spn_step step = read_u8(body);
    const uint8_t type = read_u8(body);

    if (body->failed)
        return -EBADMSG;
    if (step == SPN_STEP_GREET || step >= SPN_STEP_SETTLED)
        return 0;
    if (epoch->stale || epoch_id_compare(port->peer_epoch, epoch->id) != 0 ||
        !epoch_includes(router, port) || has_passed(router, step))
        return 0;
    if (step == epoch->step)
        return deliver(router, port, type, body);

    const uint8_t *copy = pool_copy(&epoch->pool, body->next, body->left, 1);
    VEC_PUSH(&epoch->pool, &epoch->early,
             (struct early_message){port->link.port, step, type, reader_of(copy, body->left)});
    return 0;
}

static void deliver_early_messages(struct spn_router *router)
{
    const struct epoch *epoch = &router->epoch;

    VEC_EACH (message, &epoch->early) {
        if (message->step != epoch->step || epoch->stale)
            continue;

        struct router_port *port = router->ports[message->port];
        const int status = deliver(router, port, message->type, &message->body);
        if (status < 0)
            router_reject(router, port, status);
    }
}

/* Losing such a link leaves the trees on each side whole, so it calls for no interim trees. */
static void mark_cut_links(struct spn_router *router)
{
    const spn_node self = router->host.node;
    const key_list keys = topology_cut_links(&router->epoch.run.pool, &router->topology, self);

    ROUTER_PORT_EACH (port, router)
        port->cut_link =
            epoch_includes(router, port) && key_list_has(&keys, link_key_of(self, &port->snapshot));
}

static void take_topology(struct spn_router *router)
{
    router->topology = (struct spn_topology){0}; /* in case the copy runs out of memory */
    pool_clear(&router->topology_pool);
    router->topology = topology_copy(&router->topology_pool, &router->epoch.run.state->topology);
    if (router_tree(router) == SPN_TREE_ARBORESCENCE)
        mark_cut_links(router);

    const spn_id twins = topology_duplicate_id(&router->topology, router->host.settings.id);
    if (twins)
        alarm_raise(router, SPN_ALARM_DUPLICATE_ID, SPN_NEVER, "more than one router has the id %s",
                    id_format(twins).text);
    else
        alarm_clear(router, SPN_ALARM_DUPLICATE_ID);
}

/* The epoch's ports, less the drained ones that the network can do without. */
static struct spn_portset undrained_ports(struct spn_router *router)
{
    const spn_node self = router->host.node;
    const key_list needed =
        topology_needed_drained(&router->epoch.run.pool, &router->topology, self);
    struct spn_portset ports = {0};

    PORTSET_EACH (number, &router->epoch.members) {
        const struct spn_link *snapshot = &router->ports[number]->snapshot;

        if (!snapshot->drained || key_list_has(&needed, link_key_of(self, snapshot)))
            portset_add(&ports, number);
    }
    return ports;
}

static void settle(struct spn_router *router)
{
    const spn_time now = router->host.now;

    router->host.epoch_time = now - router->epoch.joined_at;
    router->holdoff_until = now + MIN(router->host.epoch_time, MAX_HOLDOFF);
    progress_note_settled(router);
    VEC_RELEASE(&router->epoch.pool, &router->epoch.early);
    router->epoch.next = (struct spn_plan){0};
    pool_clear(&router->epoch.pool);
    records_reconcile(router);
    status_emit(router, (struct spn_event){.kind = SPN_EVENT_SETTLED, .port = SPN_PORT_NONE});
}

static void begin(struct spn_router *router, enum spn_step step)
{
    const enum spn_algorithm configured = router->host.settings.algorithm;
    const enum spn_algorithm scout = router_tree(router) == SPN_TREE_MIN_HOP ? configured : SPN_HS1;
    struct epoch *epoch = &router->epoch;
    const struct spn_portset ports =
        step == SPN_STEP_REFINE ? undrained_ports(router) : epoch->members;

    run_clear(router);
    epoch->step = step;
    epoch->step_began = router->host.now;
    if (step == SPN_STEP_SETTLED)
        settle(router);
    else if (is_switchover(step))
        switchover_begin(router);
    else if (step == SPN_STEP_BUILD)
        run_begin(router, configured, &ports);
    else
        run_begin(router, step == SPN_STEP_SURVEY ? SPN_HS1 : scout, &ports);
    deliver_early_messages(router);
}

static bool is_done(struct spn_router *router)
{
    const struct epoch *epoch = &router->epoch;

    if (epoch->stale || epoch->step == SPN_STEP_SETTLED)
        return false;
    if (epoch->step == SPN_STEP_GREET)
        return portset_empty(&epoch->unanswered);
    return is_switchover(epoch->step) ? switchover_advance(router) : epoch->run.state->final;
}

static bool wants_scout(const struct spn_router *router)
{
    if (router_tree(router) == SPN_TREE_ARBORESCENCE)
        return !router->host.settings.skip_survey;
    return router_tree(router) == SPN_TREE_MIN_HOP;
}

/* Interim trees cost a second switchover, so they are used only if the old trees are broken. */
static bool wants_min_hop_trees(const struct spn_router *router)
{
    return router_tree(router) == SPN_TREE_MIN_HOP || topology_has_broken(&router->topology);
}

/* The scout's topology already marks minimum-depth trees, unless they had to be refined. */
static bool wants_survey(const struct spn_router *router)
{
    if (router->host.settings.skip_survey)
        return false;
    return router_tree(router) != SPN_TREE_MIN_HOP || topology_has_drained(&router->topology);
}

static enum spn_step take_min_hop_trees(struct spn_router *router)
{
    run_take_plan(router);
    return router_tree(router) == SPN_TREE_MIN_HOP ? SPN_STEP_SWITCHOVER
                                                   : SPN_STEP_INTERIM_SWITCHOVER;
}

/* Takes what a finished step has made, and says which comes next. */
static enum spn_step conclude(struct spn_router *router)
{
    const bool survey_first = repair_is_steady(router);

    switch (router->epoch.step) {
    case SPN_STEP_GREET:
        return wants_scout(router) ? SPN_STEP_SCOUT : SPN_STEP_BUILD;
    case SPN_STEP_SCOUT:
        take_topology(router);
        if (!wants_min_hop_trees(router))
            return SPN_STEP_BUILD;
        return topology_has_drained(&router->topology) ? SPN_STEP_REFINE
                                                       : take_min_hop_trees(router);
    case SPN_STEP_REFINE:
        return take_min_hop_trees(router);
    case SPN_STEP_INTERIM_SWITCHOVER:
        return SPN_STEP_BUILD;
    case SPN_STEP_BUILD:
        run_take_plan(router);
        return survey_first ? SPN_STEP_SURVEY : SPN_STEP_SWITCHOVER;
    case SPN_STEP_SWITCHOVER:
        return !survey_first && wants_survey(router) ? SPN_STEP_SURVEY : SPN_STEP_SETTLED;
    case SPN_STEP_SURVEY:
        take_topology(router);
        repair_note_survey(router);
        return survey_first ? SPN_STEP_SWITCHOVER : SPN_STEP_SETTLED;
    case SPN_STEP_SETTLED:
        break;
    }
    return SPN_STEP_SETTLED;
}

void steps_advance(struct spn_router *router)
{
    while (is_done(router))
        begin(router, conclude(router));
}

/* In a run the next message may come from anyone, unless some neighbours are plainly behind. */
static struct spn_portset run_awaited(const struct spn_router *router)
{
    const struct spn_portset *members = &router->epoch.run.members;
    struct spn_portset behind = {0};

    PORTSET_EACH (number, members)
        if (stream_lateness(&router->ports[number]->link.stream))
            portset_add(&behind, number);
    return portset_empty(&behind) ? *members : behind;
}

struct spn_portset steps_awaited(const struct spn_router *router)
{
    const struct epoch *epoch = &router->epoch;

    if (epoch->stale || epoch->step == SPN_STEP_SETTLED)
        return (struct spn_portset){0};
    if (epoch->step == SPN_STEP_GREET)
        return epoch->unanswered;
    return is_switchover(epoch->step) ? switchover_awaited(router) : run_awaited(router);
}
