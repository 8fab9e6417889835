#include "lib/base/error.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void error_format(struct error *error, const char *format, ...)
{
    const int saved_errno = errno; /* FAIL may read it after this call */
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(error->message, sizeof(error->message), format, arguments);
    va_end(arguments);
    errno = saved_errno;
}

void error_prefix(struct error *error, const char *format, ...)
{
    const struct error cause = *error;
    char prefix[sizeof(error->message)];
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(prefix, sizeof(prefix), format, arguments);
    va_end(arguments);
    error_format(error, "%s%s", prefix, cause.message);
}

bool error_is_new(struct error *last, const struct error *outcome)
{
    const bool changed = strcmp(last->message, outcome->message) != 0;

    *last = *outcome;
    return changed && outcome->message[0];
}
