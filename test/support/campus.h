/*
 * A simulation with hosts and switches for a cmocka test, judged by where hosts' broadcasts go.
 * With TRACE in the environment it prints every event.
 */
#pragma once

#include "lib/sim/segments.h"
#include "test/support/unit.h"

/* The default timers */
#define CAMPUS_HELLO (100 * SPN_MS)
#define CAMPUS_DEAD (350 * SPN_MS)

#define CAMPUS_REST (4 * SPN_SECOND)
#define CAMPUS_DELAY ((spn_time)100) /* of every cable */

enum {
    CAMPUS_MAX_ROUTERS = 8,
};

struct campus {
    struct sim *sim;
    uint32_t routers, hosts;

    /* Since campus_watch */
    spn_time watched_at;
    uint32_t events[SPN_EVENT_KIND_COUNT];
    bool duplicated;     /* some host's broadcast would have come twice to a host */
    spn_time dark_since; /* some host misses some host's broadcasts; or SPN_NEVER */
    spn_time outage;     /* for how long that was so, up to the last time that it ended */
    spn_time lit_at;     /* when that was */
    uint64_t flushes[CAMPUS_MAX_ROUTERS];      /* each router's count at campus_watch */
    spn_time announced_at[CAMPUS_MAX_ROUTERS]; /* first to all hosts, after a flush; or SPN_NEVER */

    /* For a test that plays a host. May be NULL. */
    void (*on_host)(struct campus *campus, uint32_t host, const uint8_t *frame, size_t size);
    void *context;
};

/* An access port and its wire, whose first end it is. */
struct uplink {
    uint32_t port, wire;
};

/* `network` is a recipe or a list of links (shapes.h). Routers are numbered from 0. */
struct campus *campus_new(const char *network, struct spn_settings settings);
/* Fails the test if a router ever caused a loop. */
void campus_free(struct campus *campus);

/* A switch with one host. */
struct sim_place campus_add_switch(struct campus *campus);
struct uplink campus_add_uplink(struct campus *campus, uint32_t router, struct sim_place to,
                                enum sim_access_kind kind, uint16_t priority);
/* A host straight on a listed port. */
struct uplink campus_add_host(struct campus *campus, uint32_t router);

/* Fails the test unless the network settles, and every host then hears every host once. */
void campus_settle(struct campus *campus);
void campus_watch(struct campus *campus);
/* Settles, waits until `phase` after a hello when all that followed is over, and watches. */
void campus_rest(struct campus *campus, spn_time phase);

bool campus_is_open(const struct campus *campus, struct uplink uplink);
const char *campus_alarm(const struct campus *campus, uint32_t router, enum spn_alarm alarm);
/* Fails the test if there has been any loop, even one that no router could prevent. */
void campus_assert_no_loop(const struct campus *campus);

/* Cuts or mends all the router's links. */
void campus_set_cut_off(struct campus *campus, uint32_t router, bool cut_off);
/* The same with their carriers up. */
void campus_set_muted(struct campus *campus, uint32_t router, bool muted);
/* Kills the router, and starts it with those timers. */
void campus_set_timers(struct campus *campus, uint32_t router, uint32_t hello_ms, uint32_t dead_ms);

/*
 * A test that is played for each kind of tree, each with its fault at another `phase` after a
 * hello. With LONG in the environment, each tree gets ten phases.
 */
struct campus_scene {
    void (*play)(struct spn_settings settings, spn_time phase);
};

void campus_play(void **scene);
#define CAMPUS_TEST(play)                                                                \
    {                                                                                    \
        .name = #play, .test_func = campus_play, .initial_state = &(struct campus_scene) \
        {                                                                                \
            play                                                                         \
        }                                                                                \
    }
