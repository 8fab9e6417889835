#include "dataplane/host/watch.h"

#include <event2/event.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <syslog.h>
#include <unistd.h>

#include <linux/netfilter/nfnetlink.h>
#include <linux/rtnetlink.h>

#include "dataplane/base/thread.h"
#include "dataplane/host/host.h"
#include "dataplane/port/port.h"

/* Changes come in bursts, and the router's work goes first. */
#define SETTLING_TIME (250 * SPN_MS)
#define PERIOD (5 * SPN_SECOND)
#define GROUP(number) (UINT32_C(1) << ((number)-1))

enum {
    /* A pause is at least so many times the processor time of the inspections before it. */
    REST_WHEN_IDLE = 2000,
    REST_AFTER_CHANGE = 100,
    MAX_READS = 64, /* at a time */
};

/* It belongs to the thread, from its start until it is joined. */
struct host_job {
    struct dataplane_settings settings;
    struct host_findings findings;
    struct error error;
    spn_time cost;
    int done; /* an eventfd */
};

struct host_watch {
    const struct runtime *runtime;
    struct event *timer, *finished, *changes[2];
    bool running;
    bool changed; /* since the last inspection began */
    pthread_t thread;
    struct host_job job;
    spn_time earlier_cost;         /* of the inspection before that one */
    struct host_warnings warnings; /* as the listener was last told */
    struct error last_failure;
};

static void *inspect(void *argument)
{
    struct host_job *job = argument;
    struct timespec used;

    if (host_inspect(&job->settings, &job->findings, &job->error) == 0)
        *job->error.message = '\0';
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
    job->cost = (spn_time)used.tv_sec * SPN_SECOND + (spn_time)used.tv_nsec / 1000;
    eventfd_write(job->done, 1);
    return NULL;
}

/* One costly inspection means nothing: in a virtual machine, a stall counts as processor time. */
static void schedule(struct host_watch *watch)
{
    const spn_time cost = MIN(watch->job.cost, watch->earlier_cost);
    const spn_time pause = watch->changed ? MAX(SETTLING_TIME, cost * REST_AFTER_CHANGE)
                                          : MAX(PERIOD, cost * REST_WHEN_IDLE);

    evtimer_add(watch->timer, (&(struct timeval){(time_t)(pause / SPN_SECOND),
                                                 (suseconds_t)(pause % SPN_SECOND)}));
}

void host_watch_soon(struct host_watch *watch)
{
    if (!watch || watch->changed)
        return;
    watch->changed = true;
    if (!watch->running)
        schedule(watch);
}

static void publish(struct host_watch *watch, const struct host_warnings *warnings)
{
    const struct dataplane_listener *listener = &watch->runtime->listener;
    const char *texts[SPN_MAX_REMARKS];

    if (memcmp(warnings, &watch->warnings, sizeof(*warnings)) == 0)
        return;
    watch->warnings = *warnings;
    for (uint32_t i = 0; i < warnings->count; i++)
        texts[i] = watch->warnings.texts[i];
    listener->warnings(listener->context, texts, warnings->count);
    runtime_settle_soon(watch->runtime);
}

/* After a failure the last warnings stand. */
static void conclude(struct host_watch *watch)
{
    const struct host_job *job = &watch->job;

    if (error_is_new(&watch->last_failure, &job->error))
        runtime_log(watch->runtime, LOG_WARNING, "%s", job->error.message);
    if (!*job->error.message)
        publish(watch, &job->findings.warnings);
    schedule(watch);
}

static void on_timer(evutil_socket_t descriptor, short what, void *argument)
{
    struct host_watch *watch = argument;
    struct host_job *job = &watch->job;

    (void)descriptor, (void)what;
    job->settings = watch->runtime->settings;
    memset(job->settings.ports, 0, sizeof(job->settings.ports));
    PORT_EACH (port, watch->runtime)
        job->settings.ports[port->number] = port->settings;
    watch->changed = false;
    watch->earlier_cost = job->cost;
    watch->running = thread_start(&watch->thread, "spn-inspect", &(cpu_set_t){0}, inspect, job,
                                  &job->error) == 0;
    if (!watch->running)
        conclude(watch);
}

