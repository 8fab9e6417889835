/*
 * The daemon's life. Whatever can refuse to start it (the file, the socket, its privileges) comes
 * before the dataplane opens, which is the first thing to change the machine.
 */
#include "ctrl/daemon/daemon.h"

#include <signal.h>
#include <sodium.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <systemd/sd-daemon.h>
#include <unistd.h>

#include "ctrl/common/clock.h"
#include "ctrl/daemon/await_id.h"
#include "ctrl/daemon/json_memory.h"
#include "ctrl/daemon/timer.h"
#include "lib/base/id.h"

#define STOP_LIMIT (5 * SPN_SECOND)
#define SOCKET_CHECK_INTERVAL SPN_SECOND

void daemon_stop(struct daemon *daemon, enum phase how)
{
    const bool graceful = how == PHASE_RESTARTING && handover_possible(&daemon->config);

    if (daemon->phase != PHASE_RUNNING)
        return;
    daemon->phase = how;
    sd_notify(0, "STOPPING=1");
    spn_router_stop(daemon->router, graceful ? daemon->config.grace_ms : 0, clock_now());
    timer_set(daemon->timers[TIMER_STOP], STOP_LIMIT);
    driver_run(daemon);
}

static void on_signal(evutil_socket_t number, short what, void *context)
{
    struct daemon *daemon = context;
    struct error error;

    (void)what;
    if (number != SIGHUP)
        daemon_stop(daemon, number == SIGTERM ? PHASE_RESTARTING : PHASE_STOPPING);
    else if (daemon->phase == PHASE_RUNNING)
        reload_config(daemon, &error); /* which logs the outcome */
}

static void on_router_timer(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    driver_run(context);
}

static void on_publish_timer(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    events_publish(context);
}

static void on_access_timer(evutil_socket_t fd, short what, void *context)
{
    (void)fd, (void)what;
    access_watch_review(context);
}

static void on_stop_timer(evutil_socket_t fd, short what, void *context)
{
    const struct daemon *daemon = context;

    (void)fd, (void)what;
    event_base_loopbreak(daemon->loop);
}

spn_time daemon_feed_watchdog(struct daemon *daemon, spn_time now)
{
    uint64_t period;

    if (now < daemon->watchdog_due)
        return daemon->watchdog_due;
    daemon->watchdog_due = SPN_NEVER;
    if (sd_watchdog_enabled(0, &period) > 0) {
        sd_notify(0, "WATCHDOG=1");
        daemon->watchdog_due = now + period / 4;
    }
    return daemon->watchdog_due;
}

static void on_watchdog_timer(evutil_socket_t fd, short what, void *context)
{
    struct daemon *daemon = context;
    const spn_time now = clock_now(), due = daemon_feed_watchdog(daemon, now);

    (void)fd, (void)what;
    if (due != SPN_NEVER)
        timer_set(daemon->timers[TIMER_WATCHDOG], due - now);
}

/* inotify would be prompter, but by default a user has only 128 of its descriptors. */
static void on_socket_timer(evutil_socket_t fd, short what, void *context)
{
    struct daemon *daemon = context;

    (void)fd, (void)what;
    socket_restore(daemon);
    timer_set(daemon->timers[TIMER_SOCKET], SOCKET_CHECK_INTERVAL);
}

/* Without these flags, libevent's timers are good to a few milliseconds only. */
static struct event_base *precise_loop(void)
{
    struct event_config *flags = event_config_new();
    struct event_base *loop = NULL;

    if (flags) {
        event_config_set_flag(flags, EVENT_BASE_FLAG_PRECISE_TIMER | EVENT_BASE_FLAG_NO_CACHE_TIME);
        loop = event_base_new_with_config(flags);
        event_config_free(flags);
    }
    return loop;
}

static int open_loop(struct daemon *daemon, struct error *error)
{
    static const int signals[COUNT_OF(daemon->signals)] = {SIGHUP, SIGINT, SIGTERM};
    static const event_callback_fn on_timer[TIMER_COUNT] = {
        [TIMER_ROUTER] = on_router_timer,     [TIMER_PUBLISH] = on_publish_timer,
        [TIMER_DRILL] = on_publish_timer,     [TIMER_STOP] = on_stop_timer,
        [TIMER_INVENTORY] = on_publish_timer, [TIMER_WATCHDOG] = on_watchdog_timer,
        [TIMER_PORTS] = on_publish_timer,     [TIMER_SOCKET] = on_socket_timer,
        [TIMER_ACCESS] = on_access_timer,
    };

    daemon->loop = precise_loop();
    bool made = daemon->loop && timer_make_room(daemon->loop);
    for (size_t i = 0; made && i < TIMER_COUNT; i++) {
        daemon->timers[i] = evtimer_new(daemon->loop, on_timer[i], daemon);
        made = daemon->timers[i];
    }
    for (size_t i = 0; made && i < COUNT_OF(signals); i++) {
        daemon->signals[i] = evsignal_new(daemon->loop, signals[i], on_signal, daemon);
        made = daemon->signals[i] && evsignal_add(daemon->signals[i], NULL) == 0;
    }
    signal(SIGPIPE, SIG_IGN);
    return made ? 0 : FAIL(error, ENOMEM, "cannot make an event loop: %s", strerror(errno));
}

static int open_router(struct daemon *daemon, struct error *error)
{
    json_t *handover = handover_load(&daemon->config);
    const bool adopt = handover_has_plan(handover, &daemon->config);
    const int result = json_memory_ran_out()
                           ? FAIL(error, ENOMEM, "cannot read the handover: out of memory")
                           : driver_open(daemon, adopt, error);

    if (result == 0)
        handover_apply(daemon, handover, adopt);
    json_decref(handover);
    return result;
}

