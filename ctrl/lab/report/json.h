/* A drill's result as JSON, which docs/drills.md describes. The tables are laid out from it. */
#pragma once

#include <jansson.h>

#include "ctrl/lab/drill/result.h"

json_t *report_measurement_json(const struct measurement *measured, const struct graph *graph);
/* `number` is 0 for the start. */
json_t *report_step_json(const struct step_result *step, uint32_t number, bool trees);
/* With `trees`, each step has the arcs that carried every traced source. */
json_t *report_json(const struct drill_result *result, bool trees);
