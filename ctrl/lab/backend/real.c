/* A drill on real daemons: the rig does the acts and the probe measures. */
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

#define HEAR_EVERY (100 * SPN_MS)
#define EVENT_DELAY (10 * SPN_MS) /* for which a daemon holds events back */

struct member {
    struct control events;
    uint64_t bytes_sent; /* as last read from its present daemon */
};

struct real_stage {
    struct stage stage;
    struct pool pool;
    struct rig rig;
    struct probe *probe;
    struct capture *capture;
    spn_time heard;
    struct vitals vitals;
    struct footprint *footprints;
    uint32_t count;
    struct member members[];
};

static struct real_stage *real(struct stage *stage)
{
    return CONTAINER_OF(stage, struct real_stage, stage);
}

static spn_time now(struct stage *stage)
{
    (void)stage;
    return clock_now();
}

static void relay(const struct stage *stage, const json_t *message)
{
    const char *name = json_string_value(json_object_get(message, "event"));
    struct spn_event event = {
        .time = json_integer_value(json_object_get(message, "monotonic_us")),
        .epoch = json_integer_value(json_object_get(message, "epoch")),
        .interim = json_is_true(json_object_get(message, "interim")),
    };

    for (; name && event.kind < SPN_EVENT_KIND_COUNT; event.kind++)
        if (strcmp(name, spn_event_name(event.kind)) == 0)
            stage->listener(stage->context, &event);
}

/* Takes the events that are waiting, and subscribes to those of daemons that are new. */
static void hear(struct real_stage *self)
{
    struct error ignored; /* rig_settled reports a daemon that does not answer */
    json_t *message;

    for (uint32_t router = 0; router < self->count; router++) {
        struct control *events = &self->members[router].events;
        int result = -EPIPE;

        while (events->fd >= 0 && !(result = control_receive(events, 0, &message, &ignored))) {
            relay(&self->stage, message);
            json_decref(message);
        }
        if (result == -ETIMEDOUT)
            continue;
        control_close(events);
        if (world_runs(self->rig.world, router) &&
            control_open(events, site_path(router, DAEMON_SOCKET).text, control_request("events"),
                         clock_now() + SPN_SECOND, NULL, &ignored))
            control_close(events);
    }
    self->heard = clock_now();
}

static void pass(struct stage *stage, spn_time until)
{
    if (until > clock_now() && clock_now() > real(stage)->heard + HEAR_EVERY)
        hear(real(stage));
    sleep_until(until);
}

static int act(struct stage *stage, const struct act *act, bool last, struct error *error)
{
    struct real_stage *self = real(stage);

    if (act->kind == ACT_START && !daemon_exists(act->router))
        self->members[act->router].bytes_sent = 0;
    if (rig_act(&self->rig, act, error) || (last && rig_finish(&self->rig, error)))
        return -EIO;
    if (last && act->kind == ACT_START)
        hear(self);
    return 0;
}

static int broadcast(struct stage *stage, struct meter *meter, struct error *error)
{
    probe_stop(real(stage)->probe);
    sleep_until(meter ? 0 : clock_now() + EVENT_DELAY);
    hear(real(stage));
    return meter ? probe_start(real(stage)->probe, meter, error) : 0;
}

static int settled(struct stage *stage, struct error *error)
{
    return rig_settled(&real(stage)->rig, error);
}

static int trace(struct stage *stage, struct pool *pool, struct sighting *sightings, uint32_t count,
                 struct error *error)
{
    return probe_trace(real(stage)->probe, pool, sightings, count, error);
}

static void count_bytes(struct real_stage *self, uint32_t router)
{
    struct member *member = &self->members[router];
    json_t *counters, *port;
    struct error ignored;
    uint64_t bytes = 0;
    size_t i;

    if (daemon_call(router, control_request("show counters"), SPN_SECOND, &counters, &ignored))
        return;
    json_array_foreach (json_object_get(counters, "ports"), i, port)
        bytes += json_integer_value(json_object_get(port, "bytes_sent"));
    json_decref(counters);
    self->vitals.control_bytes += bytes - MIN(bytes, member->bytes_sent);
    member->bytes_sent = bytes;
}

static struct vitals vitals(struct stage *stage)
{
    struct real_stage *self = real(stage);

    for (uint32_t router = 0; router < self->count; router++) {
        const struct footprint footprint = footprint_of(daemon_pid(router));

        self->footprints[router] = footprint;
        self->vitals.peak_memory = MAX(self->vitals.peak_memory, footprint.peak_resident);
        if (world_runs(self->rig.world, router))
            count_bytes(self, router);
    }
    return self->vitals;
}

static void halt(struct stage *stage)
{
    cables_cut_all(&real(stage)->rig.cables);
}

/* The daemons end with the sandbox. */
static int close_stage(struct stage *stage, struct error *error)
{
    struct real_stage *self = real(stage);
    const int result = capture_close(self->capture, error);

    probe_free(self->probe);
    for (uint32_t router = 0; router < self->count; router++) {
        control_close(&self->members[router].events);
        daemon_signal(router, SIGKILL);
    }
    rig_close(&self->rig);
    pool_clear(&self->pool);
    free(self);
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
    if (file_print(path, "%s", "") || symlink(path, site_path(router, "log").text))
        return FAIL_ERRNO(error, "cannot write %s", path);
    return 0;
}

static int keep_all(struct real_stage *self, const char *folder, struct error *error)
{
    const struct graph *graph = self->rig.world->graph;

    for (uint32_t router = 0; router < self->count; router++)
        if (keep_log(graph, router, folder, error))
            return -EIO;
    self->capture = capture_open(folder, graph, error);
    return self->capture ? capture_cables(self->capture, error) : -EIO;
}

struct stage *stage_open_real(const struct drill *drill, const struct world *world,
                              const char *program, const char *keep, struct error *error)
{
    static const struct stage_type type = {now,   pass,   act,  broadcast,  settled,
                                           trace, vitals, halt, close_stage};
    const uint32_t count = world->graph->routers.count;
    struct sandbox sandbox;

    if (sandbox_create(&sandbox, NULL, error) ||
        rig_build(world->graph, &drill->setup, program, error))
        return NULL;

    struct real_stage *self = calloc(1, sizeof(*self) + count * sizeof(*self->members));
    if (!self)
        abort();
    self->stage.type = &type;
    self->stage.interval =
        probe_interval(drill->traffic.count, count, daemons_forward_in_kernel(count));
    self->probe = probe_new(world->graph);
    self->vitals.footprints = self->footprints = POOL_NEW(&self->pool, struct footprint, count);
    for (; self->count < count; self->count++)
        self->members[self->count].events.fd = -1;
    if (rig_open(&self->rig, world, error) == 0 && probe_attach_daemons(self->probe, error) == 0 &&
        (!keep || keep_all(self, keep, error) == 0))
        return &self->stage;
    close_stage(&self->stage, &(struct error){0});
    return NULL;
}
