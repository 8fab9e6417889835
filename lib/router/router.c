/*
 * The driver's calls. Inputs only change the state of a link. All that follows from them happens
 * in the next pass, in a fixed order: close the links that were lost, announce their repair, read
 * the streams, start an epoch if one is still needed, and send.
 */
#include "lib/router/router.h"

#include <errno.h>

#include "lib/base/id.h"

#define MEMORY_LIMIT ((size_t)256 << 20)

static message_handler *const handlers[MESSAGE_TYPE_END] = {
    [MESSAGE_EPOCH] = epoch_receive,           [MESSAGE_STEP] = steps_receive,
    [MESSAGE_REPAIR] = repair_receive,         [MESSAGE_RECORD] = records_receive,
    [MESSAGE_ASK] = records_receive_ask,       [MESSAGE_INVITE] = epoch_receive_invite,
    [MESSAGE_PROGRESS] = progress_receive,     [MESSAGE_RESUMED] = restart_receive_resumed,
    [MESSAGE_QUERY] = data_path_receive_query, [MESSAGE_ANSWER] = data_path_receive_answer,
};

struct writer *router_draft(struct spn_router *router)
{
    router->draft.count = 0;
    return &router->draft;
}

void router_send(struct spn_router *router, struct router_port *port, enum message_type type)
{
    if (!port->link.up)
        return;
    stream_put(&port->link.stream, (uint8_t)type, router->draft.items, router->draft.count);
    router->counters.messages_sent++;
}

void router_flood(struct spn_router *router, const struct router_port *except,
                  enum message_type type)
{
    ROUTER_PORT_EACH (port, router)
        if (port != except)
            router_send(router, port, type);
}

void router_transmit(struct spn_router *router)
{
    ROUTER_PORT_EACH (port, router)
        link_transmit(&port->link);
}

void router_reject(struct spn_router *router, struct router_port *port, int cause)
{
    if (cause == -E2BIG || cause == -EMSGSIZE)
        alarm_raise(router, SPN_ALARM_LIMIT, ALARM_DURATION,
                    "%s went past %d routers, %d links or %d bytes in a message",
                    id_format(spn_node_id(port->link.peer.node)).text, SPN_MAX_ROUTERS,
                    SPN_MAX_LINKS, STREAM_MAX_MESSAGE);
    port->link.counters.malformed++;
    link_drop(&port->link, SPN_REASON_PROTOCOL);
}

static void read_stream(struct spn_router *router, struct router_port *port)
{
    for (;;) {
        struct reader body;
        uint8_t type;
        int status = stream_take(&port->link.stream, &type, &body);

        if (status == -EAGAIN)
            return;
        router->counters.messages_received++;
        if (status == 0 && type < MESSAGE_TYPE_END && handlers[type])
            status = handlers[type](router, port, &body);
        if (status < 0)
            router_reject(router, port, status);
        steps_advance(router);
    }
}

/* A failed allocation may leave any state half made, so the router acts as if it had rebooted. */
static void recover_from_exhaustion(struct spn_router *router)
{
    ports_drop_all(router, SPN_REASON_FAULT);
    epoch_clear(router);
    repair_disarm(router);
    records_clear(router);
    plan_clear(&router->pool, &router->forwarding.plan);
    pool_clear(&router->topology_pool);
    router->topology = (struct spn_topology){0};
    epoch_mark_stale(router, STALE_OUT_OF_MEMORY);
    router->forwarding.confirmed = false;
    alarm_raise(router, SPN_ALARM_MEMORY, ALARM_DURATION,
                "ran out of memory, closed every port and began again");
    forwarding_commit(router);
}

static spn_time next_deadline(struct spn_router *router)
{
    const spn_time startup_end = router->host.started + router->host.settings.dead_ms * SPN_MS;
    spn_time deadline = alarm_expire(router);

    deadline = MIN(deadline, router->lifecycle <= LIFECYCLE_RUNNING ? epoch_deadline(router)
                                                                    : router->stop_by);
    deadline = MIN(deadline, progress_deadline(router));
    if (router->lifecycle <= LIFECYCLE_RUNNING && beacons_are_enabled(router))
        deadline = MIN(MIN(deadline, router->reporting.due_at),
                       MIN(router->beacons.send_at, router->beacons.check_at));
    if (router->host.now < startup_end) /* its status may turn to converged then */
        deadline = MIN(deadline, startup_end);
    deadline = MIN(deadline, forwarding_deadline(router));
    deadline = MIN(deadline, router->access.due_at);
    if (router->lifecycle <= LIFECYCLE_RUNNING)
        deadline = MIN(deadline, takeover_deadline(router));
    ROUTER_PORT_EACH (port, router)
        deadline = MIN(deadline, link_deadline(&port->link));
    return deadline;
}

static spn_time make_pass(struct spn_router *router)
{
    ROUTER_PORT_EACH (port, router)
        link_check(&port->link);
    restart_advance(router);
    forwarding_advance(router);
    forwarding_commit(router);
    repair_announce(router);
    access_advance(router); /* a port that is in doubt must be so before any barrier */

    if (router->lifecycle <= LIFECYCLE_RUNNING) {
        ROUTER_PORT_EACH (port, router)
            read_stream(router, port);
        steps_advance(router); /* a barrier may have waited only for the forwarder */
        progress_check(router);
        hold_out_advance(router);
        epoch_consider(router);
        steps_advance(router);
        access_advance(router); /* for an epoch that has just settled */
        takeover_advance(router);
        data_path_advance(router);
        ports_advance(router);
        records_advance(router);
        beacons_advance(router);
    }

    forwarding_commit(router); /* for links that were dropped on the way */
    repair_announce(router);
    router_transmit(router);
    return next_deadline(router);
}

