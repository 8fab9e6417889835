/* The engine itself, for the files that implement engine.h. */
#pragma once

#include "dataplane/dpdk/worker.h"

struct engine {
    struct shared shared;
    struct table *table; /* the newest, at the head of those not yet freed */
    struct engine_resources resources;
    uint32_t users;
    spn_time waited; /* when the event loop last waited for workers that were held up */
    struct worker *workers;
    uint16_t running; /* how many of them */
};
