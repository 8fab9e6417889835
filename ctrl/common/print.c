#include "ctrl/common/print.h"

#include <locale.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

#include "lib/base/macros.h"
#include "lib/base/pool.h"

enum {
    GAP = 2,
    LONGEST_CHARACTER = 4, /* in bytes of UTF-8 */
};

/* With no `out`, the functions that return a width only measure. */
static size_t put(FILE *out, const char *bytes, size_t size)
{
    if (out)
        fwrite(bytes, 1, size, out);
    return size;
}

static bool reorders_text(wchar_t character)
{
    return (character >= 0x202a && character <= 0x202e) ||
           (character >= 0x2066 && character <= 0x2069);
}

/* One character, or one stray byte, as it is shown. */
struct glyph {
    char text[PRINT_GROWTH * LONGEST_CHARACTER + 1];
    size_t columns;
};

static struct glyph take_glyph(const char **text)
{
    static _Thread_local locale_t utf8;
    const size_t left = strnlen(*text, LONGEST_CHARACTER);
    struct glyph glyph = {0};
    wchar_t character;
    int width = -1;

    if (!utf8)
        utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", NULL);
    locale_t previous = uselocale(utf8);
    size_t size = mbrtowc(&character, *text, left, &(mbstate_t){0});
    if (size > left)
        size = 1;
    else if (!reorders_text(character))
        width = wcwidth(character);
    uselocale(previous);

    if (width >= 0)
        memcpy(glyph.text, *text, size);
    for (size_t i = 0; width < 0 && i < size; i++)
        sprintf(glyph.text + PRINT_GROWTH * i, "\\x%02x", (unsigned char)(*text)[i]);
    glyph.columns = width >= 0 ? (size_t)width : PRINT_GROWTH * size;
    *text += size;
    return glyph;
}

size_t print_text(FILE *out, const char *text)
{
    size_t columns = 0;

    while (*text) {
        const struct glyph glyph = take_glyph(&text);

        put(out, glyph.text, strlen(glyph.text));
        columns += glyph.columns;
    }
    return columns;
}

char *print_escape(char *out, const char *text)
{
    for (*out = '\0'; *text;)
        out = stpcpy(out, take_glyph(&text).text);
    return out;
}

json_t *json_text(const char *text)
{
    json_t *string = json_string(text);
    char *escaped = string ? NULL : malloc(PRINT_GROWTH * strlen(text) + 1);

    if (escaped) {
        print_escape(escaped, text);
        string = json_string(escaped);
        free(escaped);
    }
    return string;
}

json_t *json_text_or_null(const char *text)
{
    return text && *text ? json_text(text) : json_null();
}

void print_json(FILE *out, const json_t *value)
{
    json_dumpf(value, out, JSON_INDENT(2) | JSON_ENCODE_ANY | JSON_REAL_PRECISION(15));
    fputc('\n', out);
}

static size_t put_value(FILE *out, const json_t *value)
{
    char text[64] = "-";
    size_t width = 0;

    if (json_string_length(value) > 0)
        return print_text(out, json_string_value(value));
    for (size_t i = 0; i < json_array_size(value); i++) {
        width += i ? put(out, ", ", 2) : 0;
        width += put_value(out, json_array_get(value, i));
    }
    if (width > 0)
        return width;

    if (json_is_integer(value))
        snprintf(text, sizeof(text), "%" JSON_INTEGER_FORMAT, json_integer_value(value));
    else if (json_is_real(value))
        snprintf(text, sizeof(text), "%.10g", json_real_value(value));
    else if (json_is_boolean(value))
        snprintf(text, sizeof(text), "%s", json_is_true(value) ? "yes" : "no");
    return put(out, text, strlen(text));
}

struct column_format {
    size_t width;
    bool numeric;
};

static struct column_format measure_column(const json_t *rows, const struct column *column)
{
    struct column_format format = {.width = print_text(NULL, column->title)};

    for (size_t i = 0; i < json_array_size(rows); i++) {
        const json_t *cell = json_object_get(json_array_get(rows, i), column->key);
        const size_t width = put_value(NULL, cell);
        format.width = MAX(format.width, width);
        format.numeric |= json_is_number(cell);
    }
    return format;
}

/* With no `row`, prints the titles. */
static void put_row(FILE *out, const json_t *row, const struct column *columns,
                    const struct column_format *formats, size_t count)
{
    size_t pending = 0; /* spaces, held back so that none end the line */

    for (size_t i = 0; i < count; i++) {
        const json_t *cell = json_object_get(row, columns[i].key);
        const size_t spare =
            formats[i].width - (row ? put_value(NULL, cell) : print_text(NULL, columns[i].title));

        fprintf(out, "%*s", (int)(pending + (formats[i].numeric ? spare : 0)), "");
        if (row)
            put_value(out, cell);
        else
            print_text(out, columns[i].title);
        pending = GAP + (formats[i].numeric ? 0 : spare);
    }
    fputc('\n', out);
}

void print_table(FILE *out, const json_t *rows, const struct column *columns, size_t count)
{
    struct pool pool = {0};
    struct column_format *formats = POOL_NEW(&pool, struct column_format, count);

    for (size_t i = 0; i < count; i++)
        formats[i] = measure_column(rows, &columns[i]);
    put_row(out, NULL, columns, formats, count);
    for (size_t i = 0; i < json_array_size(rows); i++)
        put_row(out, json_array_get(rows, i), columns, formats, count);
    pool_clear(&pool);
}

void print_fields(FILE *out, const json_t *object, const struct column *fields, size_t count)
{
    size_t width = 0;

    for (size_t i = 0; i < count; i++)
        width = MAX(width, strlen(fields[i].title));
    for (size_t i = 0; i < count; i++) {
        fprintf(out, "%-*s", (int)(width + GAP), fields[i].title);
        put_value(out, json_object_get(object, fields[i].key));
        fputc('\n', out);
    }
}
