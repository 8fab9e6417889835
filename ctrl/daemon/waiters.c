/* Clients that are waiting for something to happen. */
#include "ctrl/daemon/daemon.h"
#include "ctrl/daemon/timer.h"

bool waiters_add(struct daemon *daemon, struct waiter waiter)
{
    struct waiter *slot = daemon->waiters;

    if (!client_hold(waiter.client)) {
        socket_refuse(waiter.client, STATUS_FAILED, "the limit of %d waiting clients is reached",
                      SERVER_MAX_HELD);
        return false;
    }
    while (slot->kind != WAIT_NONE)
        slot++;
    *slot = waiter;
    timer_set(daemon->timers[TIMER_PUBLISH], 0);
    return true;
}

void waiters_forget(struct daemon *daemon, const struct client *client)
{
    for (size_t i = 0; i < COUNT_OF(daemon->waiters); i++)
        if (daemon->waiters[i].client == client)
            daemon->waiters[i] = (struct waiter){0};
}

static void answer(struct waiter *waiter, json_t *result, const char *failure)
{
    if (failure)
        socket_refuse(waiter->client, STATUS_FAILED, "%s", failure);
    else
        socket_reply(waiter->client, json_incref(result));
    *waiter = (struct waiter){0};
}

void waiters_answer(struct daemon *daemon, enum wait_kind kind, json_t *result, const char *failure)
{
    for (size_t i = 0; i < COUNT_OF(daemon->waiters); i++)
        if (daemon->waiters[i].kind == kind)
            answer(&daemon->waiters[i], result, failure);
    json_decref(result);
}

void waiters_refuse_drain(struct daemon *daemon, spn_port port, const char *failure)
{
    for (size_t i = 0; i < COUNT_OF(daemon->waiters); i++)
        if (daemon->waiters[i].kind == WAIT_DRAINED && daemon->waiters[i].port == port)
            answer(&daemon->waiters[i], NULL, failure);
}

static void answer_drain(struct daemon *daemon, struct waiter *waiter)
{
    json_t *warnings = json_array(), *result = json_pack("{s:O}", "warnings", warnings);
    struct error error;
    int failure = 0;

    if (waiter->kind == WAIT_DRAINED)
        failure = drain_check(daemon, waiter->port, waiter->force, warnings, &error);
    else if (waiter->kind == WAIT_ACCESS_DRAINED)
        failure = access_drain_check(daemon, waiter->access, &error);
    else
        json_object_set_new(result, "lifted", json_boolean(waiter->lifted));
    if (waiter->kind == WAIT_UNDRAINED)
        drain_list_far_ends(daemon, waiter->port, warnings);
    if (waiter->kind == WAIT_DRAINED && waiter->port == SPN_PORT_NONE)
        json_object_set_new(result, "access_forwarding",
                            json_integer(access_drain_list_open(daemon, warnings)));
    answer(waiter, result, failure ? error.message : NULL);
    json_decref(result);
    json_decref(warnings);
}

/* Each waits for what it concerns: one access port, the trees, or the whole router. */
static bool has_settled(const struct daemon *daemon, const struct waiter *waiter)
{
    if (*waiter->access) {
        const struct daemon_access *port = access_ports_find(daemon, waiter->access);

        return !port || !access_ports_status(daemon, port).settling;
    }

    const struct spn_status status = spn_router_status(daemon->router);
    const bool whole = waiter->kind == WAIT_CONVERGED || waiter->port == SPN_PORT_NONE;
    return status.converged && status.routers >= waiter->routers &&
           (!whole || access_ports_have_settled(daemon));
}

bool waiters_check(struct daemon *daemon)
{
    bool waiting = false;

    for (size_t i = 0; i < COUNT_OF(daemon->waiters) && daemon->phase == PHASE_RUNNING; i++) {
        struct waiter *waiter = &daemon->waiters[i];

        if (waiter->kind == WAIT_INQUIRY &&
            inquiry_advance(daemon, waiter->client, &waiter->inquiry))
            *waiter = (struct waiter){0};
        waiting |= waiter->kind == WAIT_INQUIRY;
        if (waiter->kind < WAIT_CONVERGED)
            continue;
        if (!has_settled(daemon, waiter))
            waiting = true;
        else if (waiter->kind == WAIT_CONVERGED)
            answer(waiter, json_null(), NULL);
        else
            answer_drain(daemon, waiter);
    }
    return waiting;
}
