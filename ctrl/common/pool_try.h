/* For code that the daemon runs: a pool that runs out gives an error, and does not abort. */
#pragma once

#include <stdint.h>

#include "lib/base/error.h"
#include "lib/base/pool.h"

/*
 * Yields the int that `call` returns, or -ENOMEM if `pool` ran out on the way. The call is then
 * left at once, so it must own nothing but memory of the pool. The pool must have no budget.
 */
#define POOL_TRY(pool, error, call)                                    \
    ({                                                                 \
        jmp_buf escape;                                                \
        struct budget budget = {.limit = SIZE_MAX, .escape = &escape}; \
        int outcome;                                                   \
                                                                       \
        (pool)->budget = &budget;                                      \
        if (setjmp(escape))                                            \
            outcome = FAIL(error, ENOMEM, "out of memory");            \
        else                                                           \
            outcome = (call);                                          \
        (pool)->budget = NULL;                                         \
        outcome;                                                       \
    })
