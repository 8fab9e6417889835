/* Rows of fields, as people type them and as spreadsheets save them. */
#pragma once

#include <stdbool.h>

#include "lib/base/vec.h"

enum {
    ROW_MAX_FIELDS = 64,
    ROW_MAX_BYTES = 16384,
};

struct row {
    unsigned line;
    const char *problem; /* why it could not be split, or NULL */
    uint32_t count;      /* up to the last field that is not empty */
    const char *fields[ROW_MAX_FIELDS];
    bool quoted[ROW_MAX_FIELDS];
    char room[ROW_MAX_BYTES + 1];
};

/* A cursor in the text. Copy it to look ahead. */
struct rows {
    const char *at;
    unsigned line;  /* of the last row read */
    char separator; /* a tab, semicolon or comma, or a space for any run of blanks */
};

/*
 * Picks the separator that makes most rows look like links. If the file is known to be `tabbed`,
 * two tabs in a row enclose an empty field and do not merely align the columns.
 */
struct rows rows_open(const char *text, bool tabbed);
/* Skips comments and rows with nothing in them. Returns false at the end. */
bool rows_next(struct rows *rows, struct row *row);

/* "" past the row's end. */
const char *row_field(const struct row *row, uint32_t column);
/* Whether the text is written like a number, with a decimal point or comma. */
bool row_is_number(const char *field);
/* Whether the field holds, outside quotes, what would more likely separate fields. */
bool row_mixes_separators(const struct row *row, uint32_t column, char separator);
