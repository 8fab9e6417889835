/*
 * The forwarding information base: the plan in force. Until the driver confirms it, the router
 * reports to no barrier and announces no repair. If that lasts, it gives up its adjacencies, so
 * that its neighbours close their ends of its links and go on without it.
 */
#include "lib/router/router.h"

#define RETRY_INTERVAL (20 * SPN_MS)

static void on_success(struct spn_router *router)
{
    router->fib.confirmed = true;
    router->fib.retry_at = 0;
    if (router->host.refusal == SPN_REASON_FAULT)
        router->host.refusal = SPN_REASON_NONE;
    alarm_clear(router, SPN_ALARM_FORWARDER);
}

static void on_failure(struct spn_router *router)
{
    struct fib *fib = &router->fib;
    struct link_host *host = &router->host;

    if (!fib->retry_at)
        fib->give_up_at = host->now + host->settings.dead_ms * SPN_MS;
    fib->retry_at = host->now + RETRY_INTERVAL;
    router->counters.install_failures++;
    alarm_raise(router, SPN_ALARM_FORWARDER, SPN_NEVER, "the forwarding state cannot be changed");
    if (host->now >= fib->give_up_at && !host->refusal)
        host->refusal = SPN_REASON_FAULT; /* the next pass acts on it */
}

void fib_commit(struct spn_router *router)
{
    const struct spn_driver *driver = &router->host.driver;
    const struct fib *fib = &router->fib;

    if (fib->confirmed || router->host.now < fib->retry_at)
        return;
    if (driver->install(driver->context, &fib->plan) == 0)
        on_success(router);
    else
        on_failure(router);
}

void fib_close_port(struct spn_router *router, spn_port port)
{
    if (plan_close_port(&router->fib.plan, port)) {
        router->fib.confirmed = false;
        router->fib.broken = true;
    }
}

void fib_flush(struct spn_router *router)
{
    const struct spn_driver *driver = &router->host.driver;

    if (driver->flush)
        driver->flush(driver->context);
}
