/* The results of `spinney-lab sim`, laid out for people. */
#include "ctrl/common/print.h"
#include "ctrl/lab/sim/bounds.h"
#include "ctrl/lab/sim/trial.h"

static const struct column message_columns[] = {
    {"MESSAGE", "type"}, {"COUNT", "messages"},  {"BYTES", "bytes"},
    {"BOUND", "bound"},  {"FORMULA", "formula"},
};

static const struct column summary_fields[] = {
    {"Routers", "routers"},
    {"Links", "links"},
    {"Tree", "tree"},
    {"Algorithm", "algorithm"},
    {"Hops to the trees", "hops"},
    {"Hops to the switch", "hops_to_switch"},
    {"Bytes in one router", "router_memory"},
};

static const struct column comparison_columns[] = {
    {"ALGORITHM", "algorithm"},
    {"TREE", "tree"},
    {"MESSAGES", "messages"},
    {"BOUND", "bound"},
    {"BYTES", "bytes"},
    {"HOPS", "hops"},
    {"FRAMES", "broadcast_frames"},
    {"COST", "broadcast_cost"},
    {"DEPTH", "broadcast_depth"},
};

/* Frees the rows. */
static void print_block(json_t *rows, const struct column *columns, size_t count)
{
    print_table(stdout, rows, columns, count);
    putchar('\n');
    json_decref(rows);
}

static json_t *message_rows(json_t *result)
{
    json_t *rows = json_copy(json_object_get(result, "by_type")), *total = json_copy(result);

    json_object_set_new(total, "type", json_string(BOUNDS_TOTAL));
    json_array_append_new(rows, total);
    return rows;
}

static json_int_t integer_at(const json_t *object, const char *key)
{
    return json_integer_value(json_object_get(object, key));
}

static void print_topology_broadcast(const json_t *broadcast)
{
    if (json_is_null(broadcast))
        puts("Router records and the topology broadcast after the switch were left out.");
    else if (integer_at(broadcast, "messages"))
        printf("The topology broadcast took another %lld messages and %lld bytes.\n",
               integer_at(broadcast, "messages"), integer_at(broadcast, "bytes"));
}

void tables_print_trial(json_t *result)
{
    putchar('\n');
    print_block(message_rows(result), message_columns, COUNT_OF(message_columns));
    print_fields(stdout, result, summary_fields, COUNT_OF(summary_fields));
    puts("\nNo loop formed, and a central computation finds no better trees.");
    print_topology_broadcast(json_object_get(result, "topology_broadcast"));
}

void tables_print_comparison(json_t *result)
{
    json_t *rows = json_object_get(result, "comparison");

    print_block(json_incref(rows), comparison_columns, COUNT_OF(comparison_columns));
    puts("MESSAGES, BYTES and HOPS build the trees. FRAMES and COST are the means for one\n"
         "broadcast on them, and DEPTH is the most hops that any broadcast takes.\n"
         "Flooding is counted exactly, not simulated. It builds nothing: its MESSAGES\n"
         "flood each router's record once, which is the work that hs1 and hs2 do.");
    if (json_is_null(json_object_get(json_array_get(rows, 0), "topology_broadcast")))
        print_topology_broadcast(json_null());
}
