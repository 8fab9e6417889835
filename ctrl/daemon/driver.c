/*
 * The router's driver. Frames and link events go in as the dataplane finds them, the router runs
 * after each batch and on its timer, and its frames and plans go straight back out.
 */
#include <sodium.h>
#include <stdlib.h>
#include <time.h>

#include "ctrl/common/clock.h"
#include "ctrl/daemon/daemon.h"
#include "ctrl/daemon/timer.h"

enum {
    MAX_POLLS = 3,
};

/* Beacons are read no more often than this, which bounds the work that hosts can cause. */
#define BEACON_POLL_GAP (80 * SPN_MS)
/* Likewise for the passes that claims alone call for. */
#define CLAIM_PASS_GAP (2 * SPN_MS)

static void send_frame(void *context, spn_port port, const uint8_t *frame, size_t size)
{
    const struct daemon *daemon = context;

    dataplane_send(daemon->dataplane, port, frame, size);
}

static int install_plan(void *context, const struct spn_plan *plan)
{
    struct daemon *daemon = context;
    struct error error;
    const int result = dataplane_install(daemon->dataplane, plan, &error);

    if (result == 0)
        *error.message = '\0';
    else
        daemon->last_failure = daemon->last_install.message;
    if (error_is_new(&daemon->last_install, &error))
        log_line(&daemon->log, LOG_ERR, "cannot install the trees: %s", error.message);
    return result;
}

static const char *explain_install(void *context)
{
    const struct daemon *daemon = context;

    return daemon->last_failure;
}

static void send_claim(void *context, spn_access port, const uint8_t *frame, size_t size)
{
    const struct daemon *daemon = context;

    daemon->access.ports[port].claims_sent++;
    dataplane_send_claim(daemon->dataplane, port, frame, size);
}

static int set_access(void *context, spn_access port, bool open)
{
    struct daemon *daemon = context;
    struct error *failure = &daemon->access.ports[port].failure;
    const int result = dataplane_set_access(daemon->dataplane, port, open, failure);

    if (result == 0 || result == -ENOLINK) /* the dataplane is about to report the latter */
        *failure->message = '\0';
    else
        daemon->last_failure = failure->message;
    access_watch_soon(daemon);
    return result;
}

static void announce_hosts(void *context)
{
    const struct daemon *daemon = context;

    dataplane_announce(daemon->dataplane);
}

static size_t get_hosts(void *context, spn_access port, struct spn_host hosts[SPN_MAX_HOSTS])
{
    const struct daemon *daemon = context;

    return dataplane_get_hosts(daemon->dataplane, port, hosts);
}

static void set_hosts(void *context, spn_access port, const struct spn_host *hosts, size_t count)
{
    const struct daemon *daemon = context;

    dataplane_set_hosts(daemon->dataplane, port, hosts, count);
}

static void send_beacon(void *context, const uint8_t *frame, size_t size)
{
    const struct daemon *daemon = context;

    dataplane_send_beacon(daemon->dataplane, frame, size);
}

static uint64_t count_congestion(void *context)
{
    const struct daemon *daemon = context;

    return dataplane_congestion(daemon->dataplane);
}

static uint64_t read_calendar(void *context)
{
    (void)context;
    return (uint64_t)time(NULL);
}

static void flush_addresses(void *context)
{
    const struct daemon *daemon = context;

    dataplane_flush(daemon->dataplane);
}

static uint64_t count_overflows(void *context, spn_port port)
{
    const struct daemon *daemon = context;

    return dataplane_overflows(daemon->dataplane, port);
}

static uint64_t draw_random(void *context)
{
    uint64_t bits;

    (void)context;
    randombytes_buf(&bits, sizeof(bits));
    return bits;
}

static void on_frame(void *context, spn_port port, const uint8_t *frame, size_t size)
{
    struct daemon *daemon = context;

    daemon->heard_links = true;
    if (spn_portset_has(&daemon->active_ports, port))
        spn_router_receive(daemon->router, port, frame, size, clock_now());
}

static void on_port(void *context, spn_port number, const struct port_state *state)
{
    struct daemon *daemon = context;
    struct daemon_port *port = &daemon->ports[number];

    daemon->heard_links = true;
    port->state = *state;
    if (state->speed_mbps)
        port->speed_mbps = state->speed_mbps;
    if (spn_portset_has(&daemon->active_ports, number))
        ports_update(daemon, number);
}

static void on_access(void *context, spn_access port, const struct access_state *state)
{
    struct daemon *daemon = context;

    daemon->heard_links = true;
    access_ports_report(daemon, port, state);
}

static bool router_hears(const struct daemon *daemon, spn_access port)
{
    return port == SPN_ACCESS_INSIDE ? daemon->router != NULL : daemon->access.ports[port].added;
}

static void on_claim(void *context, spn_access port, const uint8_t *frame, size_t size)
{
    struct daemon *daemon = context;

    daemon->heard_claims = true;
    if (port != SPN_ACCESS_INSIDE)
        daemon->access.ports[port].claims_received++;
    if (router_hears(daemon, port))
        spn_router_receive_claim(daemon->router, port, frame, size, clock_now());
}

static void on_claims_missed(void *context, spn_access port)
{
    struct daemon *daemon = context;

    daemon->heard_claims = true;
    if (router_hears(daemon, port))
        spn_router_miss_claims(daemon->router, port, clock_now());
}