spn_time spn_router_run(struct spn_router *router, spn_time now)
{
    jmp_buf escape;

    router->host.now = now;
    router->budget.escape = &escape;
    if (setjmp(escape)) {
        recover_from_exhaustion(router);
        router_transmit(router);
        return router->host.now + router->host.settings.hello_ms * SPN_MS;
    }
    return make_pass(router);
}

/* The pass that is blocked keeps its time, for it has not seen the frames that came since. */
spn_time spn_router_keepalive(struct spn_router *router, spn_time now)
{
    const spn_time blocked_at = router->host.now;

    router->host.now = now;
    ROUTER_PORT_EACH (port, router)
        link_keep_alive(&port->link);
    access_keep_alive(router);
    router->host.now = blocked_at;
    return now + MIN(router->host.settings.hello_ms, DEFAULT_HELLO_MS) * SPN_MS;
}

void spn_router_receive(struct spn_router *router, spn_port port, const uint8_t *frame, size_t size,
                        spn_time now)
{
    jmp_buf escape;

    if (!router_find_port(router, port))
        return;
    router->host.now = now;
    router->budget.escape = &escape;
    if (setjmp(escape))
        recover_from_exhaustion(router);
    else
        link_receive(&router->ports[port]->link, frame, size);
}

void spn_router_forget(struct spn_router *router, spn_id a, spn_id b, spn_time now)
{
    jmp_buf escape;

    router->host.now = now;
    router->budget.escape = &escape;
    if (setjmp(escape))
        recover_from_exhaustion(router);
    else
        report_forget(router, a, b);
}

struct spn_settings spn_default_settings(void)
{
    return (struct spn_settings){
        .ethertype = 0x88b5, .mtu = 1500, .hello_ms = DEFAULT_HELLO_MS, .dead_ms = DEFAULT_DEAD_MS};
}

static bool settings_are_valid(const struct spn_settings *settings)
{
    return settings->id && settings->algorithm < SPN_ALGORITHM_COUNT &&
           settings->mtu >= SPN_MIN_MTU && settings->hello_ms >= SPN_MIN_HELLO_MS &&
           settings->dead_ms > settings->hello_ms && settings->dead_ms <= SPN_MAX_DEAD_MS &&
           settings->key_count <= SPN_MAX_KEYS && memchr(settings->name, 0, SPN_NAME_SIZE);
}

int spn_router_configure(struct spn_router *router, const struct spn_settings *settings)
{
    struct spn_settings *current = &router->host.settings;

    if (!settings_are_valid(settings) || settings->id != current->id ||
        settings->algorithm != current->algorithm ||
        settings->encapsulated != current->encapsulated ||
        settings->ethertype != current->ethertype || settings->mtu != current->mtu ||
        settings->skip_survey != current->skip_survey ||
        settings->withheld_capabilities != current->withheld_capabilities)
        return -EINVAL;
    router->record_outdated |= strcmp(settings->name, current->name) != 0;
    *current = *settings;
    ROUTER_PORT_EACH (port, router)
        port->link.hello_at = 0; /* neighbours must know a longer interval before it begins */
    return 0;
}

struct spn_router *spn_router_new(const struct spn_settings *settings,
                                  const struct spn_driver *driver, spn_time now)
{
    if (!settings_are_valid(settings) || !driver->send || !driver->install || !driver->random) {
        errno = EINVAL;
        return NULL;
    }
    struct spn_router *router = malloc(sizeof(*router));
    if (!router)
        return NULL;

    const struct pool pool = {.budget = &router->budget};
    *router = (struct spn_router){
        .host = {.settings = *settings,
                 .driver = *driver,
                 .node = (spn_node)settings->id << 32 | (uint32_t)driver->random(driver->context),
                 .now = now,
                 .started = now,
                 .capabilities = SPN_CAPABILITIES_ALL & ~settings->withheld_capabilities},
        .budget.limit = MEMORY_LIMIT,
        .pool = pool,
        .draft.pool = &router->pool,
        .lifecycle = LIFECYCLE_RUNNING,
        .stop_by = SPN_NEVER,
        .epoch = {.pool = pool, .run.pool = pool, .step = SPN_STEP_SETTLED},
        .costs_changed = true,
        .next_epoch_at = SPN_NEVER,
        .forwarding.damping = DAMPING_INITIAL,
        .repair.pool = pool,
        .topology_pool = pool,
        .leader = settings->id,
        .record_outdated = true,
        .beacons.send_at = SPN_NEVER,
    };
    ports_listen(router);
    return router;
}

void spn_router_free(struct spn_router *router)
{
    if (!router)
        return;
    epoch_clear(router);
    repair_disarm(router);
    pool_clear(&router->topology_pool);
    pool_clear(&router->pool);
    ports_free(router);
    access_free(router);
    free(router->reporting.remarks);
    explicit_bzero(router->host.settings.keys, sizeof(router->host.settings.keys));
    free(router);
}
