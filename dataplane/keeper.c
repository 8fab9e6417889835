#include "dataplane/keeper.h"

#include <event2/event.h>
#include <stdlib.h>
#include <syslog.h>

#include "dataplane/attachment.h"
#include "dataplane/kernel/leftovers.h"
#include "dataplane/netlink/monitor.h"
#include "lib/base/portset.h"

/* The delay gathers a burst of changes into one audit, and bounds the cost of a fight. */
static const struct timeval audit_delay = {.tv_usec = 20000};
static const struct timeval retry_delay = {.tv_sec = 1};
/* Each look is a wake-up, which is most of what an idle daemon costs. */
static const struct timeval carrier_interval = {.tv_usec = 50000};

struct keeper {
    struct forwarder *forwarder;
    struct context *context;
    struct monitor *monitor;
    struct event *news, *audit, *retry, *look;

    bool has_plan; /* until then, a predecessor's state is left as it is */
    struct spn_plan plan;
    uint32_t route_capacity;
    bool in_force;   /* the last install succeeded */
    bool flush_owed; /* until one succeeds on a plan that is in force */

    struct error complaint; /* the last one logged, while audits keep failing */
    uint64_t audits, overflows;
};

static void start_timer(struct event *timer, const struct timeval *delay)
{
    if (!evtimer_pending(timer, NULL))
        evtimer_add(timer, delay);
}

static void request_audit(void *argument)
{
    const struct keeper *keeper = argument;

    start_timer(keeper->audit, &audit_delay);
}

/* The plan */

static bool remember(struct keeper *keeper, const struct spn_plan *plan)
{
    struct spn_route *routes = keeper->plan.routes;

    if (plan->route_count > keeper->route_capacity) {
        routes = reallocarray(routes, plan->route_count, sizeof(*routes));
        if (!routes)
            return false;
        keeper->route_capacity = plan->route_count;
    }
    if (plan->route_count)
        memcpy(routes, plan->routes, plan->route_count * sizeof(*routes));
    keeper->plan = *plan;
    keeper->plan.routes = routes;
    return true;
}

static int tidy(struct context *context, struct error *error)
{
    const int result = context->untidy ? leftovers_sweep(context, error) : 0;

    context->untidy = result != 0;
    return result;
}

/* A former port that may still be open forwards outside the plan, and so fails the install. */
static int enforce(struct keeper *keeper, const struct spn_plan *plan, struct error *error)
{
    struct error cause;
    const int untidy = tidy(keeper->context, &cause);
    int result = keeper->forwarder->driver->install(keeper->forwarder, plan, error);

    if (!result && untidy)
        result = FAIL(error, -untidy, "cannot close a former port: %s", cause.message);
    keeper->in_force = !result;
    return result;
}

static int flush_if_owed(struct keeper *keeper, struct error *error)
{
    if (!keeper->flush_owed)
        return 0;
    const int result = keeper->forwarder->driver->flush(keeper->forwarder, error);
    keeper->flush_owed = result || !keeper->in_force;
    return result;
}

void keeper_flush(struct keeper *keeper)
{
    struct error error;

    keeper->flush_owed = keeper->forwarder->driver->flush != NULL;
    if (flush_if_owed(keeper, &error)) {
        context_log(keeper->context, LOG_WARNING, "%s", error.message);
        request_audit(keeper);
    }
}

int keeper_install(struct keeper *keeper, const struct spn_plan *plan, struct error *error)
{
    const int result = enforce(keeper, plan, error);

    keeper->context->lapsed = (struct spn_portset){0};
    keeper->has_plan = remember(keeper, plan);
    if (result)
        return result;
    if (keeper->flush_owed)
        keeper_flush(keeper);
    return keeper->has_plan ? 0 : FAIL(error, ENOMEM, "out of memory");
}

/* Whoever is at the far end of such a port now, the plan was not made for them. */
static void drop_lapsed_ports(struct keeper *keeper)
{
    struct spn_plan *plan = &keeper->plan;

    PORTSET_EACH (port, &keeper->context->lapsed) {
        portset_remove(&plan->branches, port);
        for (uint32_t i = 0; i < plan->route_count; i++) {
            portset_remove(&plan->routes[i].out, port);
            if (plan->routes[i].in == port)
                plan->routes[i].in = SPN_PORT_NONE;
        }
    }
}

/* Audits */

/* Keeps the cause of a failure, which a later step may overwrite even as it succeeds. */
static bool failed(int result, const struct error *step, struct error *cause)
{
    if (result)
        *cause = *step;
    return result != 0;
}

/* Takes each step whatever became of the others, and returns whether all succeeded. */
static bool audit(struct keeper *keeper, struct error *error)
{
    struct forwarder *forwarder = keeper->forwarder;
    const struct forwarder_driver *driver = forwarder->driver;
    struct error step = {0};
    bool failure = false;

    CONTEXT_PORT_EACH (port, keeper->context)
        failure |= failed(attachment_renew(forwarder, port, &step), &step, error);
    failure |= failed(driver->audit(forwarder, &step), &step, error);
    drop_lapsed_ports(keeper);
    if (keeper->has_plan)
        failure |= failed(enforce(keeper, &keeper->plan, &step), &step, error);
    else
        failure |= failed(tidy(keeper->context, &step), &step, error);
    failure |= failed(flush_if_owed(keeper, &step), &step, error);
    return !failure;
}

