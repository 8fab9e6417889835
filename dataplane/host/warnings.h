/* Sentences for the operator. Each names a setting of the host, its effect, and the remedy. */
#pragma once

#include "lib/base/macros.h"
#include "lib/spinney.h"

struct host_warnings {
    char texts[SPN_MAX_REMARKS][SPN_TEXT_SIZE];
    uint32_t count;
};

/* Leaves out a repeat, and any that finds the list full. One that is too long ends in "...". */
void host_warn(struct host_warnings *warnings, const char *format, ...) PRINTF_LIKE(2);
bool host_warnings_have(const struct host_warnings *warnings, const char *text);

struct shell_word {
    char text[SPN_TEXT_SIZE];
};

/* A name as it must be written in a command that the operator may paste. */
struct shell_word shell_word(const char *name);
