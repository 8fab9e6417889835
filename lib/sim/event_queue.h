/* Future events, in order of time and then of insertion: a binary heap. A zeroed one is empty. */
#pragma once

#include "lib/base/vec.h"
#include "lib/spinney.h"

struct sim_frame;

struct sim_event {
    spn_time time;
    uint64_t order;
    uint32_t router;
    struct sim_frame *frame; /* a frame that arrives; NULL for the router's timer */
};

struct event_queue {
    VEC(struct sim_event) heap;
    uint64_t added;
};

void event_queue_push(struct event_queue *queue, struct pool *pool, struct sim_event event);
/* SPN_NEVER if it is empty. */
spn_time event_queue_next_time(const struct event_queue *queue);
struct sim_event event_queue_pop(struct event_queue *queue);