static void on_finished(evutil_socket_t descriptor, short what, void *argument)
{
    struct host_watch *watch = argument;

    (void)what;
    if (eventfd_read(descriptor, &(eventfd_t){0}))
        return;
    pthread_join(watch->thread, NULL);
    watch->running = false;
    conclude(watch);
}

/* It does not matter what has changed, or whether some of the news was lost. */
static void on_change(evutil_socket_t descriptor, short what, void *argument)
{
    (void)what;
    for (int i = 0; i < MAX_READS && recv(descriptor, NULL, 0, MSG_DONTWAIT) >= 0; i++)
        continue;
    host_watch_soon(argument);
}

/* Takes the descriptor, which may be negative. NULL on failure. */
static struct event *listen_to(struct host_watch *watch, int descriptor, event_callback_fn callback)
{
    if (descriptor < 0)
        return NULL;

    struct event *event =
        event_new(watch->runtime->loop, descriptor, EV_READ | EV_PERSIST, callback, watch);
    if (event && event_add(event, NULL) == 0)
        return event;
    if (event)
        event_free(event);
    close(descriptor);
    return NULL;
}

static void stop_listening(struct event *event)
{
    if (!event)
        return;

    const int descriptor = event_get_fd(event);
    event_free(event);
    close(descriptor);
}

/* If this fails, the periodic inspection finds the same, later. */
static struct event *subscribe(struct host_watch *watch, int protocol, uint32_t groups)
{
    const struct sockaddr_nl address = {.nl_family = AF_NETLINK, .nl_groups = groups};
    const int descriptor = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, protocol);

    if (descriptor >= 0 && bind(descriptor, (const struct sockaddr *)&address, sizeof(address))) {
        close(descriptor);
        return NULL;
    }
    return listen_to(watch, descriptor, on_change);
}

int host_watch_open(struct host_watch **opened, const struct runtime *runtime, struct error *error)
{
    *opened = NULL;
    if (!runtime->listener.warnings)
        return 0;

    struct host_watch *watch = calloc(1, sizeof(*watch));
    if (!watch)
        return FAIL(error, ENOMEM, "out of memory");
    watch->runtime = runtime;
    watch->job.done = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    watch->finished = listen_to(watch, watch->job.done, on_finished);
    watch->timer = watch->finished ? evtimer_new(runtime->loop, on_timer, watch) : NULL;
    if (!watch->timer) {
        const int code = errno;
        host_watch_close(watch);
        return FAIL(error, code, "cannot watch the host's settings: %s", strerror(code));
    }
    /* Not filters: the kernel would copy each that the tc forwarder writes, during a repair. */
    watch->changes[0] =
        subscribe(watch, NETLINK_ROUTE,
                  GROUP(RTNLGRP_LINK) | GROUP(RTNLGRP_IPV4_IFADDR) | GROUP(RTNLGRP_IPV6_IFADDR) |
                      GROUP(RTNLGRP_IPV4_RULE) | GROUP(RTNLGRP_IPV4_NETCONF));
    watch->changes[1] = subscribe(watch, NETLINK_NETFILTER, GROUP(NFNLGRP_NFTABLES));
    host_watch_soon(watch);
    *opened = watch;
    return 0;
}

void host_watch_close(struct host_watch *watch)
{
    if (!watch)
        return;
    if (watch->running)
        pthread_join(watch->thread, NULL);
    for (size_t i = 0; i < COUNT_OF(watch->changes); i++)
        stop_listening(watch->changes[i]);
    stop_listening(watch->finished);
    if (watch->timer)
        event_free(watch->timer);
    free(watch);
}
