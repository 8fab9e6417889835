/* A failure with the sentence that explains it to the user. */
#pragma once

#include <errno.h>

#include "lib/base/macros.h"

struct error {
    char message[512];
};

void error_format(struct error *error, const char *format, ...) PRINTF_LIKE(2);
/* Puts context, such as "FILE:LINE: ", in front of the message. */
void error_prefix(struct error *error, const char *format, ...) PRINTF_LIKE(2);

/* Sets the message and yields -code, as in `return FAIL(error, EINVAL, "no such port");`. */
#define FAIL(error, code, ...) (error_format(error, __VA_ARGS__), -(code))
