/* Compares what was measured with what was expected. */
#pragma once

#include "ctrl/lab/drill/drill.h"
#include "ctrl/lab/drill/result.h"

/* Adds a failure for each exceeded limit, groundless hold, or loop that the design rules out. */
void verdict_give(struct pool *pool, const struct drill_step *step, struct step_result *result);
void verdict_fail(struct pool *pool, struct step_result *result, const char *format, ...)
    PRINTF_LIKE(3);
