#include "test/support/scene.h"

#include <stdio.h>

#include "lib/graph/generate.h"
#include "test/support/shapes.h"

static void on_event(void *context, uint32_t router, const struct spn_event *event)
{
    struct scene *scene = context;

    (void)router;
    scene->events[event->kind]++;
    scene->interim_switches += event->kind == SPN_EVENT_SWITCH && event->interim;
}

static void on_frame(void *context, struct graph_arc arc, const uint8_t *frame, size_t size)
{
    struct scene *scene = context;
    struct scene_frame copy = {.arc = arc, .size = size};

    if (!scene->taping)
        return;
    memcpy(copy.bytes, frame, size);
    VEC_PUSH(&scene->pool, &scene->tape, copy);
}

static bool is_whole(const struct scene *scene)
{
    for (uint32_t source = 0; source < scene->graph->routers.count; source++)
        if (sim_broadcast(scene->sim, source).arc_count != scene->graph->routers.count - 1)
            return false;
    return true;
}

static void on_change(void *context)
{
    struct scene *scene = context;
    const spn_time now = sim_now(scene->sim);

    if (scene->interrupted_at != SPN_NEVER)
        scene->outage += now - scene->interrupted_at;
    scene->interrupted_at = is_whole(scene) ? SPN_NEVER : now;
    scene->interrupted |= scene->interrupted_at != SPN_NEVER;
}

struct spn_settings scene_settings(enum spn_algorithm algorithm)
{
    struct spn_settings settings = spn_default_settings();

    settings.algorithm = algorithm;
    return settings;
}

struct scene *scene_new(const char *network, struct spn_settings settings)
{
    struct graph *graph =
        generate_is_recipe(network) ? shape_recipe(network) : shape_parse(network);
    struct scene *scene = test_calloc(1, sizeof(*scene));
    const struct sim_options options = {
        .seed = 1,
        .settings = settings,
        .delay = SCENE_DELAY,
        .observer = {.context = scene, .event = on_event, .frame = on_frame, .change = on_change},
    };

    scene->settings = settings;
    scene->sim = sim_new(graph, &options);
    scene->graph = sim_graph(scene->sim);
    graph_free(graph);
    return scene;
}

struct scene *scene_settled(const char *network, enum spn_algorithm algorithm)
{
    struct scene *scene = scene_new(network, scene_settings(algorithm));

    scene_settle(scene);
    scene_watch(scene);
    return scene;
}

void scene_free(struct scene *scene)
{
    struct error error;

    if (sim_loops(scene->sim, &error))
        fail_msg("%s", error.message);
    sim_free(scene->sim);
    pool_clear(&scene->pool);
    test_free(scene);
}

void scene_settle(struct scene *scene)
{
    struct error error;

    assert_true(sim_settle(scene->sim, 60 * SPN_SECOND));
    if (sim_verify(scene->sim, &error) < 0)
        fail_msg("%s", error.message);
}

void scene_watch(struct scene *scene)
{
    memset(scene->events, 0, sizeof(scene->events));
    scene->interim_switches = 0;
    scene->outage = 0;
    scene->interrupted = false;
    scene->interrupted_at = SPN_NEVER;
    on_change(scene);
}

struct spn_settings scene_settings_of(const struct scene *scene, uint32_t router)
{
    struct spn_settings settings = scene->settings;

    settings.id = graph_router_id(router);
    snprintf(settings.name, sizeof(settings.name), "%s", scene->graph->routers.items[router].name);
    return settings;
}

void scene_reboot(struct scene *scene, uint32_t router, const struct spn_settings *settings)
{
    sim_halt(scene->sim, router, SIM_KILL);
    sim_set_settings(scene->sim, router, settings);
    sim_start(scene->sim, router);
}

void scene_mute(struct scene *scene, struct graph_arc arc, bool muted)
{
    sim_set_noise(scene->sim, arc, (struct sim_noise){.loss_percent = muted ? 100 : 0});
}

struct spn_port_status scene_port(const struct scene *scene, struct graph_arc arc)
{
    const struct graph_link *link = &scene->graph->links.items[arc.link];

    return spn_router_port_status(sim_router(scene->sim, link->end[arc.from]),
                                  link->port[arc.from]);
}

struct spn_router *scene_router(const struct scene *scene, uint32_t router)
{
    return (struct spn_router *)sim_router(scene->sim, router);
}
