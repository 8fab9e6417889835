#include "dataplane/host/warnings.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

bool host_warnings_have(const struct host_warnings *warnings, const char *text)
{
    for (uint32_t i = 0; i < warnings->count; i++)
        if (strcmp(warnings->texts[i], text) == 0)
            return true;
    return false;
}

void host_warn(struct host_warnings *warnings, const char *format, ...)
{
    static const char cut[] = "...";
    char text[SPN_TEXT_SIZE] = "";
    va_list arguments;

    va_start(arguments, format);
    if (vsnprintf(text, sizeof(text), format, arguments) >= (int)sizeof(text))
        memcpy(text + sizeof(text) - sizeof(cut), cut, sizeof(cut));
    va_end(arguments);
    if (warnings->count < SPN_MAX_REMARKS && !host_warnings_have(warnings, text))
        memcpy(warnings->texts[warnings->count++], text, sizeof(text));
}

static bool is_plain(const char *name)
{
    while (isalnum((unsigned char)*name) || (*name && strchr("-_./", *name)))
        name++;
    return !*name;
}

struct shell_word shell_word(const char *name)
{
    static const char quote[] = "'\\''";
    struct shell_word word = {"'"};
    char *end = word.text + 1;

    if (is_plain(name)) {
        snprintf(word.text, sizeof(word.text), "%s", name);
        return word;
    }
    for (; *name && end + sizeof(quote) < word.text + sizeof(word.text); name++) {
        if (*name == '\'')
            end = stpcpy(end, quote);
        else
            *end++ = *name;
    }
    *end = '\'';
    return word;
}
