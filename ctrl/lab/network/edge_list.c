/* Edge lists: rows of `router router [cost [cost-back]]`. */
#include "ctrl/lab/network/edge_list.h"

/* Whether the number could be a whole one with its thousands set apart, as 1,500 could. */
static bool groups_thousands(const char *number, const char *mark)
{
    return *number != '0' && mark - number <= 3 && strspn(mark + 1, "0123456789") == 3;
}

static int read_cost(struct table *table, const struct row *row, uint32_t column, double *cost)
{
    const char *field = row_field(row, column);
    char number[64];

    if (!*field)
        return 0;
    if (!row_is_number(field) || strlen(field) >= sizeof(number))
        return draft_read_cost(table->draft, field, row->line, cost);

    char *comma = strchr(memcpy(number, field, strlen(field) + 1), ',');
    table->decimal_comma |= comma != NULL;
    table->decimal_point |= strchr(number, '.') != NULL;
    if ((comma && groups_thousands(number, comma)) ||
        (table->decimal_comma && table->decimal_point))
        return DRAFT_FAIL(table->draft, row->line,
                          "the cost '%s' is ambiguous; write costs as in 1500 or 1.5", field);
    if (comma)
        *comma = '.';
    return draft_read_cost(table->draft, number, row->line, cost);
}

static int read_end(struct table *table, const struct row *row, uint32_t column, const char **name)
{
    *name = row_field(row, column);
    if (row_mixes_separators(row, column, table->rows.separator))
        return DRAFT_FAIL(table->draft, row->line,
                          "'%.64s' holds a separator that the other rows do not use; if it is one "
                          "name, put it in quotes",
                          *name);
    if (!**name)
        return DRAFT_FAIL(table->draft, row->line,
                          "expected two routers, as in 'router router [cost [cost-back]]'");
    return draft_mention_router(table->draft, *name, row->line);
}

static int read_link(struct table *table, const struct row *row)
{
    struct draft_link link = {.line = row->line};

    if (row->fault)
        return DRAFT_FAIL(table->draft, row->line, "%s", row->fault);
    if (row->count > table->width)
        return DRAFT_FAIL(table->draft, row->line,
                          "expected at most %u fields, not %u; a name with spaces or commas needs "
                          "quotes",
                          table->width, row->count);
    for (int side = 0; side < 2; side++)
        if (read_end(table, row, table->end[side], &link.end[side]) < 0)
            return -EINVAL;
    for (int side = 0; side < 2; side++)
        if (read_cost(table, row, table->cost[side], &link.cost[side]) < 0)
            return -EINVAL;
    if (link.cost[1] && !link.cost[0])
        return DRAFT_FAIL(table->draft, row->line, "the row has a cost back but no cost");
    return draft_add_link(table->draft, &link);
}

int read_edge_list(struct draft *draft)
{
    struct table table;
    struct row row;

    if (draft->options->cost_distance)
        return DRAFT_FAIL(draft, 1, "an edge list has no coordinates to take costs from");
    if (table_open(&table, draft) < 0)
        return -EINVAL;
    while (rows_next(&table.rows, &row))
        if (read_link(&table, &row) < 0)
            return -EINVAL;
    return 0;
}
