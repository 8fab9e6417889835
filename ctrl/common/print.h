/*
 * One printer for people and for scripts. A command builds its result as JSON, and the same value
 * is printed as it is or laid out as a table. Nothing that a user or a neighbour wrote can move the
 * cursor or change the terminal's state.
 */
#pragma once

#include <jansson.h>
#include <stdbool.h>
#include <stdio.h>

enum {
    PRINT_GROWTH = 4, /* the most bytes that escaping makes of one */
};

struct column {
    const char *title;
    const char *key;
};

/* Indented, with a closing newline. */
void print_json(FILE *out, const json_t *value);
/*
 * A list of objects, one to a row, under the columns' titles. Numbers go to the right, booleans are
 * "yes" and "no", a list is joined by commas, and what is null, empty or absent is "-".
 */
void print_table(FILE *out, const json_t *rows, const struct column *columns, size_t count);
/* One object, with a line of title and value for each field. */
void print_fields(FILE *out, const json_t *object, const struct column *fields, size_t count);

/* Writes control characters and broken UTF-8 as "\xNN". Returns the columns that the text takes. */
size_t print_text(FILE *out, const char *text);
/* Likewise into `out`, which must have room. Works without free memory. Returns the closing NUL. */
char *print_escape(char *out, const char *text);
/* A new JSON string from any bytes. Those that are not UTF-8 are spelt as in print_text. */
json_t *json_text(const char *text);
/* The same, but null for NULL and for the empty text. */
json_t *json_text_or_null(const char *text);
