/* Joins ports, a forwarder and the reconciler. It checks everything before it changes anything. */
#include "dataplane/dataplane.h"

#include <event2/event.h>
#include <poll.h>
#include <stdlib.h>
#include <syslog.h>
#include <unistd.h>

#include "dataplane/access/discovery.h"
#include "dataplane/access/rules.h"
#include "dataplane/attachment.h"
#include "dataplane/base/blocking.h"
#include "dataplane/base/encapsulation.h"
#include "dataplane/beacon_socket.h"
#include "dataplane/cleanup.h"
#include "dataplane/congestion.h"
#include "dataplane/ethdev/eal.h"
#include "dataplane/fastpath/fastpath.h"
#include "dataplane/forwarders.h"
#include "dataplane/host/watch.h"
#include "dataplane/netlink/netlink.h"
#include "dataplane/port/steer.h"
#include "dataplane/reconcile.h"
#include "lib/base/id.h"
#include "lib/base/portset.h"

struct dataplane {
    struct runtime runtime;
    struct forwarder *forwarder;
    struct reconciler *reconciler;
    struct congestion congestion;
    struct host_watch *host;
    struct access_table access;
};

/* Ports */

/* These take settings by port number, and pass over those without a name. */

static int lock_ports(struct runtime *runtime, const struct port_settings *ports,
                      struct spn_portset *locked, struct error *error)
{
    int result = 0;

    for (spn_port number = 0; !result && number < DATAPLANE_MAX_PORTS; number++)
        if (ports[number].name[0] &&
            !(result = lock_acquire(&runtime->locks, ports[number].name, error)))
            portset_add(locked, number);
    return result;
}

static int check_ports(const struct runtime *runtime, const struct port_settings *ports,
                       struct netdev *found, struct error *error)
{
    int result = 0;

    for (spn_port number = 0; !result && number < DATAPLANE_MAX_PORTS; number++) {
        const struct port_settings *port = &ports[number];
        if (!port->name[0])
            continue;
        result = attachment_check(runtime, port, &found[number], error);
        if (!result && port->device[0])
            result = eal_check(port->device, error);
        if (result)
            error_prefix(error, "port %s: ", port->name);
    }
    return result;
}

/* All are checked before any is opened. Opening changes nothing that outlasts the port. */
static int open_ports(struct runtime *runtime, const struct port_settings *ports,
                      struct netdev *found, struct error *error)
{
    int result = check_ports(runtime, ports, found, error);

    for (spn_port number = 0; !result && number < DATAPLANE_MAX_PORTS; number++)
        if (ports[number].name[0] && (result = port_open(runtime, number, &ports[number], error)))
            error_prefix(error, "port %s: ", ports[number].name);
    return result;
}

/* Attaches the ports that were just opened. The listener hears of all or none. */
static int attach_ports(struct dataplane *dataplane, struct error *error)
{
    PORT_EACH (port, &dataplane->runtime) {
        const int result =
            port->announced ? 0 : attachment_reconcile(dataplane->forwarder, port, error);

        /* An interface that was deleted meanwhile is waited for like any other. */
        if (result && result != -ENODEV) {
            attachment_withdraw(dataplane->forwarder, port);
            return result;
        }
    }
    PORT_EACH (port, &dataplane->runtime) {
        if (!port->announced)
            port_announce(port);
    }
    reconciler_arm_timers(dataplane->reconciler);
    return 0;
}

static void remove_port(struct dataplane *dataplane, struct port *port)
{
    if (!port)
        return;
    attachment_withdraw(dataplane->forwarder, port);
    lock_release(&dataplane->runtime.locks, port->settings.name);
    port_close(port);
}

static int add_ports(struct dataplane *dataplane, const struct port_settings *ports,
                     struct error *error)
{
    struct runtime *runtime = &dataplane->runtime;
    struct netdev found[DATAPLANE_MAX_PORTS] = {0};
    struct spn_portset locked = {0};
    int result = lock_ports(runtime, ports, &locked, error);

