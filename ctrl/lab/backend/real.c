/* The back end of real daemons: the emulator applies the actions and the probe measures. */
#include <ctype.h>
#include <signal.h>
#include <unistd.h>

#include "ctrl/common/clock.h"
#include "ctrl/common/control.h"
#include "ctrl/lab/backend/backend.h"
#include "ctrl/lab/emulator/daemons.h"
#include "ctrl/lab/emulator/emulator.h"
#include "ctrl/lab/emulator/netns.h"
#include "ctrl/lab/os/sandbox.h"
#include "ctrl/lab/os/system.h"
#include "ctrl/lab/probe/capture.h"
#include "ctrl/lab/probe/probe.h"
#include "lib/base/id.h"

#define POLL_EVERY (100 * SPN_MS)
#define EVENT_DELAY (10 * SPN_MS) /* a daemon sends its events up to this late */

struct watched_daemon {
    struct control events;
    uint64_t bytes_sent; /* as last read from its present daemon */
};

struct real_backend {
    struct backend backend;
    struct emulator emulator;
    struct probe *probe;
    struct capture *capture;
    spn_time polled;
    struct backend_stats stats;
    struct footprint *footprints;
    uint32_t count;
    struct watched_daemon *daemons; /* by router */
};

static struct real_backend *real(struct backend *backend)
{
    return CONTAINER_OF(backend, struct real_backend, backend);
}

static spn_time now(struct backend *backend)
{
    (void)backend;
    return clock_now();
}

static void relay(const struct real_backend *self, uint32_t router, const json_t *message)
{
    const char *name = json_string_value(json_object_get(message, "event"));
    struct spn_event event = {
        .time = json_integer_value(json_object_get(message, "monotonic_us")),
        .epoch = json_integer_value(json_object_get(message, "epoch")),
        .port = emulator_port(&self->emulator, router, json_object_get(message, "port")),
        .reason = emulator_reason(json_object_get(message, "reason")),
        .interim = json_is_true(json_object_get(message, "interim")),
    };

    for (; name && event.kind < SPN_EVENT_KIND_COUNT; event.kind++)
        if (strcmp(name, spn_event_name(event.kind)) == 0)
            self->backend.listener(self->backend.context, router, &event);
}

/* Takes the events that are waiting, and subscribes to those of daemons that are new. */
static void poll_events(struct real_backend *self)
{
    struct error ignored; /* settling_check reports a daemon that does not answer */
    json_t *message;

    for (uint32_t router = 0; router < self->count; router++) {
        struct control *events = &self->daemons[router].events;
        int result = -EPIPE;

        while (events->fd >= 0 && !(result = control_receive(events, 0, &message, &ignored))) {
            relay(self, router, message);
            json_decref(message);
        }
        if (result == -ETIMEDOUT)
            continue;
        control_close(events);
        if (netstate_runs(self->emulator.state, router) &&
            control_open(events, netns_path(router, DAEMON_SOCKET).text, control_request("events"),
                         clock_now() + SPN_SECOND, NULL, &ignored))
            control_close(events);
    }
    self->polled = clock_now();
}

static void advance(struct backend *backend, spn_time until)
{
    if (until > clock_now() && clock_now() > real(backend)->polled + POLL_EVERY)
        poll_events(real(backend));
    sleep_until(until);
}

static int apply(struct backend *backend, const struct action *action, bool last,
                 struct error *error)
{
    struct real_backend *self = real(backend);

    if (action->kind == ACTION_START && !daemon_exists(action->router))
        self->daemons[action->router].bytes_sent = 0;
    if (emulator_apply(&self->emulator, action, error) ||
        (last && emulator_finish(&self->emulator, error)))
        return -EIO;
    if (last && action->kind == ACTION_START)
        poll_events(self);
    return 0;
}

static int broadcast(struct backend *backend, struct meter *meter, struct error *error)
{
    probe_stop(real(backend)->probe);
    sleep_until(meter ? 0 : clock_now() + EVENT_DELAY);
    poll_events(real(backend));
    return meter ? probe_start(real(backend)->probe, meter, error) : 0;
}

static int report(void *backend, uint32_t router, struct router_report *out, struct error *error)
{
    return emulator_report(&real(backend)->emulator, router, out, error);
}

static int trace(struct backend *backend, struct pool *pool, struct trace *traces, uint32_t count,
                 struct error *error)
{
    return probe_trace(real(backend)->probe, pool, traces, count, error);
}

