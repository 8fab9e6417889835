/* A token bucket, kept as the time at which it will be full again. A zeroed one is full. */
#pragma once

#include "lib/base/macros.h"
#include "lib/spinney.h"

struct rate_limit {
    spn_time full_at;
};

/* From when there is a token. The bucket holds `burst`, and gains one in each `gap`. */
static inline spn_time rate_limit_next(const struct rate_limit *limit, uint32_t burst, spn_time gap)
{
    return limit->full_at - MIN(limit->full_at, (burst - 1) * gap);
}

/* Takes a token if there is one. */
static inline bool rate_limit_take(struct rate_limit *limit, uint32_t burst, spn_time gap,
                                   spn_time now)
{
    if (now < rate_limit_next(limit, burst, gap))
        return false;
    limit->full_at = MAX(limit->full_at, now) + gap;
    return true;
}
