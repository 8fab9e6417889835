#include "ctrl/lab/network/rows.h"

enum {
    SAMPLED_ROWS = 1000,
};

/* The less likely a character is to be part of a name or a number, the earlier it stands. */
static const char separators[] = "\t;, ";
static const char no_break_space[] = "\xc2\xa0";

/* The size of the blank at `at`, or 0. */
static size_t blank(const char *at, char separator)
{
    if (strncmp(at, no_break_space, 2) == 0)
        return 2;
    return *at && strchr(" \t\v\f", *at) && (*at != separator || separator == ' ');
}

static const char *skip_blanks(const char *at, char separator)
{
    while (blank(at, separator))
        at += blank(at, separator);
    return at;
}

static bool ends_field(const char *at, char separator)
{
    return !*at || *at == '\n' || (separator == ' ' ? blank(at, separator) : *at == separator);
}

/* Among a spreadsheet's cells, "#REF!" is no comment. */
static bool opens_comment(const char *at, bool any)
{
    return at[0] == '#' && (any || at[1] == ' ');
}

/* Both copy a field to `*out` and return where it ends. This one returns NULL if it never does. */
static const char *copy_quoted(const char *at, char **out)
{
    const char quote = *at++;

    for (; *at && *at != '\n'; at++) {
        if (*at == quote && *++at != quote)
            return at;
        *(*out)++ = *at;
    }
    return NULL;
}

static const char *copy_bare(const char *at, char separator, char **out)
{
    while (!ends_field(at, separator)) {
        const char *next = skip_blanks(at, separator);

        if (next > at && (ends_field(next, separator) || opens_comment(next, false)))
            return next;
        do
            *(*out)++ = *at++;
        while (at < next);
    }
    return at;
}

/* An apostrophe opens a quote only if another closes it, for the sake of 's-Hertogenbosch. */
static bool opens_quote(const char *at, char separator)
{
    const char *close = *at == '\'' ? strpbrk(at + 1, "'\n") : NULL;

    return *at == '"' || (close && *close == '\'' &&
                          (ends_field(close + 1, separator) || blank(close + 1, separator)));
}

/* Otherwise "New York" pasted from a web page and "New York" typed would be two routers. */
static void make_spaces_plain(char *field)
{
    for (char *at = field; (at = strstr(at, no_break_space));) {
        *at++ = ' ';
        memmove(at, at + 1, strlen(at));
    }
}

static const char *split(const char *at, char separator, struct row *row)
{
    char *out = row->room;

    for (uint32_t column = 0;; column++) {
        at = skip_blanks(at, separator);
        if (!*at || *at == '\n' || opens_comment(at, column == 0 || separator == ' '))
            return NULL;
        if (column == ROW_MAX_FIELDS)
            return "the row has more than 64 fields";

        char *field = out;
        row->fields[column] = field;
        row->quoted[column] = opens_quote(at, separator);
        at = row->quoted[column] ? copy_quoted(at, &out) : copy_bare(at, separator, &out);
        if (!at)
            return "a quote is not closed on this line";
        *out++ = '\0';
        make_spaces_plain(field);
        if (*field)
            row->count = column + 1;

        const char *next = skip_blanks(at, separator);
        if (!ends_field(at, separator) && !ends_field(next, separator) &&
            !opens_comment(next, false))
            return "text follows a closing quote";
        at = next + (*next == separator);
    }
}

bool rows_next(struct rows *rows, struct row *row)
{
    while (*rows->at) {
        const char *start = rows->at, *end = strchrnul(start, '\n');

        rows->at = end + (*end == '\n');
        row->line = ++rows->line;
        row->count = 0;
        if (*start == '"' && opens_comment(start + 1, false)) /* a comment, from a spreadsheet */
            continue;
        row->problem = end - start > ROW_MAX_BYTES ? "the line is longer than 16384 bytes"
                                                   : split(start, rows->separator, row);
        if (row->count || row->problem)
            return true;
    }
    return false;
}

const char *row_field(const struct row *row, uint32_t column)
{
    return column < row->count ? row->fields[column] : "";
}

bool row_is_number(const char *field)
{
    return strpbrk(field, "0123456789") && !field[strspn(field, "0123456789.,+-eE")] &&
           strchr("0123456789.+-", *field);
}

bool row_mixes_separators(const struct row *row, uint32_t column, char separator)
{
    for (const char *other = separators; column < row->count && *other != separator; other++)
        if (!row->quoted[column] && strchr(row->fields[column], *other))
            return true;
    return false;
}

/* How much the row looks like two names and then costs. */
static uint32_t likeness(const struct row *row, char separator)
{
    if (row->problem || row->count < 2 || row_mixes_separators(row, 0, separator) ||
        row_mixes_separators(row, 1, separator))
        return 0;
    for (uint32_t i = 0; i < row->count; i++)
        if (i < 2 ? !*row->fields[i] : !row_is_number(row->fields[i]))
            return 2;
    return 2 + MIN(row->count, 4);
}

struct rows rows_open(const char *text, bool tabbed)
{
    struct rows best = {.at = text, .separator = ' '};
    uint32_t best_score = 0;
    struct row row;

    /* Excel names the separator in a line of its own. */
    if (strncasecmp(text, "sep=", 4) == 0 && text[4] && strchr(separators, text[4]))
        return (struct rows){.at = strchrnul(text, '\n'), .separator = text[4]};

    for (const char *separator = separators; *separator; separator++) {
        if (*separator == ' ' && tabbed && best.separator == '\t')
            break;

        struct rows candidate = {.at = text, .separator = *separator};
        uint32_t score = 0;

        for (int i = 0; i < SAMPLED_ROWS && rows_next(&candidate, &row); i++)
            score += likeness(&row, *separator);
        if (score > best_score) {
            best_score = score;
            best.separator = *separator;
        }
    }
    return best;
}
