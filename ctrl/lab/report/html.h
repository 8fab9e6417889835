/* A drill as one HTML page that needs no other file and no network. */
#pragma once

#include "ctrl/lab/drill/result.h"

/* Replaces the file whole, or leaves it as it was. */
int report_write_html(const struct drill_result *result, const char *path, struct error *error);
