/* A simulation for a cmocka test, which counts what happens in it. Routers are numbered from 0. */
#pragma once

#include "lib/sim/sim.h"
#include "test/support/unit.h"

#define SCENARIO_DELAY ((spn_time)100)

struct scenario_frame {
    struct graph_arc arc;
    size_t size;
    uint8_t bytes[SPN_MAX_FRAME];
};

struct scenario {
    struct sim *sim;
    const struct graph *graph;
    struct spn_settings settings;
    struct pool pool;

    /* Since scenario_watch */
    uint32_t events[SPN_EVENT_KIND_COUNT], interim_switchovers;
    spn_time outage;  /* for how long, in all, some router missed some router's broadcasts */
    bool interrupted; /* even for no time at all */
    spn_time interrupted_at;

    bool capturing;
    VEC(struct scenario_frame) capture;

    /* For a test that meddles with a router at a certain point. May be NULL. */
    void (*on_event)(struct scenario *scenario, uint32_t router, const struct spn_event *event);
    /* For one that listens at the interfaces. May be NULL too. */
    void (*on_data)(struct scenario *scenario, uint32_t router, const uint8_t *frame, size_t size);
    void *context;
};

/* The default settings with that algorithm. */
struct spn_settings scenario_settings(enum spn_algorithm algorithm);
/* `network` is a recipe or a list of links (shapes.h). The routers have yet to run. */
struct scenario *scenario_new(const char *network, struct spn_settings settings);
/* The same with cables that take `delay`, not SCENARIO_DELAY. */
struct scenario *scenario_new_with_delay(const char *network, struct spn_settings settings,
                                         spn_time delay);
/* The same with any options, but for the seed and the observer. */
struct scenario *scenario_new_with_options(const char *network, struct sim_options options);
/* A scenario that has settled, and is being watched. */
struct scenario *scenario_settled(const char *network, enum spn_algorithm algorithm);
/* Fails the test if there ever was a loop. */
void scenario_free(struct scenario *scenario);

/* Fails the test unless the network settles on the best trees. */
void scenario_settle(struct scenario *scenario);
/* Runs until there have been `count` such events since scenario_watch. */
void scenario_await(struct scenario *scenario, enum spn_event_kind kind, uint32_t count);
void scenario_watch(struct scenario *scenario);
/* The settings that the router has by default. */
struct spn_settings scenario_settings_of(const struct scenario *scenario, uint32_t router);
void scenario_reboot(struct scenario *scenario, uint32_t router,
                     const struct spn_settings *settings);
void scenario_set_silent(struct scenario *scenario, struct graph_arc arc, bool silent);

struct spn_status scenario_status(const struct scenario *scenario, uint32_t router);
/* Its text, or NULL while it is off. */
const char *scenario_alarm(const struct scenario *scenario, uint32_t router, enum spn_alarm alarm);
/* Whether the installed plans take that router's broadcasts to every other. */
bool scenario_reaches_all(const struct scenario *scenario, uint32_t source);
/* The status of the port that the arc leaves. */
struct spn_port_status scenario_port(const struct scenario *scenario, struct graph_arc arc);
/* For the calls that the simulator does not offer. They take effect at the router's next pass. */
struct spn_router *scenario_router(const struct scenario *scenario, uint32_t router);

/* The two directions of a link. */
#define FORTH(link) ((struct graph_arc){link, 0})
#define BACK(link) ((struct graph_arc){link, 1})
