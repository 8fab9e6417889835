#include "ctrl/lab/drill/verdict.h"

#include <stdarg.h>

void verdict_fail(struct pool *pool, struct step_result *result, const char *format, ...)
{
    struct error failure;
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(failure.message, sizeof(failure.message), format, arguments);
    va_end(arguments);
    VEC_PUSH(pool, &result->failures, pool_string(pool, failure.message));
}

static bool needs_every_copy(const struct drill_step *step)
{
    return step->limits[LIMIT_OUTAGE] != NO_LIMIT || step->limits[LIMIT_LOST] != NO_LIMIT ||
           step->limits[LIMIT_DUPLICATES] != NO_LIMIT;
}

void verdict_give(struct pool *pool, const struct drill_step *step, struct step_result *result)
{
    const struct measurement *measured = &result->measured;
    const uint64_t values[LIMIT_COUNT] = {
        [LIMIT_OUTAGE] = measured->outage,
        [LIMIT_LOOP_TIME] = measured->loop_time,
        [LIMIT_FINAL] = result->timeline.final == SPN_NEVER ? 0 : result->timeline.final,
        [LIMIT_LOST] = measured->lost,
        [LIMIT_DUPLICATES] = measured->duplicates,
        [LIMIT_LOOPS] = measured->loops,
        [LIMIT_CUT_OFF] = result->cut_off.count,
    };

    for (size_t i = 0; i < LIMIT_COUNT; i++) {
        const uint64_t limit = i == LIMIT_LOOPS && !result->may_loop ? 0 : step->limits[i];
        const double unit = i <= LIMIT_FINAL ? SPN_MS : 1;

        if (values[i] > limit)
            verdict_fail(pool, result, "expected %s of at most %.10g, but measured %.10g",
                         limit_names[i], (double)limit / unit, (double)values[i] / unit);
    }
    VEC_EACH (held, &result->held_out)
        if (held->groundless)
            verdict_fail(pool, result,
                         "%s was held out as %s, though the drill gave no cause for that",
                         held_link_name(pool, result, held), spn_reason_name(held->reason));
    if (measured->probe_drops && !measured->loops && needs_every_copy(step))
        verdict_fail(pool, result,
                     "cannot tell what was lost: the probe itself dropped %ju frames; give it a "
                     "longer interval",
                     (uintmax_t)measured->probe_drops);
}
