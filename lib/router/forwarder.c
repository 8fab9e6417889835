/*
 * The plan in force. Until the driver confirms it, the router reports to no barrier and announces
 * no repair. If that lasts, it gives up its adjacencies, so that its neighbours close their ends
 * of its links and go on without it.
 */
#include "lib/router/router.h"

#define RETRY_INTERVAL (20 * SPN_MS)

static void on_success(struct spn_router *router)
{
    router->forwarder.confirmed = true;
    router->forwarder.retry_at = 0;
    if (router->host.refusal == SPN_REASON_FAULT)
        router->host.refusal = SPN_REASON_NONE;
    alarm_clear(router, SPN_ALARM_FORWARDER);
}

static void on_failure(struct spn_router *router)
{
    struct forwarder *forwarder = &router->forwarder;
    struct link_host *host = &router->host;

    if (!forwarder->retry_at)
        forwarder->give_up_at = host->now + host->settings.dead_ms * SPN_MS;
    forwarder->retry_at = host->now + RETRY_INTERVAL;
    router->counters.install_failures++;
    alarm_raise(router, SPN_ALARM_FORWARDER, SPN_NEVER, "the forwarding state cannot be changed");
    if (host->now >= forwarder->give_up_at && !host->refusal)
        host->refusal = SPN_REASON_FAULT; /* the next run acts on it */
}

void forwarder_commit(struct spn_router *router)
{
    const struct spn_driver *driver = &router->host.driver;
    const struct forwarder *forwarder = &router->forwarder;

    if (forwarder->confirmed || router->host.now < forwarder->retry_at)
        return;
    if (driver->install(driver->context, &forwarder->plan) == 0)
        on_success(router);
    else
        on_failure(router);
}

void forwarder_close_port(struct spn_router *router, spn_port port)
{
    if (plan_close_port(&router->forwarder.plan, port)) {
        router->forwarder.confirmed = false;
        router->forwarder.broken = true;
    }
}

void forwarder_flush(struct spn_router *router)
{
    const struct spn_driver *driver = &router->host.driver;

    if (driver->flush)
        driver->flush(driver->context);
}
