/* A failure with the sentence that explains it to the user. */
#pragma once

#include <errno.h>
#include <stdbool.h>

#include "lib/base/macros.h"

struct error {
    char message[512];
};

void error_format(struct error *error, const char *format, ...) PRINTF_LIKE(2);
/* Puts context, such as "FILE:LINE: ", in front of the message. */
void error_prefix(struct error *error, const char *format, ...) PRINTF_LIKE(2);
/*
 * For work that is retried, so that a lasting failure is logged once. Keeps the latest outcome in
 * `last`, and says whether it is a failure other than the one before. An empty message is success.
 */
bool error_is_new(struct error *last, const struct error *outcome);

/* Sets the message and yields -code, as in `return FAIL(error, EINVAL, "no such port");`. */
#define FAIL(error, code, ...) (error_format(error, __VA_ARGS__), -(code))