    if (!result)
        result = open_ports(runtime, ports, found, error);
    if (!result) {
        PORTSET_EACH (number, &locked)
            discovery_revisit(&dataplane->access, ports[number].name);
        result = attach_ports(dataplane, error);
    }
    if (!result)
        return 0;
    PORTSET_EACH (number, &locked) {
        remove_port(dataplane, runtime->ports[number]);
        lock_release(&runtime->locks, ports[number].name);
        attachment_restore(runtime, &found[number]);
        discovery_revisit(&dataplane->access, ports[number].name);
    }
    return result;
}

/* Adding a port takes it from its master, so that is the last step that can fail. */
int dataplane_reload(struct dataplane *dataplane,
                     const struct port_settings added[DATAPLANE_MAX_PORTS],
                     const struct access_settings *access, struct error *error)
{
    const int result = access_rules_prepare(&dataplane->access, access, error)
                           ?: add_ports(dataplane, added, error);

    if (result)
        access_rules_abort(&dataplane->access);
    else
        access_rules_commit(&dataplane->access, access);
    host_watch_soon(dataplane->host);
    reconciler_arm_timers(dataplane->reconciler);
    return result;
}

void dataplane_remove_port(struct dataplane *dataplane, spn_port port)
{
    struct port *removed = dataplane->runtime.ports[port];

    if (!removed)
        return;

    const struct port_settings settings = removed->settings;
    remove_port(dataplane, removed);
    discovery_revisit(&dataplane->access, settings.name);
    reconciler_arm_timers(dataplane->reconciler);
}

/* Opening and closing */

static int check_settings(const struct runtime *runtime, struct error *error)
{
    const struct dataplane_settings *settings = &runtime->settings;

    if (!runtime->encapsulates && settings->tree != SPN_TREE_MST)
        return FAIL(error, EINVAL, "a bridge cannot forward on per-source trees");
    if (runtime->encapsulates && !encapsulation_allows_source(settings->router_id))
        return FAIL(error, EINVAL, "the router id %s cannot be the source of an IPv4 packet",
                    id_format(settings->router_id).text);
    return 0;
}

static int lock_names(struct runtime *runtime, struct error *error)
{
    const struct dataplane_settings *settings = &runtime->settings;
    const char *const *helpers = forwarders[settings->forwarder]->helper_names;
    int result = lock_ports(runtime, settings->ports, &(struct spn_portset){0}, error);

    if (!result)
        result = lock_acquire(&runtime->locks, settings->interface, error);
    if (!result && runtime_has_local_helper(runtime))
        result = lock_acquire(&runtime->locks, LOCAL_HELPER_NAME, error);
    for (size_t i = 0; !result && i < LOCK_MAX_HELPERS && helpers[i]; i++)
        result = lock_acquire(&runtime->locks, helpers[i], error);
    return result;
}

static void on_settle(evutil_socket_t descriptor, short what, void *argument)
{
    const struct dataplane_listener *listener = argument;

    (void)descriptor, (void)what;
    listener->settle(listener->context);
}

static int open_forwarder(struct dataplane *dataplane, struct error *error)
{
    struct runtime *runtime = &dataplane->runtime;
    const struct forwarder_driver *driver = forwarders[runtime->settings.forwarder];
    struct forwarder *forwarder = calloc(1, driver->size);

    if (!forwarder)
        return FAIL(error, ENOMEM, "out of memory");
    *forwarder = (struct forwarder){.driver = driver, .runtime = runtime};
    const int result = driver->open ? driver->open(forwarder, error) : 0;
    if (result) {
        free(forwarder);
        return result;
    }
    dataplane->forwarder = forwarder;
    return reconciler_open(&dataplane->reconciler, forwarder, &dataplane->access, error);
}

/* All that can be done without a lasting change to the kernel's state. */
static int prepare(struct dataplane *dataplane, struct error *error)
{
    struct runtime *runtime = &dataplane->runtime;
    struct netdev found[DATAPLANE_MAX_PORTS];
    int result = check_settings(runtime, error);

    if (!result &&
        !(runtime->settle = event_new(runtime->loop, -1, 0, on_settle, &runtime->listener)))
        result = FAIL(error, ENOMEM, "out of memory");
    if (!result)
        result = lock_names(runtime, error);
    if (!result)
        result = netlink_open(&runtime->netlink, error);
    if (!result)
        result = netdev_check_marks(runtime->netlink, error);
    if (!result)
        result = cleanup_check(runtime, error);
    if (!result)
        result = beacon_socket_open(runtime, error);
    if (!result)
        result = host_watch_open(&dataplane->host, runtime, error);
    if (!result)
        result = eal_start(&runtime->settings, fastpath_megabytes(&runtime->settings), error);
    if (!result)
        result = open_forwarder(dataplane, error);
    if (!result)
        result = open_ports(runtime, runtime->settings.ports, found, error);
    if (!result)
        result = access_table_open(&dataplane->access, runtime, error);
    return result ?: access_rules_prepare(&dataplane->access, &runtime->settings.access, error);
}

