/* What the scenarios of beacons and reports share. */
#pragma once

#include "test/support/health_check.h"
#include "test/support/scenario.h"

/*
 *     0 -- 1 -- 2 -- 4 -- 5     The shared tree leaves out 3-0, which is link 3. Every way to
 *     |         |               routers 4 and 5 leads through 2.
 *     +--- 3 ---+
 */
#define RING_AND_TAIL "1-2:1 2-3:2 3-4:3 4-1:9 3-5:1 5-6:1"

/* A scenario with beacons. It has settled, is healthy, and is being watched. */
struct scenario *health_scenario(const char *network, struct spn_settings settings);
/* Fails the test unless the network settles, and health_verify then passes. */
void health_scenario_verify(struct scenario *scenario);
/* Restarts a router with no more capabilities than the first release has. */
void health_scenario_downgrade(struct scenario *scenario, uint32_t router);
