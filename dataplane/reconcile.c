#include "dataplane/reconcile.h"

#include <event2/event.h>
#include <stdlib.h>
#include <syslog.h>

#include "dataplane/access/discovery.h"
#include "dataplane/attachment.h"
#include "dataplane/beacon_socket.h"
#include "dataplane/cleanup.h"
#include "dataplane/netlink/monitor.h"
#include "lib/base/plan.h"
#include "lib/base/portset.h"

/* The delay gathers a burst of changes, and bounds our work if they never stop. */
static const struct timeval reconcile_delay = {.tv_usec = 20000};
static const struct timeval retry_delay = {.tv_sec = 1};
/* Each poll is a wake-up, which is most of what an idle daemon costs. */
static const struct timeval carrier_interval = {.tv_usec = 50000};

struct reconciler {
    struct forwarder *forwarder;
    struct runtime *runtime;
    struct access_table *access;
    struct monitor *monitor;
    struct event *readable, *reconcile_timer, *retry_timer, *carrier_timer;

    bool has_plan; /* until then, a predecessor's state is left as it is */
    struct spn_plan plan;
    uint32_t route_capacity;
    bool in_force;      /* the last install succeeded */
    bool flush_pending; /* until one succeeds on a plan that is in force */

    struct error last_error;
    uint64_t reconciliations, overflows;
};

static void start_timer(struct event *timer, const struct timeval *delay)
{
    if (!evtimer_pending(timer, NULL))
        evtimer_add(timer, delay);
}

static void request_reconcile(void *argument)
{
    const struct reconciler *reconciler = argument;

    start_timer(reconciler->reconcile_timer, &reconcile_delay);
}

static void resolve_doubt(struct reconciler *reconciler)
{
    if (reconciler->forwarder->in_doubt || reconciler->access->in_doubt)
        request_reconcile(reconciler);
    reconciler->forwarder->in_doubt = reconciler->access->in_doubt = false;
}

/* The plan */

/* Unlike plan_assign this reuses its memory, so a plan that only closes needs none. */
static bool remember(struct reconciler *reconciler, const struct spn_plan *plan)
{
    struct spn_route *routes = reconciler->plan.routes;

    if (plan->route_count > reconciler->route_capacity) {
        routes = reallocarray(routes, plan->route_count, sizeof(*routes));
        if (!routes)
            return false;
        reconciler->route_capacity = plan->route_count;
    }
    if (plan->route_count)
        memcpy(routes, plan->routes, plan->route_count * sizeof(*routes));
    reconciler->plan = *plan;
    reconciler->plan.routes = routes;
    return true;
}

static int retry_cleanup(struct runtime *runtime, struct error *error)
{
    const int result = runtime->cleanup_pending ? cleanup_sweep(runtime, error) : 0;

    runtime->cleanup_pending = result != 0;
    return result;
}

/* While a former port may still forward, nothing else opens and the install fails. */
static int enforce(struct reconciler *reconciler, const struct spn_plan *plan, struct error *error)
{
    struct error cause;
    const int cleanup_result = retry_cleanup(reconciler->runtime, &cause);
    int result =
        reconciler->forwarder->driver->install(reconciler->forwarder, plan, !cleanup_result, error);

    if (!result && cleanup_result)
        result = FAIL(error, -cleanup_result, "cannot close a former port: %s", cause.message);
    reconciler->in_force = !result;
    inside_sockets_mute(&reconciler->access->inside, reconciler->runtime);
    resolve_doubt(reconciler);
    return result;
}

static int flush_if_pending(struct reconciler *reconciler, struct error *error)
{
    struct forwarder *forwarder = reconciler->forwarder;

    if (!reconciler->flush_pending)
        return 0;
    int result = forwarder->driver->flush ? forwarder->driver->flush(forwarder, error) : 0;
    result = host_bridge_flush(&reconciler->access->bridge, error) ?: result;
    reconciler->flush_pending = result || !reconciler->in_force;
    return result;
}

void reconciler_flush(struct reconciler *reconciler)
{
    struct error error;

    reconciler->flush_pending = true;
    if (flush_if_pending(reconciler, &error)) {
        runtime_log(reconciler->runtime, LOG_WARNING, "%s", error.message);
        request_reconcile(reconciler);
    }
}

int reconciler_install(struct reconciler *reconciler, const struct spn_plan *plan,
                       struct error *error)
{
    const int result = enforce(reconciler, plan, error);

