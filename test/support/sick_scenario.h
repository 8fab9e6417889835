/* What the scenarios of sick links and of sick routers share. */
#pragma once

#include "test/support/scenario.h"
#include "test/support/sickness.h"

#define MINUTE (60 * SPN_SECOND)

/* Link 0 is in every tree. Link 4 is spare in the shared one, and link 5 leads to a stub. */
#define RING_AND_STUB "1-2:1 2-3:1 3-4:1 4-5:1 5-1:9 4-6:1"

enum {
    STUB_LINK = 5,
    STUB = 5,
};

static inline struct sick_network scenario_sicken(const struct scenario *scenario,
                                                  struct sickness sickness)
{
    struct sick_network network = {.sim = scenario->sim,
                                   .tree = spn_algorithm_tree(scenario->settings.algorithm),
                                   .resolution = SPN_MS};

    sick_network_add(&network, sickness, 0);
    return network;
}
