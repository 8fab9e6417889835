/* Statistics of a router's current epoch, for the simulator. */
#pragma once

#include "lib/tree/stats.h"

struct epoch_stats {
    struct message_stats algorithm, survey;
    spn_time began, final, switched; /* 0 until then */
};

const struct epoch_stats *router_epoch_stats(const struct spn_router *router);
size_t router_peak_memory(const struct spn_router *router);