static int start(struct dataplane *dataplane, bool adopt, struct error *error)
{
    struct runtime *runtime = &dataplane->runtime;
    struct error cause;

    runtime->priority_program = steer_load_priority_program(&cause);
    if (runtime->priority_program < 0)
        runtime_log(runtime, LOG_NOTICE, "control frames will queue with data: %s", cause.message);

    int result = cleanup_sweep(runtime, error);
    if (!result)
        result = dataplane->forwarder->driver->reconcile(dataplane->forwarder, error);
    if (!result)
        result = host_bridge_reconcile(&dataplane->access.bridge, error);
    if (!result)
        result = beacon_socket_reconcile(runtime, error);
    if (!result)
        result = attach_ports(dataplane, error);
    if (result)
        return result;
    access_rules_start(&dataplane->access, adopt);
    reconciler_arm_timers(dataplane->reconciler);
    return 0;
}

int dataplane_open(struct dataplane **opened, const struct dataplane_settings *settings, bool adopt,
                   struct event_base *loop, const struct dataplane_listener *listener,
                   struct error *error)
{
    struct dataplane *dataplane = calloc(1, sizeof(*dataplane));

    if (!dataplane)
        return FAIL(error, ENOMEM, "out of memory");
    dataplane->runtime = (struct runtime){
        .settings = *settings,
        .encapsulates = forwarders[settings->forwarder]->encapsulates,
        .in_kernel = forwarders[settings->forwarder]->in_kernel,
        .locks = {.loop = loop},
        .loop = loop,
        .listener = *listener,
        .priority_program = -1,
    };
    blocking_set_listener(&dataplane->runtime.listener);
    int result = prepare(dataplane, error);
    if (!result)
        result = start(dataplane, adopt, error);
    if (!result && !adopt)
        result = dataplane_install(dataplane, &(struct spn_plan){0}, error);
    if (result)
        dataplane_close(dataplane);
    else
        *opened = dataplane;
    return result;
}

void dataplane_close(struct dataplane *dataplane)
{
    if (!dataplane)
        return;
    struct runtime *runtime = &dataplane->runtime;

    host_watch_close(dataplane->host);
    reconciler_close(dataplane->reconciler);
    access_table_close(&dataplane->access);
    beacon_socket_close(runtime);
    for (struct port *port; (port = runtime_next_port(runtime, 0));) {
        attachment_detach(dataplane->forwarder, port);
        port_close(port);
    }
    if (dataplane->forwarder && dataplane->forwarder->driver->close)
        dataplane->forwarder->driver->close(dataplane->forwarder);
    free(dataplane->forwarder);
    if (runtime->settle)
        event_free(runtime->settle);
    if (runtime->priority_program >= 0)
        close(runtime->priority_program);
    netlink_close(runtime->netlink);
    lock_release_all(&runtime->locks);
    blocking_set_listener(NULL);
    free(dataplane);
}

/* Running */

/* Link events come first: a frame that follows a flap must not be taken for one before it. */
void dataplane_poll(struct dataplane *dataplane)
{
    struct pollfd watched[1 + DATAPLANE_MAX_PORTS];
    struct pollfd *next = watched;

    *next++ = (struct pollfd){.fd = reconciler_descriptor(dataplane->reconciler), .events = POLLIN};
    PORT_EACH (port, &dataplane->runtime)
        *next++ = (struct pollfd){.fd = port->descriptor, .events = POLLIN};
    const bool failed = poll(watched, next - watched, 0) < 0;

    /* Acting on a link event can block, and frames may come to any port meanwhile. */
    next = watched;
    const bool read_all = next->revents || failed;
    if (read_all)
        reconciler_poll(dataplane->reconciler);
    PORT_EACH (port, &dataplane->runtime) {
        if ((++next)->revents || read_all || port->descriptor < 0)
            port->driver->poll(port);
    }
    access_table_poll(&dataplane->access);
}

