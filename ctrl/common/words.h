/* Single words as users type them, in files and on the command line. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "lib/base/error.h"

/* A whole number in decimal, or in hexadecimal after "0x". */
int word_to_uint(const char *word, uint64_t least, uint64_t most, uint64_t *value,
                 struct error *error);
/* A decimal number that may have a fraction. */
int word_to_real(const char *word, double least, double most, double *value, struct error *error);
/*
 * Returns the index of `word` among `choices`. If it is not there, fails with a message such as
 * "unknown WHAT 'word'; did you mean 'ward'?".
 */
int word_choose(const char *word, const char *what, const char *const *choices, size_t count,
                struct error *error);
/* The same, but it suggests nothing if the nearest choice is one that `risky` marks. */
int word_choose_warily(const char *word, const char *what, const char *const *choices,
                       const bool *risky, size_t count, struct error *error);
