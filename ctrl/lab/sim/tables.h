/* The results of `spinney-lab sim`, laid out for people. */
#pragma once

#include <jansson.h>

void tables_print_trial(json_t *result);
void tables_print_comparison(json_t *result);
