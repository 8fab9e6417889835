/*
 * The plan in force. Until the driver confirms it, the router reports to no barrier and announces
 * no repair. If that lasts, it gives up its adjacencies, so that its neighbours close their ends
 * of its links and go on without it.
 */
#include "lib/router/router.h"

#define RETRY_INTERVAL (20 * SPN_MS)

static void on_success(struct spn_router *router)
{
    router->forwarding.confirmed = true;
    router->forwarding.retry_at = 0;
    if (router->host.refusal == SPN_REASON_FAULT)
        router->host.refusal = SPN_REASON_NONE;
    alarm_clear(router, SPN_ALARM_FORWARDER);
}

static void on_failure(struct spn_router *router)
{
    struct forwarding *forwarding = &router->forwarding;
    struct link_host *host = &router->host;

    if (!forwarding->retry_at)
        forwarding->give_up_at = host->now + host->settings.dead_ms * SPN_MS;
    forwarding->retry_at = host->now + RETRY_INTERVAL;
    router->counters.install_failures++;
    alarm_raise(router, SPN_ALARM_FORWARDER, SPN_NEVER, "the forwarding state cannot be changed");
    if (host->now >= forwarding->give_up_at && !host->refusal)
        host->refusal = SPN_REASON_FAULT; /* the next pass acts on it */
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

void forwarding_close_port(struct spn_router *router, spn_port port)
{
    if (plan_close_port(&router->forwarding.plan, port)) {
        router->forwarding.confirmed = false;
        router->forwarding.broken = true;
    }
}

void forwarding_flush(struct spn_router *router)
{
    const struct spn_driver *driver = &router->host.driver;

    if (driver->flush)
        driver->flush(driver->context);
}
