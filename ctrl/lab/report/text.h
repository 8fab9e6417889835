/* A drill on a terminal. */
#pragma once

#include <stdio.h>

#include "ctrl/lab/drill/result.h"

/* A line on how the step went, with no title, and a line for each failure. */
void report_print_outcome(FILE *out, const char *file, uint32_t number,
                          const struct step_result *step);
/* The links that carry the first source's frames after the step, with the new ones marked. */
void report_print_tree(FILE *out, const struct step_result *step, enum spn_tree tree);
/* The closing table, the worst steps of a long drill, and the verdict. */
void report_print_result(FILE *out, const struct drill_result *result);
