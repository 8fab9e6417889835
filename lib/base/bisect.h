/* Binary search for a lower bound, which bsearch does not give when the item is absent. */
#pragma once

#include <stdint.h>

/* The least index `i` for which `below` is false, or `count`. It must be false from there on. */
#define BISECT(i, count, below)                         \
    ({                                                  \
        uint32_t low_ = 0;                              \
        for (uint32_t high_ = (count); low_ < high_;) { \
            const uint32_t(i) = (low_ + high_) / 2;     \
            if (below)                                  \
                low_ = (i) + 1;                         \
            else                                        \
                high_ = (i);                            \
        }                                               \
        low_;                                           \
    })
