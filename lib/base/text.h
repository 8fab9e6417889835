/* The sentences that statuses and reports carry. */
#pragma once

#include "lib/base/macros.h"
#include "lib/spinney.h"

/* As snprintf, for text that may be cut short. */
void text_format(char text[SPN_TEXT_SIZE], const char *format, ...) PRINTF_LIKE(2);
