/* A page in Prometheus's text format, as it is being written. */
#pragma once

#include <jansson.h>
#include <stdbool.h>

#include "lib/base/macros.h"

/* Not open_memstream, which does not tell when a lack of memory has lost some of the text. */
struct metrics_page {
    struct evbuffer *text;
    bool whole;
};

void page_put(struct metrics_page *page, const char *format, ...) PRINTF_LIKE(2);
/* A value that is no string is empty, which Prometheus takes for no label. */
void page_label(struct metrics_page *page, const char *before, const char *label,
                const json_t *value);
/* `name` is without the prefix that all metrics have. */
void page_heading(struct metrics_page *page, const char *name, const char *type, const char *help);
