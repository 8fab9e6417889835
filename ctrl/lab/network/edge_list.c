/* Edge lists: rows of `router router [cost [cost-back]]`. */
#include "ctrl/lab/network/edge_list.h"

/* Whether the number could be a whole one with its thousands set apart, as 1,500 could. */
static bool groups_thousands(const char *number, const char *mark)
{
    return *number != '0' && mark - number <= 3 && strspn(mark + 1, "0123456789") == 3;
}

static int read_cost(struct edge_list *list, const struct row *row, uint32_t column, double *cost)
{
    const char *field = row_field(row, column);
    char number[64];

    if (!*field)
        return 0;
    if (!row_is_number(field) || strlen(field) >= sizeof(number))
        return loader_read_cost(list->loader, field, row->line, cost);

    char *comma = strchr(memcpy(number, field, strlen(field) + 1), ',');
    list->decimal_comma |= comma != NULL;
    list->decimal_point |= strchr(number, '.') != NULL;
    if ((comma && groups_thousands(number, comma)) || (list->decimal_comma && list->decimal_point))
        return LOADER_FAIL(list->loader, row->line,
                           "the cost '%s' is ambiguous; write costs as in 1500 or 1.5", field);
    if (comma)
        *comma = '.';
    return loader_read_cost(list->loader, number, row->line, cost);
}

static int read_end(struct edge_list *list, const struct row *row, uint32_t column,
                    const char **name)
{
    *name = row_field(row, column);
    if (row_mixes_separators(row, column, list->rows.separator))
        return LOADER_FAIL(list->loader, row->line,
                           "'%.64s' holds a separator that the other rows do not use; if it is one "
                           "name, put it in quotes",
                           *name);
    if (!**name)
        return LOADER_FAIL(list->loader, row->line,
                           "expected two routers, as in 'router router [cost [cost-back]]'");
    return loader_mention_router(list->loader, *name, row->line);
}

static int read_link(struct edge_list *list, const struct row *row)
{
    struct raw_link link = {.line = row->line};

    if (row->problem)
        return LOADER_FAIL(list->loader, row->line, "%s", row->problem);
    if (row->count > list->width)
        return LOADER_FAIL(list->loader, row->line,
                           "expected at most %u fields, not %u; a name with spaces or commas needs "
                           "quotes",
                           list->width, row->count);
    for (int side = 0; side < 2; side++)
        if (read_end(list, row, list->end[side], &link.end[side]) < 0)
            return -EINVAL;
    for (int side = 0; side < 2; side++)
        if (read_cost(list, row, list->cost[side], &link.cost[side]) < 0)
            return -EINVAL;
    if (link.cost[1] != 0 && link.cost[0] == 0)
        return LOADER_FAIL(list->loader, row->line, "the row has a cost back but no cost");
    return loader_add_link(list->loader, &link);
}

int read_edge_list(struct loader *loader)
{
    struct edge_list list;
    struct row row;

    if (loader->options->cost_distance)
        return LOADER_FAIL(loader, 1, "an edge list has no coordinates to take costs from");
    if (edge_list_open(&list, loader) < 0)
        return -EINVAL;
    while (rows_next(&list.rows, &row))
        if (read_link(&list, &row) < 0)
            return -EINVAL;
    return 0;
}
