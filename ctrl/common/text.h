/* The one place where users' files become text. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "lib/base/error.h"
#include "lib/base/pool.h"

/*
 * Reads a file of at most `limit` bytes as NUL-terminated UTF-8 whose lines end in "\n". It may
 * have a byte-order mark, be in UTF-16 or UTF-32, and end its lines in CRLF or CR. Anything else,
 * such as a legacy code page or binary data, fails with "PATH:LINE: cause".
 */
int text_read_file(struct pool *pool, const char *path, size_t limit, char **text,
                   struct error *error);

/* The line, from 1, on which `position` lies. */
unsigned text_line(const char *text, const char *position);
/* How many bytes of UTF-8 `text` fit in `limit` without splitting a character. */
size_t text_fit(const char *text, size_t limit);
/* Whether UTF-8 can hold a character of that number. */
bool text_is_character(uint64_t number);
/* Writes a character as up to four bytes of UTF-8, and returns where they end. */
char *text_put_character(char *out, uint32_t character);
