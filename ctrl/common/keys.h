/* Key files: one key to a line, as 64 hex digits. "#" starts a comment. */
#pragma once

#include "lib/base/error.h"
#include "lib/spinney.h"

enum {
    KEY_DIGITS = 2 * SPN_KEY_SIZE,
};

/* Sets `keys` and `key_count`. No message quotes the file's contents. */
int keys_load(const char *path, struct spn_settings *settings, struct error *error);
/* Whether the whole of `text` would pass for a key. */
bool keys_resemble(const char *text);