static void on_audit(evutil_socket_t descriptor, short what, void *argument)
{
    struct keeper *keeper = argument;
    struct error error = {0};

    (void)descriptor, (void)what;
    keeper->audits++;
    if (!audit(keeper, &error)) {
        if (strcmp(error.message, keeper->complaint.message) != 0)
            context_log(keeper->context, LOG_ERR, "%s", error.message);
        start_timer(keeper->retry, &retry_delay);
    }
    keeper->complaint = error;
    keeper_watch_ports(keeper);
    context_settle_soon(keeper->context);
}

/* News */

static void hear_link(void *argument, const struct link *link)
{
    struct keeper *keeper = argument;
    const struct forwarder_driver *driver = keeper->forwarder->driver;

    CONTEXT_PORT_EACH (port, keeper->context) {
        if (attachment_hear(keeper->forwarder, port, link))
            request_audit(keeper);
    }
    if (driver->disturbed_by(keeper->forwarder, link))
        request_audit(keeper);
}

/* Returns whether the port's state may have changed. */
static bool reread(struct keeper *keeper, const struct port *port)
{
    struct link link;
    struct error ignored; /* the audit will meet it again */

    if (link_get_by_index(keeper->context->netlink, port->link.index, &link, &ignored)) {
        request_audit(keeper);
        return false;
    }
    if (!link.index) {
        link = port->link;
        link.deleted = true;
    } else if (link.carrier_changes == port->link.carrier_changes &&
               link.carrier == port->link.carrier) {
        return false;
    }
    hear_link(keeper, &link);
    return true;
}

static void hear_overflow(void *argument)
{
    struct keeper *keeper = argument;

    keeper->overflows++;
    context_log(keeper->context, LOG_NOTICE, "link events were lost; reading every port again");
    CONTEXT_PORT_EACH (port, keeper->context) {
        if (port->link.index)
            reread(keeper, port);
    }
    request_audit(keeper);
}

void keeper_poll(struct keeper *keeper)
{
    const struct monitor_listener listener = {
        .context = keeper,
        .link = hear_link,
        .meddled = request_audit,
        .overflowed = hear_overflow,
    };

    monitor_read(keeper->monitor, &listener);
    keeper_watch_ports(keeper);
}

static void on_news(evutil_socket_t descriptor, short what, void *argument)
{
    struct keeper *keeper = argument;

    (void)descriptor, (void)what;
    keeper_poll(keeper);
    context_settle_soon(keeper->context);
}

/* Looking at carrier, where the kernel is slow to tell */

static bool needs_looking_at(const struct port *port)
{
    return !port_is_device(port) && port->state.carrier && port->link.reports_late;
}

void keeper_watch_ports(struct keeper *keeper)
{
    if (keeper->context->untidy)
        start_timer(keeper->retry, &retry_delay);
    CONTEXT_PORT_EACH (port, keeper->context) {
        if (needs_looking_at(port))
            start_timer(keeper->look, &carrier_interval);
    }
}

static void on_look(evutil_socket_t descriptor, short what, void *argument)
{
    struct keeper *keeper = argument;

    (void)descriptor, (void)what;
    CONTEXT_PORT_EACH (port, keeper->context) {
        if (needs_looking_at(port) && carrier_may_have_changed(&port->carrier, &port->link) &&
            reread(keeper, port))
            context_settle_soon(keeper->context);
    }
    keeper_watch_ports(keeper);
}

/* Life cycle */

static int make_events(struct keeper *keeper, struct error *error)
{
    struct event_base *loop = keeper->context->loop;

    keeper->news =
        event_new(loop, keeper_descriptor(keeper), EV_READ | EV_PERSIST, on_news, keeper);
    keeper->audit = evtimer_new(loop, on_audit, keeper);
    keeper->retry = evtimer_new(loop, on_audit, keeper);
    keeper->look = evtimer_new(loop, on_look, keeper);
    if (!keeper->news || !keeper->audit || !keeper->retry || !keeper->look ||
        event_add(keeper->news, NULL) < 0)
        return FAIL(error, ENOMEM, "cannot wait for link events: out of memory");
    return 0;
}

int keeper_open(struct keeper **opened, struct forwarder *forwarder, struct error *error)
{
    struct keeper *keeper = calloc(1, sizeof(*keeper));

    if (!keeper)
        return FAIL(error, ENOMEM, "out of memory");
    keeper->forwarder = forwarder;
    keeper->context = forwarder->context;
    int result = monitor_open(&keeper->monitor, keeper->context->netlink, error);
    if (!result)
        result = make_events(keeper, error);
    if (result)
        keeper_close(keeper);
    else
        *opened = keeper;
    return result;
}

void keeper_close(struct keeper *keeper)
{
    if (!keeper)
        return;
    struct event *const events[] = {keeper->news, keeper->audit, keeper->retry, keeper->look};
    for (size_t i = 0; i < COUNT_OF(events); i++)
        if (events[i])
            event_free(events[i]);
    monitor_close(keeper->monitor);
    free(keeper->plan.routes);
    free(keeper);
}

int keeper_descriptor(const struct keeper *keeper)
{
    return monitor_descriptor(keeper->monitor);
}

void keeper_counters(const struct keeper *keeper, dataplane_counter_fn *visit, void *context)
{
    visit(context, SPN_PORT_NONE, "kernel_audits", keeper->audits);
    visit(context, SPN_PORT_NONE, "netlink_overflows", keeper->overflows);
}