void dataplane_send(struct dataplane *dataplane, spn_port port, const uint8_t *frame, size_t size)
{
    if (port < DATAPLANE_MAX_PORTS && dataplane->runtime.ports[port])
        port_send(dataplane->runtime.ports[port], frame, size);
}

void dataplane_poll_beacons(struct dataplane *dataplane)
{
    beacon_socket_read(&dataplane->runtime);
}

void dataplane_send_beacon(struct dataplane *dataplane, const uint8_t *frame, size_t size)
{
    beacon_socket_send(&dataplane->runtime, frame, size);
}

int dataplane_install(struct dataplane *dataplane, const struct spn_plan *plan, struct error *error)
{
    return reconciler_install(dataplane->reconciler, plan, error);
}

void dataplane_flush(struct dataplane *dataplane)
{
    reconciler_flush(dataplane->reconciler);
}

uint64_t dataplane_congestion(struct dataplane *dataplane)
{
    return congestion_read(&dataplane->congestion, dataplane->forwarder);
}

uint64_t dataplane_overflows(const struct dataplane *dataplane, spn_port number)
{
    const struct port *port = dataplane->runtime.ports[number];
    const struct forwarder *forwarder = dataplane->forwarder;

    if (port && port->driver->overflows)
        return port->driver->overflows(port);
    return port && forwarder->driver->overflows ? forwarder->driver->overflows(forwarder, port) : 0;
}

void dataplane_counters(const struct dataplane *dataplane, dataplane_counter_fn *visit,
                        void *context)
{
    const struct forwarder *forwarder = dataplane->forwarder;

    reconciler_counters(dataplane->reconciler, visit, context);
    if (dataplane->runtime.in_kernel)
        traffic_counters(&dataplane->runtime, visit, context);
    if (forwarder->driver->counters)
        forwarder->driver->counters(forwarder, visit, context);
    PORT_EACH (port, &dataplane->runtime) {
        visit(context, port->number, "send_failures", port->send_failures);
        if (port->driver->counters)
            port->driver->counters(port, visit, context);
    }
}

/* Access ports */

int dataplane_set_access(struct dataplane *dataplane, spn_access port, bool open,
                         struct error *error)
{
    struct access_entry *entry = access_table_at(&dataplane->access, port);

    if (!entry)
        return open ? FAIL(error, ENODEV, "there is no access port %u", port) : 0;
    return access_entry_set(entry, open, error);
}

void dataplane_send_claim(struct dataplane *dataplane, spn_access port, const uint8_t *frame,
                          size_t size)
{
    const struct access_entry *entry = access_table_at(&dataplane->access, port);

    if (entry)
        access_entry_send_claim(entry, frame, size);
}

/* Under a master of another kind, `interface` may be blocked, and its address be that one's. */
void dataplane_announce(struct dataplane *dataplane)
{
    const struct host_bridge *bridge = &dataplane->access.bridge;

    access_table_announce(&dataplane->access);
    if (!bridge->master.index && !bridge->local.master)
        beacon_socket_announce(&dataplane->runtime);
}

size_t dataplane_get_hosts(struct dataplane *dataplane, spn_access port,
                           struct spn_host hosts[SPN_MAX_HOSTS])
{
    const struct access_entry *entry = access_table_at(&dataplane->access, port);

    return entry ? access_entry_get_hosts(entry, hosts) : 0;
}

void dataplane_set_hosts(struct dataplane *dataplane, spn_access port, const struct spn_host *hosts,
                         size_t count)
{
    const struct access_entry *entry = access_table_at(&dataplane->access, port);

    if (entry)
        access_entry_set_hosts(entry, hosts, count);
}

void dataplane_access_counters(const struct dataplane *dataplane, access_counter_fn *visit,
                               void *context)
{
    ACCESS_ENTRY_EACH (entry, &dataplane->access)
        access_entry_counters(entry, visit, context);
}
