/* A drill's result in the form that the page's script reads. data.js declares the same shapes. */
#pragma once

#include <jansson.h>

#include "ctrl/lab/drill/result.h"

/*
 * The network to draw, which the caller frees. It has every link that the drill ever saw, so a
 * replugged link is in it once for each pair of ends.
 */
struct graph *html_graph(const struct drill_result *result);
/* Links are numbered as in `drawn`. */
json_t *html_data(const struct drill_result *result, const struct graph *drawn);
