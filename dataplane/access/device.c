/*
 * Whatever breaks a device's hearing counts as a change of its link, which closes it and starts its
 * election anew. A lapse of the workers (fastpath/access.h) is one such thing.
 */
#include "dataplane/access/device.h"

#include <event2/event.h>
#include <syslog.h>

#include "dataplane/ethdev/eal.h"
#include "dataplane/ethdev/socket_device.h"
#include "dataplane/fastpath/access.h"
#include "dataplane/fastpath/hosts.h"
#include "dataplane/port/dpdk_device.h"
#include "dataplane/port/port.h"
#include "lib/base/text.h"

enum {
    CLAIMS_PER_POLL = 32, /* of the link, which makes 1,600 a second */
    TAP_CHECK_TICKS = 1000 / NIC_LINK_POLL_MS,
    LEAST_PATIENCE_MS = 10, /* a worker that is well sleeps for up to 1 ms */
};

/* For a burst of 32, so 16,000 hosts a second. */
static const struct timeval announce_interval = {.tv_usec = 2 * SPN_MS};

struct access_device {
    struct dpdk_device device;
    struct port_settings settings;
    spn_access port;

    struct port_state wire; /* as the device last said */
    struct port_state link; /* the same, but absent during a lapse */
    uint32_t lapses;        /* the fast path's count, when `link` was made */
    uint32_t interruptions; /* how often a lapse has made it absent */
    bool lapsed;
    bool open;
    bool polled, told; /* the listener may be told of `link`, and has been */

    struct event *announce_timer;
    uint32_t position, unannounced; /* in the table of hosts, and how much of that is left */
};

static struct access_device *access_of(struct dpdk_device *device)
{
    return CONTAINER_OF(device, struct access_device, device);
}

/* The link */

static void shut(struct access_device *access)
{
    if (access->open)
        fastpath_shut_access(access->device.fastpath, access->device.number);
    access->open = false;
}

/* Half of the slack, since a lapse may be found only when the next claim is due. */
static spn_time patience_for(const struct access_settings *settings)
{
    return settings->slack_ms ? MAX(settings->slack_ms / 2, (uint32_t)LEAST_PATIENCE_MS) * SPN_MS
                              : 0;
}

static struct port_state read_link(struct access_device *access)
{
    const struct runtime *runtime = access->device.runtime;
    const spn_time patience = patience_for(&runtime->settings.access);
    const uint32_t before = access->lapses;
    const bool had_lapsed = access->lapsed;
    struct port_state link = access->wire;

    fastpath_set_patience(access->device.fastpath, patience);
    access->lapses = fastpath_lapses(access->device.fastpath);
    access->lapsed = link.present && access->lapses != before;
    if (access->lapsed) {
        link.present = link.carrier = false;
        text_format(link.absence,
                    "a DPDK worker was held up for over %" PRIu64
                    " ms; give it a core of its own with 'cores', or raise 'dead-ms'",
                    patience / SPN_MS);
        access->interruptions += !had_lapsed;
        if (access->open)
            runtime_log(runtime, LOG_WARNING, "%s: closed, since %s", access->settings.name,
                        link.absence);
    }
    link.carrier_changes += access->interruptions;
    return link;
}

static void tell_listener(struct access_device *access)
{
    const struct runtime *runtime = access->device.runtime;
    struct access_state state = {.link = access->link};

    if (access->told || !access->polled)
        return;
    access->told = true;
    memcpy(state.name, access->settings.name, sizeof(state.name));
    runtime->listener.access(runtime->listener.context, access->port, &state);
    runtime_settle_soon(runtime);
}

/* The kernel may put off a loss of carrier, and would overlook one that was over by then. */
static void relay_if_ready(struct access_device *access)
{
    struct dpdk_device *device = &access->device;
    struct netdev tap;

    if (access->open || !access->link.carrier ||
        tap_read_netdev(&device->tap, device->runtime->netlink, &tap, &(struct error){0}) < 0 ||
        tap.running)
        return;
    access->open = true;
    fastpath_open_access(device->fastpath, device->number, access->lapses);
    tap_set_carrier(&device->tap, true);
}

static void follow_link(struct access_device *access)
{
    const bool relayed = access->device.runtime->in_kernel;
    const struct port_state link = read_link(access);

    if (!port_same_connection(&link, &access->link) && access->open) {
        shut(access);
        if (relayed)
            tap_set_carrier(&access->device.tap, false);
    }
    access->told &= port_state_equal(&link, &access->link);
    access->link = link;
    if (relayed)
        relay_if_ready(access);
    else
        tell_listener(access);
}

const char *access_device_absence(const struct access_device *device)
{
    return device->link.present ? NULL : device->link.absence;
}

/* Claims */

static void report_missed_claims(const struct access_device *access)
{
    const struct dpdk_device *device = &access->device;
    const struct dataplane_listener *listener = &device->runtime->listener;

    if (device->connected && access->told &&
        fastpath_missed_claims(device->fastpath, device->number))
        listener->claims_missed(listener->context, access->port);
}

static void deliver_claims(struct dpdk_device *device)
{
    struct access_device *access = access_of(device);
    const struct dataplane_listener *listener = &device->runtime->listener;
    struct rte_mbuf *claims[NIC_CONTROL_RING];
    const uint32_t count = dpdk_device_receive(device, claims);

    follow_link(access);
    for (uint32_t i = 0; i < count && access->told; i++)
        listener->claim(listener->context, access->port,
                        rte_pktmbuf_mtod(claims[i], const uint8_t *), claims[i]->data_len);
    rte_pktmbuf_free_bulk(claims, count);
    report_missed_claims(access);
}

