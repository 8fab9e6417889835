/*
 * The hosts that an access port has learned. After a takeover each router announces its own, so a
 * silent host that no port remembers is announced by nobody, and other switches keep a wrong way to
 * it. A port that resigns of its own accord therefore lists its hosts on the segment first, and the
 * next to open takes them over. They travel as payload, which teaches the segment's switch nothing.
 */
#include "lib/router/router.h"

void hosts_pass_on(struct spn_router *router, struct access_port *port)
{
    const struct spn_driver *driver = &router->host.driver;
    struct spn_host hosts[SPN_MAX_HOSTS];
    const size_t count =
        driver->get_hosts ? driver->get_hosts(driver->context, port->number, hosts) : 0;

    for (size_t sent = 0; sent < count; sent += CLAIM_MAX_HOSTS)
        claims_send_hosts(router, port, hosts + sent, MIN(count - sent, CLAIM_MAX_HOSTS));
}

/* The list is of use only to a port that opens for that resignation. */
static bool is_current(const struct spn_router *router, const struct inheritance *inheritance)
{
    return router->host.now - inheritance->heard_at < 2 * election_holding_time(router);
}

void hosts_hear(const struct spn_router *router, struct access_port *port,
                const struct claim *claim)
{
    if (!port->inheritance)
        port->inheritance = calloc(1, sizeof(*port->inheritance));

    struct inheritance *inheritance = port->inheritance;
    if (!inheritance)
        return;
    if (!is_current(router, inheritance))
        inheritance->count = 0;
    inheritance->heard_at = router->host.now;
    for (struct reader listed = claim->listed; listed.left && inheritance->count < SPN_MAX_HOSTS;)
        inheritance->count += claim_read_host(&listed, &inheritance->hosts[inheritance->count]);
}

void hosts_take_over(const struct spn_router *router, struct access_port *port)
{
    const struct spn_driver *driver = &router->host.driver;
    const struct inheritance *inheritance = port->inheritance;

    if (inheritance && is_current(router, inheritance) && driver->set_hosts)
        driver->set_hosts(driver->context, port->number, inheritance->hosts, inheritance->count);
    hosts_discard(port);
}

void hosts_discard(struct access_port *port)
{
    free(port->inheritance);
    port->inheritance = NULL;
}
