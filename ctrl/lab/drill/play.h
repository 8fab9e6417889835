/* Plays a drill on a back end, one step after another. */
#pragma once

#include "ctrl/lab/backend/backend.h"
#include "ctrl/lab/drill/drill.h"
#include "ctrl/lab/drill/result.h"

/* `number` counts from 1, and is 0 for the start. */
struct drill_observer {
    void *context;
    void (*begun)(void *context, uint32_t number, const struct step_result *step);
    void (*ended)(void *context, uint32_t number, const struct step_result *step);
};

/*
 * Starts the routers and plays the steps. Whatever goes wrong is a failure of a step. Fills in all
 * of the result but `simulated`; free it with drill_result_free.
 */
void drill_play(const struct drill *drill, struct backend *backend,
                const struct drill_observer *observer, struct drill_result *result);
