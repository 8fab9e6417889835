/* What an epoch's runs cost, which the simulator sets beside the papers' bounds. */
#pragma once

#include "lib/spinney.h"

enum {
    TREE_MAX_MESSAGE_TYPES = 12,
};

/* By the algorithm's message type. Bytes are those put on the stream, headers included. */
struct message_stats {
    uint64_t messages[TREE_MAX_MESSAGE_TYPES], bytes[TREE_MAX_MESSAGE_TYPES];
};
