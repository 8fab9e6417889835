/* A total of the frames that this router has dropped for want of room. */
#pragma once

#include "dataplane/forwarder/forwarder.h"

/* Zero it to begin. */
struct congestion {
    uint64_t total;
    uint64_t last_sum; /* of the counters, which start again when a port is made anew */
};

/* The total never falls. */
uint64_t congestion_read(struct congestion *congestion, const struct forwarder *forwarder);
