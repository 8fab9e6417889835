/* A token bucket, kept as the time at which it will be full again. A zeroed one is full. */
#pragma once

#include "lib/base/macros.h"
#include "lib/spinney.h"

struct rate_limit {
    spn_time full_at;
};

/* Takes a token if there is one. The bucket holds `burst`, and gains one in each `gap`. */
static inline bool rate_limit_take(struct rate_limit *limit, uint32_t burst, spn_time gap,
                                   spn_time now)
{
    const spn_time full_at = MAX(limit->full_at, now) + gap;

    if (full_at > now + burst * gap)
        return false;
    limit->full_at = full_at;
    return true;
}
