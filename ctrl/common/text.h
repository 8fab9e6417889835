/* The one place where users' files become text. */
#pragma once

#include "lib/base/error.h"
#include "lib/base/pool.h"

/*
 * Reads a file of at most `limit` bytes as NUL-terminated UTF-8 whose lines end in "\n". It may
 * have a byte-order mark, be in UTF-16 or UTF-32, and end its lines in CRLF or CR. Anything else,
 * such as a legacy code page or binary data, fails with "PATH:LINE: cause".
 */
int text_read_file(struct pool *pool, const char *path, size_t limit, char **text,
                   struct error *error);