/* A wait for the router's id has lengthened the watchdog's period, which this puts back. */
static void notify_ready(void)
{
    uint64_t period;

    if (sd_watchdog_enabled(0, &period) > 0)
        sd_notifyf(0, "WATCHDOG_USEC=%" PRIu64, period);
    sd_notify(0, "READY=1");
}

/* Each access port takes a socket, and the usual soft limit is only for the sake of select. */
static void raise_file_limit(void)
{
    struct rlimit files;

    if (getrlimit(RLIMIT_NOFILE, &files) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
}

static int start(struct daemon *daemon, struct error *error)
{
    const struct config *config = &daemon->config;

    json_memory_watch();
    raise_file_limit();
    if (sodium_init() < 0)
        return FAIL(error, EIO, "cannot start libsodium");
    if (open_loop(daemon, error) || socket_open(daemon, error) || metrics_open(daemon, error) ||
        privilege_drop(config, error) || open_router(daemon, error))
        return -EIO;
    if (privilege_drop_startup(error) || keepalive_start(daemon, error))
        return -EIO;

    daemon->phase = PHASE_RUNNING;
    driver_run(daemon);
    log_line(&daemon->log, LOG_NOTICE, "spinneyd %s is running as %s (%s): %s on %s, %u port%s",
             SPINNEY_VERSION, id_format(config->router.id).text, config->router.name,
             spn_algorithm_name(config->router.algorithm), config_forwarder_name(config->forwarder),
             config->port_count, config->port_count == 1 ? "" : "s");
    notify_ready();
    daemon->watchdog_due = 0;
    timer_set(daemon->timers[TIMER_WATCHDOG], 0);
    timer_set(daemon->timers[TIMER_SOCKET], SOCKET_CHECK_INTERVAL);
    return 0;
}

/* Whether a successor has been left all that it needs to adopt the open ports. */
static bool hand_over(struct daemon *daemon)
{
    struct error error;

    if (daemon->phase != PHASE_RESTARTING || !spn_router_stopped(daemon->router))
        return false;
    socket_restore(daemon); /* the handover goes in its folder */
    if (handover_save(daemon, &error)) {
        log_line(&daemon->log, LOG_ERR, "%s", error.message);
        return false;
    }
    return spn_router_handover(daemon->router, NULL, 0) > 0;
}

static int close_down(struct daemon *daemon, struct error *error)
{
    spn_router_stop(daemon->router, 0, clock_now()); /* ends any grace that neighbours granted */
    driver_run(daemon);
    if (daemon->phase != PHASE_WITHDRAWING) {
        const int access = access_ports_close_all(daemon, error);
        const int trees = dataplane_install(daemon->dataplane, &(struct spn_plan){0}, error);

        return trees ? trees : access;
    }
    dataplane_close(daemon->dataplane);
    daemon->dataplane = NULL;
    return dataplane_withdraw(driver_log, daemon, error);
}

static int leave_forwarding(struct daemon *daemon, struct error *error)
{
    if (hand_over(daemon)) {
        log_line(&daemon->log, LOG_NOTICE, "stopped; forwarding goes on for up to %g s",
                 daemon->config.grace_ms / 1000.0);
        return 0;
    }

    const int result = close_down(daemon, error);
    if (result == 0)
        log_line(&daemon->log, LOG_NOTICE, "stopped; the ports are closed");
    return result;
}

/* Returns false if libevent failed. */
static bool turn_loop(struct daemon *daemon)
{
    int result;

    do {
        keepalive_end_turn(daemon);
        result = event_base_loop(daemon->loop, EVLOOP_ONCE);
    } while (result == 0 && !event_base_got_break(daemon->loop));
    return result >= 0;
}

static int run(struct daemon *daemon, struct error *error)
{
    const bool loop_failed = !turn_loop(daemon);

    keepalive_stop(daemon);
    events_publish(daemon);
    int result = leave_forwarding(daemon, error);
    if (loop_failed)
        result = FAIL(error, EIO, "the event loop failed");
    waiters_answer(daemon, WAIT_STOPPED, json_null(), result ? error->message : NULL);
    return result;
}

/* The socket goes last: once it is gone, a successor may start. */
static void release(struct daemon *daemon)
{
    if (daemon->dataplane)
        dataplane_close(daemon->dataplane);
    if (daemon->router)
        spn_router_free(daemon->router);
    free(daemon->access.ports);
    inventory_clear(&daemon->changes.inventory);
    server_close(daemon->metrics);
    socket_close(daemon);
    for (size_t i = 0; i < TIMER_COUNT && daemon->timers[i]; i++)
        event_free(daemon->timers[i]);
    for (size_t i = 0; i < COUNT_OF(daemon->signals) && daemon->signals[i]; i++)
        event_free(daemon->signals[i]);
    if (daemon->loop)
        event_base_free(daemon->loop);
}

int daemon_main(const char *config_path)
{
    struct daemon daemon = {
        .config_path = config_path, .watchdog_due = SPN_NEVER, .drill.port = SPN_PORT_NONE};
    struct error error;

    const int failure = config_load_awaiting_id(config_path, &daemon.config, &error);
    if (failure)
        return program_fail(status_of(failure), "%s", error.message);
    daemon.log = log_open(STDERR_FILENO, daemon.config.log_level);

    const bool failed = start(&daemon, &error) || run(&daemon, &error);
    if (failed)
        log_line(&daemon.log, LOG_ERR, "%s", error.message);
    release(&daemon);
    return failed ? STATUS_FAILED : STATUS_OK;
}
