/*
 * The plan in force. Until the driver confirms it, the router reports to no barrier and announces
 * no repair. If that lasts, it gives up its adjacencies, so that its neighbours close their ends
 * of its links and go on without it.
 *
 * With no adjacency the plan is empty, and a forwarder that can only close will confirm that. So
 * the router stays *suspect* until the forwarder has opened something: its alarm stays on, and its
 * links count as drained, so that no other router's frames depend on it. The same holds
 * while the driver itself says that the forwarder is *faulty*, and for a time after, which is
 * damped as a link's is: each return of a fault costs other routers' frames.
 */
#include "lib/base/error.h"
#include "lib/base/text.h"
#include "lib/router/router.h"

bool forwarding_shuns_transit(const struct spn_router *router)
{
    return router->forwarding.suspect || router->forwarding.damping.on_probation;
}

static void raise_alarm(struct spn_router *router, const char *cause)
{
    text_format(router->host.fault, "%s", cause);
    alarm_raise(router, SPN_ALARM_FORWARDER, SPN_NEVER, "%s", cause);
}

static void clear_alarm_if_sound(struct spn_router *router)
{
    if (!forwarding_shuns_transit(router) && !router->forwarding.retry_at)
        alarm_clear(router, SPN_ALARM_FORWARDER);
}

void spn_router_set_fault(struct spn_router *router, const char *cause, spn_time now)
{
    struct forwarding *forwarding = &router->forwarding;

    router->host.now = now;
    if (cause && !forwarding->faulty) {
        router->costs_changed |= !forwarding_shuns_transit(router);
        damping_note_failure(&forwarding->damping, FAILURE_FORWARDER, 0, now);
    } else if (!cause && forwarding->faulty) {
        forwarding->damping.working_since = now;
        alarm_raise(router, SPN_ALARM_FORWARDER, SPN_NEVER,
                    "it works again, and returns to transit after %u s without this fault: %s",
                    (unsigned)(damping_time_left(&forwarding->damping, now) / SPN_SECOND),
                    router->host.fault);
    }
    if (cause)
        raise_alarm(router, cause);
    forwarding->faulty = cause;
    report_note_change(router);
}

void forwarding_advance(struct spn_router *router)
{
    const bool shunned = forwarding_shuns_transit(router);

    damping_expire(&router->forwarding.damping, router->host.now);
    router->costs_changed |= shunned != forwarding_shuns_transit(router);
    clear_alarm_if_sound(router);
}

spn_time forwarding_deadline(const struct spn_router *router)
{
    const struct forwarding *forwarding = &router->forwarding;

    return MIN(forwarding->confirmed ? SPN_NEVER : forwarding->retry_at,
               damping_deadline(&forwarding->damping, router->host.now));
}

static bool opens_a_port(const struct spn_router *router)
{
    ROUTER_PORT_EACH (port, router)
        if (spn_plan_uses(&router->forwarding.plan, port->link.port))
            return router->forwarding.opening;
    return false;
}

static void on_success(struct spn_router *router)
{
    struct forwarding *forwarding = &router->forwarding;

    if (forwarding->suspect && opens_a_port(router)) {
        forwarding->suspect = false;
        router->costs_changed = true;
    }
    forwarding->confirmed = true;
    forwarding->opening = false;
    forwarding->retry_at = 0;
    clear_alarm_if_sound(router);
    if (router->host.refusal == SPN_REASON_FAULT)
        router->host.refusal = SPN_REASON_NONE;
}

/* The links go on saying why for a while, even if the empty plan is confirmed at once. */
static void give_up(struct spn_router *router)
{
    router->host.refusal = SPN_REASON_FAULT;
    router->forwarding.suspect = true;
    ROUTER_PORT_EACH (port, router)
        port->link.suppression =
            (struct timed_reason){SPN_REASON_FAULT, router->host.now + DEFAULT_DEAD_MS * SPN_MS};
}

static struct error describe_failure(const struct spn_driver *driver)
{
    const char *cause = driver->install_error ? driver->install_error(driver->context) : NULL;
    struct error error;

    error_format(&error, "the forwarding state cannot be changed%s%s", cause ? ": " : "",
                 cause ? cause : "");
    return error;
}

static void on_failure(struct spn_router *router)
{
    struct forwarding *forwarding = &router->forwarding;
    const struct link_host *host = &router->host;

    if (!forwarding->retry_at)
        forwarding->give_up_at = host->now + MIN(host->settings.dead_ms, DEFAULT_DEAD_MS) * SPN_MS;
    forwarding->retry_at = host->now + RETRY_INTERVAL;
    router->counters.install_failures++;
    if (!forwarding->faulty) /* or else that is the cause, and says more */
        raise_alarm(router, describe_failure(&host->driver).message);
    if (host->now >= forwarding->give_up_at && !host->refusal)
        give_up(router); /* the next pass acts on it */
}

void forwarding_commit(struct spn_router *router)
{
    const struct spn_driver *driver = &router->host.driver;
    const struct forwarding *forwarding = &router->forwarding;

    if (forwarding->confirmed || router->host.now < forwarding->retry_at)
        return;
    if (driver->install(driver->context, &forwarding->plan) == 0)
        on_success(router);
    else
        on_failure(router);
}

void forwarding_commit_opening(struct spn_router *router)
{
    router->forwarding.confirmed = false;
    router->forwarding.opening = true;
    forwarding_commit(router);
}

void forwarding_close_port(struct spn_router *router, spn_port port)
{
    if (plan_close_port(&router->forwarding.plan, port)) {
        router->forwarding.confirmed = false;
        router->forwarding.broken |= !router->ports[port]->cut_link;
    }
}

void forwarding_flush(struct spn_router *router)
{
    const struct spn_driver *driver = &router->host.driver;

    if (driver->flush)
        driver->flush(driver->context);
}