static void count_bytes(struct real_backend *self, uint32_t router)
{
    struct watched_daemon *daemon = &self->daemons[router];
    json_t *counters, *port;
    struct error ignored;
    uint64_t bytes = 0;
    size_t i;

    if (daemon_call(router, control_request("show counters"), SPN_SECOND, &counters, &ignored))
        return;
    json_array_foreach (json_object_get(counters, "ports"), i, port)
        bytes += json_integer_value(json_object_get(port, "bytes_sent"));
    json_decref(counters);
    self->stats.control_bytes += bytes - MIN(bytes, daemon->bytes_sent);
    daemon->bytes_sent = bytes;
}

static struct backend_stats stats(struct backend *backend)
{
    struct real_backend *self = real(backend);

    for (uint32_t router = 0; router < self->count; router++) {
        const struct footprint footprint = footprint_of(daemon_pid(router));

        self->footprints[router] = footprint;
        self->stats.peak_memory = MAX(self->stats.peak_memory, footprint.peak_resident);
        if (netstate_runs(self->emulator.state, router))
            count_bytes(self, router);
    }
    return self->stats;
}

static void halt(struct backend *backend)
{
    cables_cut_all(&real(backend)->emulator.cables);
}

/* The daemons end with the sandbox. */
static int close_backend(struct backend *backend, struct error *error)
{
    struct real_backend *self = real(backend);
    const int result = capture_close(self->capture, error);

    probe_close(self->probe);
    for (uint32_t router = 0; router < self->count; router++) {
        control_close(&self->daemons[router].events);
        daemon_signal(router, SIGKILL);
    }
    emulator_close(&self->emulator);
    netstate_free(&backend->state);
    return result;
}

/* Has the daemon write its log straight to FOLDER/ID-NAME.log, so that it survives anything. */
static int keep_log(const struct graph *graph, uint32_t router, const char *folder,
                    struct error *error)
{
    char name[SPN_NAME_SIZE], path[PATH_MAX + 2 * SPN_NAME_SIZE];

    snprintf(name, sizeof(name), "%s", graph->routers.items[router].name);
    for (char *at = name; *at; at++)
        if (!isalnum((unsigned char)*at) && *at != '-')
            *at = '_';
    snprintf(path, sizeof(path), "%s/%s-%s.log", folder, id_format(graph_router_id(router)).text,
             name);
    if (file_print(path, "%s", "") || symlink(path, netns_path(router, "log").text))
        return FAIL_ERRNO(error, "cannot write %s", path);
    return 0;
}

static int open_outputs(struct real_backend *self, const char *folder, struct error *error)
{
    const struct graph *graph = self->emulator.state->whole;

    for (uint32_t router = 0; router < self->count; router++)
        if (keep_log(graph, router, folder, error))
            return -EIO;
    self->capture = capture_open(folder, graph, error);
    return self->capture ? capture_cables(self->capture, error) : -EIO;
}

struct backend *backend_open_real(const struct backend_options *options, struct error *error)
{
    static const struct backend_ops ops = {now,   advance, apply, broadcast,    report,
                                           trace, stats,   halt,  close_backend};
    const uint32_t count = options->graph->routers.count;
    struct real_backend *self = POOL_NEW(options->pool, struct real_backend, 1);
    const struct lan *lan = &options->config->lan;
    struct sandbox sandbox;

    if (sandbox_create(&sandbox, NULL, error) ||
        emulator_build(options->graph, options->config, error))
        return NULL;
    self->backend = (struct backend){&ops, netstate_of_lan(lan, ROUTER_STOPPED),
                                     probe_interval(options->source_count, lan),
                                     .finest = probe_finest_interval(options->source_count, lan)};
    self->stats.footprints = self->footprints = POOL_NEW(options->pool, struct footprint, count);
    self->daemons = POOL_NEW(options->pool, struct watched_daemon, count);
    for (; self->count < count; self->count++)
        self->daemons[self->count].events.fd = -1;
    if (emulator_open(&self->emulator, &self->backend.state, error) == 0 &&
        (self->probe = probe_open(&self->backend.state.lan, error)) &&
        (!options->keep || open_outputs(self, options->keep, error) == 0))
        return &self->backend;
    close_backend(&self->backend, &(struct error){0});
    return NULL;
}
