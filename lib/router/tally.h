/* What a router spent on its current epoch, for setting beside the papers' bounds. */
#pragma once

#include "lib/tree/tree.h"

/* By message type. Bytes are those put on the stream, with the message's header. */
struct message_stats {
    uint64_t messages[TREE_MAX_MESSAGE_TYPES];
    uint64_t bytes[TREE_MAX_MESSAGE_TYPES];
};

struct epoch_cost {
    struct message_stats algorithm, survey;
    spn_time began, final, switched; /* 0 until then */
};

const struct epoch_cost *router_epoch_cost(const struct spn_router *router);
size_t router_peak_memory(const struct spn_router *router);
