/* A simulation for a cmocka test, which counts what happens in it. Routers are numbered from 0. */
#pragma once

#include "lib/sim/sim.h"
#include "test/support/unit.h"

#define SCENE_DELAY ((spn_time)100)

struct scene_frame {
    struct graph_arc arc;
    size_t size;
    uint8_t bytes[SPN_MAX_FRAME];
};

struct scene {
    struct sim *sim;
    const struct graph *graph;
    struct spn_settings settings;
    struct pool pool;

    /* Since scene_watch */
    uint32_t events[SPN_EVENT_KIND_COUNT], interim_switches;
    spn_time outage;  /* for how long, in all, some router missed some router's broadcasts */
    bool interrupted; /* even for no time at all */
    spn_time interrupted_at;

    bool taping;
    VEC(struct scene_frame) tape;
};

/* The default settings with that algorithm. */
struct spn_settings scene_settings(enum spn_algorithm algorithm);
/* `network` is a recipe or a list of links (shapes.h). The routers have yet to run. */
struct scene *scene_new(const char *network, struct spn_settings settings);
/* A scene that has settled, and is being watched. */
struct scene *scene_settled(const char *network, enum spn_algorithm algorithm);
/* Fails the test if there ever was a loop. */
void scene_free(struct scene *scene);

/* Fails the test unless the network settles on the best trees. */
void scene_settle(struct scene *scene);
void scene_watch(struct scene *scene);
/* The settings that the router has by default. */
struct spn_settings scene_settings_of(const struct scene *scene, uint32_t router);
void scene_reboot(struct scene *scene, uint32_t router, const struct spn_settings *settings);
void scene_mute(struct scene *scene, struct graph_arc arc, bool muted);

/* The status of the port that the arc leaves. */
struct spn_port_status scene_port(const struct scene *scene, struct graph_arc arc);
/* For the calls that the simulator does not offer. They take effect at the router's next run. */
struct spn_router *scene_router(const struct scene *scene, uint32_t router);

/* The two directions of a link. */
#define FORTH(link) ((struct graph_arc){link, 0})
#define BACK(link) ((struct graph_arc){link, 1})
