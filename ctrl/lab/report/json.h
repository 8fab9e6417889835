/* A drill's result as JSON, which docs/drills.md describes. The tables are laid out from it. */
#pragma once

#include <jansson.h>

#include "ctrl/lab/drill/result.h"

json_t *summary_of_measurement(const struct measurement *measured, const struct graph *graph);
/* `number` is 0 for the start. */
json_t *summary_of_step(const struct step_result *step, uint32_t number, bool trees);
/* With `trees`, each step has the arcs that carried every traced source. */
json_t *summary_of_drill(const struct drill_result *result, bool trees);
