/* Three views of a drill's result, which docs/drills.md describes. */
#pragma once

#include <jansson.h>

#include "ctrl/lab/drill/result.h"

/* With `trees`, each step has the arcs that carried every traced source. */
json_t *report_json(const struct drill_result *result, bool trees);
/* `number` is 0 for the start. */
json_t *report_step_json(const struct lan *lan, const struct step_result *step, uint32_t number,
                         bool trees);
/* "forwarding", "standby" or "down". The link must be an uplink. */
const char *report_uplink_state(const struct snapshot *snapshot, uint32_t link);
json_t *report_failures_json(const struct step_result *step);
json_t *report_delay_json(const struct drill_result *result);
json_t *report_measurement_json(const struct measurement *measured, const struct graph *graph);

/* A line on how the step went, with no title, and a line for each failure. */
void report_print_outcome(FILE *out, const char *file, const struct lan *lan, uint32_t number,
                          const struct step_result *step);
/* The links that carry the first source's frames after the step, with the new ones marked. */
void report_print_tree(FILE *out, const struct step_result *step, enum spn_tree tree);
/* The closing table, the worst steps of a long drill, and the verdict. */
void report_print_result(FILE *out, const struct drill_result *result);

/* One page that needs no other file and no network. Replaces the file whole, or not at all. */
int report_write_html(const struct drill_result *result, const char *path, struct error *error);
