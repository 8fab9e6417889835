/* What the programs of the forwarding benchmark agree on. */
#pragma once

#include "lib/spinney.h"

enum {
    FORWARD_FRAMES = 1000, /* in a capture file, and so the most sources that it can hold */
};

/* The sources are 10.1.0.1 and upwards. */
static inline spn_id forward_source(uint32_t number)
{
    return 0x0a010001 + number;
}