    reconciler->runtime->changed_ports = (struct spn_portset){0};
    reconciler->has_plan = remember(reconciler, plan);
    if (result)
        return result;
    if (reconciler->flush_pending)
        reconciler_flush(reconciler);
    return reconciler->has_plan ? 0 : FAIL(error, ENOMEM, "out of memory");
}

/* Reconciling */

/* Keeps the cause of a failure, which a later step may overwrite even as it succeeds. */
static bool failed(int result, const struct error *step, struct error *cause)
{
    if (result)
        *cause = *step;
    return result != 0;
}

/* Takes each step whatever became of the others, and returns whether all succeeded. */
static bool reconcile(struct reconciler *reconciler, struct error *error)
{
    struct forwarder *forwarder = reconciler->forwarder;
    struct error step = {0};
    bool failure = false;

    PORT_EACH (port, reconciler->runtime)
        failure |= failed(attachment_reconcile(forwarder, port, &step), &step, error);
    failure |= failed(forwarder->driver->reconcile(forwarder, &step), &step, error);
    failure |= failed(discovery_reconcile(reconciler->access, &step), &step, error);
    failure |= failed(beacon_socket_reconcile(reconciler->runtime, &step), &step, error);
    /* Such a port may lead to another neighbour now, for whom the plan was not made. */
    PORTSET_EACH (port, &reconciler->runtime->changed_ports)
        plan_close_port(&reconciler->plan, port);
    if (reconciler->has_plan)
        failure |= failed(enforce(reconciler, &reconciler->plan, &step), &step, error);
    else
        failure |= failed(retry_cleanup(reconciler->runtime, &step), &step, error);
    failure |= failed(flush_if_pending(reconciler, &step), &step, error);
    return !failure;
}

static void on_reconcile_timer(evutil_socket_t descriptor, short what, void *argument)
{
    struct reconciler *reconciler = argument;
    struct error error = {0};

    (void)descriptor, (void)what;
    reconciler->reconciliations++;
    if (!reconcile(reconciler, &error))
        start_timer(reconciler->retry_timer, &retry_delay);
    if (error_is_new(&reconciler->last_error, &error))
        runtime_log(reconciler->runtime, LOG_ERR, "%s", error.message);
    reconciler_arm_timers(reconciler);
    runtime_settle_soon(reconciler->runtime);
}

/* Kernel events */

static void on_netdev_event(void *argument, const struct netdev *netdev)
{
    struct reconciler *reconciler = argument;
    const struct forwarder_driver *driver = reconciler->forwarder->driver;

    PORT_EACH (port, reconciler->runtime) {
        if (attachment_on_event(reconciler->forwarder, port, netdev))
            request_reconcile(reconciler);
    }
    discovery_on_event(reconciler->access, netdev);
    if (host_bridge_may_loop(&reconciler->access->bridge, netdev) ||
        (driver->may_loop && driver->may_loop(reconciler->forwarder, netdev)))
        event_active(reconciler->reconcile_timer, EV_TIMEOUT, 0);
    else if (driver->needs_reconcile(reconciler->forwarder, netdev))
        request_reconcile(reconciler);
    beacon_socket_on_event(reconciler->runtime, netdev);
}

static void on_bridge_port_event(void *argument, const struct bridge_port *port)
{
    struct reconciler *reconciler = argument;
    const struct forwarder_driver *driver = reconciler->forwarder->driver;

    discovery_on_bridge_port(reconciler->access, port);
    if (driver->bridge_port_needs_reconcile &&
        driver->bridge_port_needs_reconcile(reconciler->forwarder, port))
        request_reconcile(reconciler);
}

/* Returns whether the port's carrier has changed. */
static bool reread(struct reconciler *reconciler, struct port *port)
{
    struct netdev netdev;
    struct error ignored; /* reconciling will meet it again */

    if (netdev_get_by_index(reconciler->runtime->netlink, port->netdev.index, &netdev, &ignored)) {
        request_reconcile(reconciler);
        return false;
    }
    if (!netdev.index) {
        netdev = port->netdev;
        netdev.deleted = true;
    } else if (netdev.carrier_changes == port->netdev.carrier_changes &&
               netdev.carrier == port->netdev.carrier && !port->carrier.below) {
        return false;
    }

    const struct port_state before = port->state;
    on_netdev_event(reconciler, &netdev);
    return port->state.carrier != before.carrier ||
           port->state.carrier_changes != before.carrier_changes;
}

