/* What each request on the control socket does. */
#include <math.h>

#include "ctrl/common/clock.h"
#include "ctrl/common/control.h"
#include "ctrl/common/print.h"
#include "ctrl/common/words.h"
#include "ctrl/daemon/daemon.h"

/* A request's fields. Each handler looks at those that it needs. */
struct request_fields {
    const char *command, *port, *routers_named[2];
    int all, force;
    json_int_t routers;
    double seconds; /* NAN unless given */
};

struct handler {
    const char *command;
    json_t *(*show)(const struct daemon *daemon);
    void (*serve)(struct daemon *daemon, struct client *client,
                  const struct request_fields *fields);
    bool risky; /* so never suggested */
};

/* Finds a port between routers, and suggests the names of access ports too. */
static int choose_port(const struct daemon *daemon, const char *name, spn_port *port,
                       struct error *error)
{
    const char *names[CONFIG_MAX_PORTS + SPN_MAX_ACCESS] = {0};
    size_t count = 0;

    if (!name)
        return FAIL(error, EINVAL, "the request names no port");
    if (access_ports_find(daemon, name))
        return FAIL(error, EINVAL, "%s is an access port, not a link to another router", name);
    for (uint32_t i = 0; i < daemon->config.port_count; i++)
        names[count++] = daemon->config.ports[i].settings.name;
    ACCESS_EACH (access, &daemon->access)
        if (!access->state.by_hand)
            names[count++] = access->state.name;
    if (word_choose(name, "port", names, count, error) < 0)
        return -EINVAL;
    *port = ports_find(daemon, name);
    return 0;
}

static void serve_wait(struct daemon *daemon, struct client *client,
                       const struct request_fields *fields)
{
    if (fields->routers < 0 || fields->routers > SPN_MAX_ROUTERS)
        socket_refuse(client, STATUS_BAD_INPUT, "routers: the limit is %d", SPN_MAX_ROUTERS);
    else
        waiters_add(daemon,
                    (struct waiter){client, WAIT_CONVERGED, .routers = (uint32_t)fields->routers});
}

static void serve_events(struct daemon *daemon, struct client *client,
                         const struct request_fields *fields)
{
    (void)fields;
    events_publish(daemon); /* the new reader starts from now */
    if (waiters_add(daemon, (struct waiter){.client = client, .kind = WAIT_EVENTS}) &&
        !socket_send(client, json_pack("{s:n}", "result"))) {
        waiters_forget(daemon, client);
        client_finish(client);
    }
}

static void serve_reload(struct daemon *daemon, struct client *client,
                         const struct request_fields *fields)
{
    struct error error;
    const int failure = reload_config(daemon, &error);

    (void)fields;
    if (failure)
        socket_refuse_for(client, failure, &error);
    else if (*daemon->reload_warning.message)
        socket_reply(client,
                     json_pack("{s:[o]}", "warnings", json_text(daemon->reload_warning.message)));
    else
        socket_reply(client, json_null());
}

/* Serves a drain or an undrain that names an access port. Returns false for any other. */
static bool serve_access_drain(struct daemon *daemon, struct client *client,
                               const struct request_fields *fields, enum wait_kind kind)
{
    struct daemon_access *port =
        fields->port && !fields->all ? access_ports_find(daemon, fields->port) : NULL;
    const bool drained = kind == WAIT_ACCESS_DRAINED;

    if (!port)
        return false;

    struct waiter waiter = {client, kind, .lifted = port->drained};
    memcpy(waiter.access, port->state.name, sizeof(waiter.access));
    if (drained && port->state.by_hand)
        socket_refuse(
            client, STATUS_FAILED,
            "%s was added to the bridge by hand; list it under 'access-ports' to drain it",
            waiter.access);
    else if (waiters_add(daemon, waiter) && port->drained != drained)
        drain_access(daemon, port, drained);
    return true;
}

static void serve_drain(struct daemon *daemon, struct client *client,
                        const struct request_fields *fields)
{
    struct waiter waiter = {client, WAIT_DRAINED, .port = SPN_PORT_NONE, .force = fields->force};
    struct error error;

    if (serve_access_drain(daemon, client, fields, WAIT_ACCESS_DRAINED))
        return;
    if (!fields->all && choose_port(daemon, fields->port, &waiter.port, &error))
        socket_refuse_for(client, -EINVAL, &error);
    else if (waiters_add(daemon, waiter))
        drain_begin(daemon, waiter.port, waiter.force);
}

static void serve_undrain(struct daemon *daemon, struct client *client,
                          const struct request_fields *fields)
{
    struct waiter waiter = {client, WAIT_UNDRAINED, .port = SPN_PORT_NONE};
    struct error error;

    if (serve_access_drain(daemon, client, fields, WAIT_ACCESS_UNDRAINED))
        return;

    int failure = fields->all ? 0 : choose_port(daemon, fields->port, &waiter.port, &error);
    waiter.lifted = drain_is_held(daemon, waiter.port);
    if (!failure && !waiter.lifted && !fields->all)
        failure = drain_check_far_end(daemon, waiter.port, &error);
    if (failure)
        socket_refuse_for(client, failure, &error);
    else if (waiters_add(daemon, waiter))
        drain_end(daemon, waiter.port);
}

