#include "lib/base/text.h"

#include <stdarg.h>
#include <stdio.h>

void text_format(char text[SPN_TEXT_SIZE], const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    vsnprintf(text, SPN_TEXT_SIZE, format, arguments);
    va_end(arguments);
}