static void on_beacon(void *context, const uint8_t *frame, size_t size)
{
    const struct daemon *daemon = context;

    spn_router_receive_beacon(daemon->router, frame, size, daemon->beacons_polled);
}

/* These two may come before there is a router, or in an install, so they wait for the next pass. */

static void on_interface(void *context, const struct spn_interface *interface)
{
    struct daemon *daemon = context;

    daemon->interface = *interface;
    daemon->forwarder_changed = true;
}

static void on_fault(void *context, const char *cause)
{
    struct daemon *daemon = context;

    error_format(&daemon->fault, "%s", cause ? cause : "");
    daemon->forwarder_changed = true;
}

static void on_settle(void *context)
{
    struct daemon *daemon = context;
    const bool only_claims =
        daemon->heard_claims && !daemon->heard_links && !daemon->forwarder_changed;
    const spn_time due = MIN(daemon->claims_served + CLAIM_PASS_GAP, daemon->deadline);
    const spn_time now = clock_now();

    if (daemon->phase == PHASE_STARTING)
        return;
    if (only_claims && now < due)
        timer_set(daemon->timers[TIMER_ROUTER], due - now);
    else
        driver_run(daemon);
}

void driver_log(void *context, int level, const char *message)
{
    struct daemon *daemon = context;

    log_line(&daemon->log, level, "%s", message);
}

static void on_block(void *context, const char *awaited)
{
    keepalive_block(context, awaited);
}

static void on_unblock(void *context)
{
    keepalive_unblock(context);
}

/*
 * Returns the time for the router's next pass. One past the deadline can declare a neighbour dead,
 * so every queue is read first, and read again if the daemon was held up while reading.
 */
static spn_time catch_up(struct daemon *daemon)
{
    spn_time now = clock_now();

    if (now >= daemon->deadline && now >= daemon->beacons_polled + BEACON_POLL_GAP) {
        daemon->beacons_polled = now;
        dataplane_poll_beacons(daemon->dataplane);
    }
    for (int polls = 0; now >= daemon->deadline && polls < MAX_POLLS; polls++) {
        const spn_time before = now;

        dataplane_poll(daemon->dataplane);
        now = clock_now();
        if (now - before < SPN_MS)
            break;
    }
    return now;
}

static void describe_forwarder(struct daemon *daemon, spn_time now)
{
    struct spn_interface interface = daemon->interface;

    interface.up &= daemon->config.beacons;
    spn_router_set_interface(daemon->router, &interface, now);
    spn_router_set_fault(daemon->router, *daemon->fault.message ? daemon->fault.message : NULL,
                         now);
    daemon->forwarder_changed = false;
}

void driver_run(struct daemon *daemon)
{
    const spn_time start = catch_up(daemon);

    if (daemon->forwarder_changed)
        describe_forwarder(daemon, start);
    if (daemon->heard_claims)
        daemon->claims_served = start;
    daemon->heard_claims = daemon->heard_links = false;
    daemon->deadline = spn_router_run(daemon->router, start);

    const spn_time now = clock_now();
    if (daemon->deadline != SPN_NEVER)
        timer_set(daemon->timers[TIMER_ROUTER], MAX(daemon->deadline, now) - now);
    if (daemon->phase > PHASE_RUNNING && spn_router_stopped(daemon->router))
        event_base_loopbreak(daemon->loop);
}

int driver_open(struct daemon *daemon, bool adopt, struct error *error)
{
    const struct config *config = &daemon->config;
    const struct dataplane_settings settings = config_dataplane(config);
    const struct dataplane_listener listener = {
        .context = daemon,
        .frame = on_frame,
        .port = on_port,
        .interface = on_interface,
        .beacon = on_beacon,
        .access = on_access,
        .claim = on_claim,
        .claims_missed = on_claims_missed,
        .fault = on_fault,
        .warnings = warnings_update,
        .settle = on_settle,
        .log = driver_log,
        .block = on_block,
        .unblock = on_unblock,
    };
    const struct spn_driver driver = {
        .context = daemon,
        .send = send_frame,
        .install = install_plan,
        .flush = flush_addresses,
        .random = draw_random,
        .event = events_take,
        .overflows = count_overflows,
        .install_error = explain_install,
        .beacon = send_beacon,
        .congestion = count_congestion,
        .calendar = read_calendar,
        .claim = send_claim,
        .set_access = set_access,
        .announce = announce_hosts,
        .get_hosts = get_hosts,
        .set_hosts = set_hosts,
    };

    daemon->last_failure = "";
    daemon->access.ports = calloc(SPN_MAX_ACCESS, sizeof(*daemon->access.ports));
    if (!daemon->access.ports)
        return FAIL(error, ENOMEM, "cannot start the router: out of memory");

    const int result =
        dataplane_open(&daemon->dataplane, &settings, adopt, daemon->loop, &listener, error);
    if (result)
        return result;
    daemon->started = clock_now();
    daemon->deadline = SPN_NEVER;
    daemon->router = spn_router_new(&config->router, &driver, daemon->started);
    if (!daemon->router)
        return FAIL(error, errno, "cannot start the router: %s", strerror(errno));
    for (spn_port number = 0; number < config->port_count; number++) {
        daemon->ports[number].config = config->ports[number];
        if (ports_add(daemon, number, error))
            return -ENOMEM;
    }
    if (access_ports_update_all(daemon))
        return FAIL(error, ENOMEM, "cannot take on the access ports: out of memory");
    return 0;
}
