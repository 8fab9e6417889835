/* Statistics of a router's current epoch, which the simulator sets beside the papers' bounds. */
#pragma once

#include "lib/tree/tree.h"

/* Bytes are those put on the stream, with each message's header. */
struct message_counter {
    uint64_t messages, bytes;
};

struct epoch_stats {
    struct message_counter algorithm[TREE_MAX_MESSAGE_TYPES], survey[TREE_MAX_MESSAGE_TYPES];
    spn_time began, final, switched; /* 0 until then */
};

const struct epoch_stats *router_epoch_stats(const struct spn_router *router);
size_t router_peak_memory(const struct spn_router *router);
