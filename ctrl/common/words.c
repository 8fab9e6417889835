#include "ctrl/common/words.h"

#include <ctype.h>
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    COMPARED_BYTES = 64,
    LISTED_CHOICES = 6,
};

static bool made_of(const char *word, const char *alphabet)
{
    return *word && word[strspn(word, alphabet)] == '\0';
}

int word_to_uint(const char *word, uint64_t least, uint64_t most, uint64_t *value,
                 struct error *error)
{
    const bool hex = strncasecmp(word, "0x", 2) == 0;
    const char *digits = hex ? word + 2 : word;

    errno = 0;
    const uint64_t number = strtoull(digits, NULL, hex ? 16 : 10);
    if (!made_of(digits, hex ? "0123456789abcdefABCDEF" : "0123456789") || errno ||
        number < least || number > most)
        return FAIL(error, EINVAL,
                    "expected a whole number from %" PRIu64 " to %" PRIu64 ", not '%.64s'", least,
                    most, word);
    *value = number;
    return 0;
}

int word_to_real(const char *word, double least, double most, double *value, struct error *error)
{
    char *end;
    const double number = strtod(word, &end);

    if (!made_of(word, "0123456789.+-eE") || *end || number < least || number > most)
        return FAIL(error, EINVAL, "expected a number from %.10g to %.10g, not '%.64s'", least,
                    most, word);
    *value = number;
    return 0;
}

/* Levenshtein's edit distance, blind to case. */
static size_t distance(const char *a, const char *b)
{
    const size_t a_size = strnlen(a, COMPARED_BYTES), b_size = strnlen(b, COMPARED_BYTES);
    size_t row[COMPARED_BYTES + 1];

    for (size_t j = 0; j <= COMPARED_BYTES; j++)
        row[j] = j;
    for (size_t i = 0; i < a_size; i++) {
        size_t diagonal = row[0]++;
        for (size_t j = 0; j < b_size; j++) {
            const size_t replaced =
                diagonal + (tolower((unsigned char)a[i]) != tolower((unsigned char)b[j]));
            diagonal = row[j + 1];
            row[j + 1] = MIN(replaced, MIN(row[j], diagonal) + 1);
        }
    }
    return row[b_size];
}

/* An abbreviation of a choice ranks nearer than any misspelling of one. */
static size_t match_distance(const char *word, const char *choice)
{
    const size_t size = strlen(word);

    return size >= 3 && strncasecmp(word, choice, size) == 0 ? 1 : 2 * distance(word, choice);
}

static void append(struct error *error, const char *before, const char *word, const char *after)
{
    const size_t used = strlen(error->message);

    snprintf(error->message + used, sizeof(error->message) - used, "%s%s%s", before, word, after);
}

int word_choose(const char *word, const char *what, const char *const *choices, size_t count,
                struct error *error)
{
    return word_choose_warily(word, what, choices, NULL, count, error);
}

int word_choose_warily(const char *word, const char *what, const char *const *choices,
                       const bool *risky, size_t count, struct error *error)
{
    size_t nearest = 0;

    for (size_t i = 0; i < count; i++)
        if (strcmp(word, choices[i]) == 0)
            return (int)i;
    for (size_t i = 1; i < count; i++)
        if (match_distance(word, choices[i]) < match_distance(word, choices[nearest]))
            nearest = i;

    error_format(error, "unknown %s '%.64s'", what, word);
    if (count > 0 && !(risky && risky[nearest]))
        append(error, "; did you mean '", choices[nearest], "'?");
    if (count > 1 && count <= LISTED_CHOICES)
        for (size_t i = 0; i < count; i++)
            append(error, i ? ", " : " (one of: ", choices[i], i + 1 < count ? "" : ")");
    return -EINVAL;
}