static void on_overflow(void *argument)
{
    struct reconciler *reconciler = argument;

    reconciler->overflows++;
    runtime_log(reconciler->runtime, LOG_NOTICE, "link events were lost; reading every port again");
    PORT_EACH (port, reconciler->runtime) {
        if (port->netdev.index)
            reread(reconciler, port);
    }
    reconciler->access->stale = true;
    request_reconcile(reconciler);
}

void reconciler_poll(struct reconciler *reconciler)
{
    const struct monitor_listener listener = {
        .context = reconciler,
        .netdev = on_netdev_event,
        .bridge_port = on_bridge_port_event,
        .external_change = request_reconcile,
        .overflowed = on_overflow,
    };

    monitor_read(reconciler->monitor, &listener);
    discovery_end_events(reconciler->access);
    reconciler_arm_timers(reconciler);
}

static void on_readable(evutil_socket_t descriptor, short what, void *argument)
{
    struct reconciler *reconciler = argument;

    (void)descriptor, (void)what;
    reconciler_poll(reconciler);
    runtime_settle_soon(reconciler->runtime);
}

/* Polling carrier, where the kernel is slow to report it */

/* A port that missed a loss below it hears nothing of the return either, so that is polled too. */
static bool needs_polling(const struct port *port)
{
    return port->netdev.carrier && port->carrier.source.index;
}

void reconciler_arm_timers(struct reconciler *reconciler)
{
    resolve_doubt(reconciler);
    if (reconciler->runtime->cleanup_pending)
        start_timer(reconciler->retry_timer, &retry_delay);
    PORT_EACH (port, reconciler->runtime) {
        if (needs_polling(port))
            start_timer(reconciler->carrier_timer, &carrier_interval);
    }
}

static void on_carrier_timer(evutil_socket_t descriptor, short what, void *argument)
{
    struct reconciler *reconciler = argument;

    (void)descriptor, (void)what;
    PORT_EACH (port, reconciler->runtime) {
        if (needs_polling(port) && carrier_may_have_changed(&port->carrier) &&
            reread(reconciler, port))
            runtime_settle_soon(reconciler->runtime);
    }
    reconciler_arm_timers(reconciler);
}

/* Life cycle */

static int make_events(struct reconciler *reconciler, struct error *error)
{
    struct event_base *loop = reconciler->runtime->loop;

    reconciler->readable = event_new(loop, reconciler_descriptor(reconciler), EV_READ | EV_PERSIST,
                                     on_readable, reconciler);
    reconciler->reconcile_timer = evtimer_new(loop, on_reconcile_timer, reconciler);
    reconciler->retry_timer = evtimer_new(loop, on_reconcile_timer, reconciler);
    reconciler->carrier_timer = evtimer_new(loop, on_carrier_timer, reconciler);
    if (!reconciler->readable || !reconciler->reconcile_timer || !reconciler->retry_timer ||
        !reconciler->carrier_timer || event_add(reconciler->readable, NULL) < 0)
        return FAIL(error, ENOMEM, "cannot wait for link events: out of memory");
    return 0;
}

int reconciler_open(struct reconciler **opened, struct forwarder *forwarder,
                    struct access_table *access, struct error *error)
{
    struct reconciler *reconciler = calloc(1, sizeof(*reconciler));

    if (!reconciler)
        return FAIL(error, ENOMEM, "out of memory");
    reconciler->forwarder = forwarder;
    reconciler->runtime = forwarder->runtime;
    reconciler->access = access;
    int result = monitor_open(&reconciler->monitor, reconciler->runtime->netlink, error);
    if (!result)
        result = make_events(reconciler, error);
    if (result)
        reconciler_close(reconciler);
    else
        *opened = reconciler;
    return result;
}

void reconciler_close(struct reconciler *reconciler)
{
    if (!reconciler)
        return;
    struct event *const events[] = {reconciler->readable, reconciler->reconcile_timer,
                                    reconciler->retry_timer, reconciler->carrier_timer};
    for (size_t i = 0; i < COUNT_OF(events); i++)
        if (events[i])
            event_free(events[i]);
    monitor_close(reconciler->monitor);
    free(reconciler->plan.routes);
    free(reconciler);
}

int reconciler_descriptor(const struct reconciler *reconciler)
{
    return monitor_descriptor(reconciler->monitor);
}

void reconciler_counters(const struct reconciler *reconciler, dataplane_counter_fn *visit,
                         void *context)
{
    visit(context, SPN_PORT_NONE, "kernel_audits", reconciler->reconciliations);
    visit(context, SPN_PORT_NONE, "netlink_overflows", reconciler->overflows);
}