static void serve_drill(struct daemon *daemon, struct client *client,
                        const struct request_fields *fields)
{
    spn_port port = SPN_PORT_NONE;
    struct error error;
    int failure = choose_port(daemon, fields->port, &port, &error);

    if (!failure && !(fields->seconds > 0 && fields->seconds <= CONTROL_MAX_DRILL_S))
        failure = FAIL(&error, EINVAL, "a drill lasts more than 0 and at most %d seconds",
                       CONTROL_MAX_DRILL_S);
    if (!failure)
        failure = live_drill_check(daemon, port, fields->force, &error);
    if (failure)
        socket_refuse_for(client, failure, &error);
    else if (waiters_add(daemon, (struct waiter){.client = client, .kind = WAIT_DRILLED}))
        live_drill_start(daemon, port, (spn_time)(fields->seconds * SPN_SECOND));
}

static void serve_stop(struct daemon *daemon, struct client *client,
                       const struct request_fields *fields)
{
    (void)fields;
    if (waiters_add(daemon, (struct waiter){.client = client, .kind = WAIT_STOPPED}))
        daemon_stop(daemon, PHASE_WITHDRAWING);
}

static void inquire(struct daemon *daemon, struct client *client, inquiry_step *step,
                    const char *const *names, size_t count, double calm_s)
{
    struct waiter waiter = {client, WAIT_INQUIRY, .inquiry.step = step};

    waiter.inquiry.calm_by = clock_now() + (spn_time)(calm_s * SPN_SECOND);
    for (size_t i = 0; i < count; i++) {
        if (!names[i] || !*names[i] || strlen(names[i]) >= SPN_NAME_SIZE) {
            socket_refuse(client, STATUS_BAD_INPUT,
                          "a router is given by its id, or its name of 1 to %d bytes",
                          SPN_NAME_SIZE - 1);
            return;
        }
        memcpy(waiter.inquiry.names[i], names[i], strlen(names[i]));
    }
    waiters_add(daemon, waiter);
}

static void serve_health(struct daemon *daemon, struct client *client,
                         const struct request_fields *fields)
{
    if (fields->seconds < 0 || fields->seconds > CONTROL_MAX_CALM_S)
        socket_refuse(client, STATUS_BAD_INPUT, "seconds: expected 0 to %d", CONTROL_MAX_CALM_S);
    else
        inquire(daemon, client, inquiry_health, NULL, 0,
                isnan(fields->seconds) ? CONTROL_CALM_S : fields->seconds);
}

static void serve_trace(struct daemon *daemon, struct client *client,
                        const struct request_fields *fields)
{
    inquire(daemon, client, inquiry_trace, fields->routers_named, 1, CONTROL_CALM_S);
}

static void serve_tree(struct daemon *daemon, struct client *client,
                       const struct request_fields *fields)
{
    inquire(daemon, client, inquiry_tree, fields->routers_named, 1, CONTROL_CALM_S);
}

static void serve_forget(struct daemon *daemon, struct client *client,
                         const struct request_fields *fields)
{
    const size_t count = fields->routers_named[1] ? 2 : fields->routers_named[0] != NULL;

    if (fields->all == (count > 0))
        socket_refuse(client, STATUS_BAD_INPUT, "the request needs either a router or \"all\"");
    else
        inquire(daemon, client, inquiry_forget, fields->routers_named, count, CONTROL_CALM_S);
}

static const struct handler handlers[] = {
    {"show status", .show = show_status},
    {"show ports", .show = show_ports},
    {"show access", .show = show_access},
    {"show trees", .show = show_trees},
    {"show topology", .show = show_topology},
    {"show counters", .show = show_counters},
    {"show tree", .serve = serve_tree},
    {"health", .serve = serve_health},
    {"trace", .serve = serve_trace},
    {"wait", .serve = serve_wait},
    {"events", .serve = serve_events},
    {"reload", .serve = serve_reload},
    {"drain", .serve = serve_drain, .risky = true},
    {"undrain", .serve = serve_undrain},
    {"drill", .serve = serve_drill, .risky = true},
    {"forget", .serve = serve_forget, .risky = true},
    {"stop", .serve = serve_stop, .risky = true},
};

/* Returns the handler's index. */
static int read_request(json_t *request, struct request_fields *fields, struct error *error)
{
    const char *commands[COUNT_OF(handlers)];
    bool risky[COUNT_OF(handlers)];
    json_error_t fault;

    if (json_unpack_ex(request, &fault, 0, "{s:s, s?s, s?b, s?b, s?I, s?F, s?s, s?s !}", "command",
                       &fields->command, "port", &fields->port, "all", &fields->all, "force",
                       &fields->force, "routers", &fields->routers, "seconds", &fields->seconds,
                       "router", &fields->routers_named[0], "other", &fields->routers_named[1]))
        return FAIL(error, EINVAL, "bad request: %s", fault.text);
    for (size_t i = 0; i < COUNT_OF(handlers); i++) {
        commands[i] = handlers[i].command;
        risky[i] = handlers[i].risky;
    }
    return word_choose_warily(fields->command, "command", commands, risky, COUNT_OF(commands),
                              error);
}

void requests_serve(struct daemon *daemon, struct client *client, json_t *request)
{
    struct request_fields fields = {.seconds = NAN};
    struct error error;
    const int index = read_request(request, &fields, &error);

    if (index < 0)
        socket_refuse_for(client, index, &error);
    else if (handlers[index].show)
        socket_reply(client, handlers[index].show(daemon));
    else if (daemon->phase == PHASE_RUNNING)
        handlers[index].serve(daemon, client, &fields);
    else /* as if the daemon had gone already, so that the client may try its successor */
        client_finish(client);
}