void access_device_poll(struct access_device *device)
{
    device->polled = true;
    deliver_claims(&device->device);
}

/* This may be the only thread that runs, so it too looks for a lapse. */
void access_device_send_claim(struct access_device *device, const uint8_t *frame, size_t size)
{
    struct rte_mbuf *buffer =
        device->device.runtime->in_kernel ? NULL : port_buffer_of(frame, size);

    fastpath_lapses(device->device.fastpath);
    if (buffer)
        dpdk_device_send(&device->device, buffer);
}

/* What the device asks of its owner */

static void on_report(struct dpdk_device *device, const struct port_state *state)
{
    struct access_device *access = access_of(device);

    access->wire = *state;
    if (device->connected)
        fastpath_allow_claims(device->fastpath, device->number, CLAIMS_PER_POLL);
    follow_link(access);
}

static bool doubts_tap(const struct dpdk_device *device)
{
    return device->ticks % TAP_CHECK_TICKS == 0;
}

static const struct device_role access_role = {
    .access = true,
    .report = on_report,
    .poll = deliver_claims,
    .doubts_tap = doubts_tap,
};

/* Forwarding */

/* One whose link has changed stays closed, and the listener is about to hear why. */
int access_device_set(struct access_device *device, bool open, struct error *error)
{
    struct dpdk_device *dpdk = &device->device;

    if (!open) {
        device->open = false;
        return fastpath_close_access(dpdk->fastpath, dpdk->number, error);
    }
    if (!device->open && device->link.carrier && !nic_link_has_changed(&dpdk->link)) {
        device->open = true;
        fastpath_open_access(dpdk->fastpath, dpdk->number, device->lapses);
    }
    return 0;
}

static void on_announce_timer(evutil_socket_t fd, short what, void *argument)
{
    struct access_device *access = argument;

    (void)fd, (void)what;
    if (!access->open)
        return;

    const uint32_t next =
        fastpath_announce(access->device.fastpath, access->device.number, access->position);
    access->unannounced -= MIN(next - access->position, access->unannounced);
    access->position = next % HOST_TABLE_SIZE;
    if (access->unannounced)
        evtimer_add(access->announce_timer, &announce_interval);
}

/* A round that is under way goes on from where it is, so that repeated calls starve no host. */
void access_device_announce(struct access_device *device)
{
    if (!device->open || device->device.runtime->in_kernel)
        return;
    device->unannounced = HOST_TABLE_SIZE;
    if (evtimer_pending(device->announce_timer, NULL))
        return;
    device->position = 0;
    evtimer_add(device->announce_timer, &announce_interval);
}

size_t access_device_get_hosts(const struct access_device *device,
                               struct spn_host hosts[SPN_MAX_HOSTS])
{
    return fastpath_get_hosts(device->device.fastpath, device->device.number, hosts);
}

void access_device_set_hosts(const struct access_device *device, const struct spn_host *hosts,
                             size_t count)
{
    if (device->open)
        fastpath_set_hosts(device->device.fastpath, device->device.number, hosts, count);
}

/* Opening and closing */

int access_device_check(const struct runtime *runtime, const struct port_settings *settings,
                        struct error *error)
{
    struct netdev netdev;
    const int result =
        eal_check(settings->device, error) ?: socket_device_check_access(settings->device, error);

    if (result < 0 || !runtime->in_kernel)
        return result;
    return netdev_get(runtime->netlink, settings->name, &netdev, error)
               ?: tap_check(&netdev, error);
}

static void release(struct access_device *access)
{
    if (access->announce_timer)
        event_free(access->announce_timer);
    free(access);
}

int access_device_open(struct access_device **opened, struct runtime *runtime, spn_access port,
                       const struct port_settings *settings, struct error *error)
{
    struct access_device *access = malloc(sizeof(*access));

    if (!access)
        return FAIL(error, ENOMEM, "out of memory");
    *access = (struct access_device){
        .device = {.role = &access_role,
                   .runtime = runtime,
                   .settings = &access->settings,
                   .number = SPN_PORT_NONE},
        .settings = *settings,
        .port = port,
        .announce_timer = evtimer_new(runtime->loop, on_announce_timer, access),
    };

    const int result = access->announce_timer ? dpdk_device_open(&access->device, error)
                                              : FAIL(error, ENOMEM, "out of memory");
    if (result < 0)
        release(access);
    else
        *opened = access;
    return result;
}

void access_device_close(struct access_device *device)
{
    shut(device);
    dpdk_device_close(&device->device);
    release(device);
}

struct access_visit {
    access_counter_fn *visit;
    void *context;
    spn_access port;
    bool relayed;
};

static void visit_counter(void *context, spn_port number, const char *name, uint64_t value)
{
    const struct access_visit *visit = context;

    (void)number;
    if (!visit->relayed || strcmp(name, "claims_dropped") != 0) /* its TAP's socket counts those */
        visit->visit(visit->context, visit->port, name, value);
}

void access_device_counters(const struct access_device *device, access_counter_fn *visit,
                            void *context)
{
    /* Reading the kernel's count resets it, so the sum so far has to be kept. */
    struct dpdk_device *dpdk = (struct dpdk_device *)&device->device;

    fastpath_counters(
        dpdk->fastpath, dpdk->number, dpdk_device_kernel_drops(dpdk), visit_counter,
        &(struct access_visit){visit, context, device->port, dpdk->runtime->in_kernel});
}
