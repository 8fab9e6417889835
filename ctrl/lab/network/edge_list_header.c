/*
 * The top of an edge list. The danger is to take a mistyped link for a title, or a title for a
 * link. So a row is skipped only if it names none of the routers below it, and never in silence
 * unless a header follows it.
 */
#include "ctrl/lab/network/edge_list.h"

#include "ctrl/common/program.h"

enum {
    MAX_TITLE_ROWS = 8,
    NO_COLUMN = ROW_MAX_FIELDS,
};

static uint32_t find_column(const struct row *row, uint32_t from, const char *words)
{
    for (uint32_t column = from; column < row->count; column++)
        if (loader_key_among(row->fields[column], words))
            return column;
    return NO_COLUMN;
}

static uint32_t find_role(const struct loader *loader, const struct row *row, enum cost_role role)
{
    for (uint32_t column = 0; column < row->count; column++)
        if (loader_cost_role(loader, row->fields[column]) == role)
            return column;
    return NO_COLUMN;
}

static bool find_ends(const struct row *row, uint32_t *end)
{
    end[0] = find_column(row, 0, "source src from router node sourcerouter fromrouter aend");
    end[1] = find_column(row, 0,
                         "target dst dest destination to neighbor neighbour peer "
                         "targetrouter torouter bend zend");
    if (end[0] != NO_COLUMN && end[1] == NO_COLUMN)
        end[1] = find_column(row, end[0] + 1, "router node");
    return end[0] != NO_COLUMN && end[1] != NO_COLUMN;
}

/* Takes the columns from the row if it is a header. */
static bool read_header(struct edge_list *list, const struct row *row)
{
    const uint32_t cost = find_role(list->loader, row, ROLE_COST);
    struct edge_list headed = *list;

    for (uint32_t column = 0; column < row->count; column++)
        if (row_is_number(row->fields[column]))
            return false;
    headed.cost[0] = cost != NO_COLUMN ? cost : find_role(list->loader, row, ROLE_WEIGHT);
    headed.cost[1] = find_role(list->loader, row, ROLE_COST_BACK);
    if (!find_ends(row, headed.end)) {
        if (headed.cost[0] == NO_COLUMN || (row->count < 3 && headed.end[0] == headed.end[1]))
            return false;
        headed.end[0] = !*row->fields[0]; /* past a column of row numbers */
        headed.end[0] += headed.end[0] == headed.cost[0];
        headed.end[1] = headed.end[0] + 1 == headed.cost[0] ? NO_COLUMN : headed.end[0] + 1;
    }
    headed.width = MAX(row->count, list->width);
    *list = headed;
    return true;
}

/* Numbers where a list with no header has its costs are costs, whatever their column is called. */
static void adopt_unnamed_costs(struct edge_list *list, const struct row *header)
{
    const struct network_options *options = list->loader->options;
    struct rows ahead = list->rows;
    struct row first;

    if (options->cost_attribute || header->count > 4 || MAX(list->end[0], list->end[1]) > 1 ||
        !rows_next(&ahead, &first))
        return;
    for (uint32_t side = 0, column = 2; side < 2; side++, column++) {
        if (list->cost[side] != NO_COLUMN || list->cost[!side] == column ||
            (column < header->count && !row_is_number(row_field(&first, column))))
            continue;
        list->cost[side] = column;
        if (column < first.count)
            LOADER_WARN(list->loader, header->line, "column %u, headed '%s', is taken for the %s",
                        column + 1, row_field(header, column), side ? "cost back" : "cost");
    }
}

static bool looks_like_link(const struct row *row)
{
    for (uint32_t column = 2; column < row->count; column++)
        if (!row_is_number(row->fields[column]))
            return false;
    return !row->problem && row->count >= 2;
}

/* Whether any of the rows that follow has one of this row's first two fields. */
static bool shares_a_name(const struct row *row, struct rows rest)
{
    struct row other;

    while (rows_next(&rest, &other))
        for (uint32_t i = 0; i < 2; i++)
            for (uint32_t j = 0; j < 2; j++)
                if (*row_field(row, i) && strcmp(row_field(row, i), row_field(&other, j)) == 0)
                    return true;
    return false;
}

/* Whether at least two rows follow, all of one length, which is not this row's. */
static bool stands_out(const struct row *row, struct rows rest)
{
    uint32_t rows = 0, length = 0;
    struct row other;

    for (; rows_next(&rest, &other); length = other.count)
        if (other.count == row->count || (rows++ > 0 && other.count != length))
            return false;
    return rows >= 2;
}

/* Routers can have such names too, so ask this only of a row whose names never recur. */
static bool could_be_header(const struct row *row)
{
    return row->count == 2 && loader_key_among(row->fields[0], "node1 nodea router1 routera") &&
           loader_key_among(row->fields[1], "node2 nodeb router2 routerb");
}

static bool find_header(struct edge_list *list)
{
    struct rows ahead = list->rows;
    struct row row;

    for (int i = 0; i <= MAX_TITLE_ROWS && rows_next(&ahead, &row); i++) {
        if (!row.problem && read_header(list, &row)) {
            list->rows = ahead;
            adopt_unnamed_costs(list, &row);
            return true;
        }
        if (looks_like_link(&row) && shares_a_name(&row, ahead))
            break;
    }
    return false;
}

static void skip_titles(struct edge_list *list)
{
    struct rows ahead = list->rows, beyond;
    struct row row, next;

    for (int i = 0; i < MAX_TITLE_ROWS && rows_next(&ahead, &row); i++) {
        beyond = ahead;
        if (!rows_next(&beyond, &next) || shares_a_name(&row, ahead))
            return;
        if (looks_like_link(&row) && !stands_out(&row, ahead) && !could_be_header(&row)) {
            if (shares_a_name(&next, beyond))
                LOADER_WARN(list->loader, row.line,
                            "this link joins no other; if the row is a heading, put # before it");
            return;
        }
        if (row.count > 2 && row.count == next.count && strspn(row.fields[2], "0123456789"))
            return; /* a mistyped cost */
        LOADER_WARN(list->loader, row.line, "skipped as a heading, since it is not like a link");
        list->rows = ahead;
    }
}

int edge_list_open(struct edge_list *list, struct loader *loader)
{
    const bool tabbed = loader_key_among(strrchr(loader->path, '.'), "tsv");

    *list = (struct edge_list){loader, rows_open(loader->text, tabbed), .end = {0, 1},
                               .cost = {2, 3}, .width = 4};
    if (find_header(list))
        return 0;
    if (loader->options->cost_attribute)
        return LOADER_FAIL(loader, 1, "no header row has a column '%s'",
                           loader->options->cost_attribute);
    skip_titles(list);
    return 0;
}
