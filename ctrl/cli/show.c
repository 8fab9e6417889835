/* `spinney show`: the daemon's JSON, as it is or as tables. */
#include "ctrl/cli/cli.h"
#include "ctrl/cli/describe.h"
#include "ctrl/common/print.h"
#include "ctrl/common/words.h"

enum {
    MAX_ACCESS_COLUMNS = 64,
};

static void print_status(json_t *status)
{
    static const struct column fields[] = {
        {"Router id", "router_id"}, {"Name", "name"},
        {"Tree", "tree"},           {"Algorithm", "algorithm"},
        {"Forwarder", "forwarder"}, {"Interface", "interface"},
        {"Keys", "keys"},           {"Epoch", "epoch"},
        {"Converged", "converged"}, {"Step", "step"},
        {"Awaiting", "awaiting"},   {"Routers", "routers"},
        {"Leader", "leader"},       {"Capabilities", "capabilities"},
        {"Access ports", "access"}, {"Drained", "drained"},
        {"Alarms", "alarms"},       {"Version", "version"},
        {"Uptime (s)", "uptime_s"},
    };

    json_object_set_new(status, "step", describe_step(status));
    json_object_set_new(status, "awaiting", describe_awaited(status));
    json_object_set_new(status, "access", describe_access(status));
    print_fields(stdout, status, fields, COUNT_OF(fields));
}

static void print_trees(json_t *trees)
{
    static const struct column shared[] = {{"Shared tree on", "out"}};
    static const struct column columns[] = {
        {"ROOT", "root"}, {"NAME", "root_name"}, {"IN", "in"}, {"OUT", "out"}};
    const json_t *first = json_array_get(trees, 0);

    if (json_is_null(json_object_get(first, "root")))
        print_fields(stdout, first, shared, COUNT_OF(shared));
    else
        print_table(stdout, trees, columns, COUNT_OF(columns));
}

static void print_topology(json_t *topology)
{
    static const struct column routers[] = {
        {"ROUTER", "router_id"}, {"NAME", "name"}, {"LINKS", "links"}, {"VERSION", "version"}};
    static const struct column links[] = {
        {"FROM", "from"},           {"TO", "to"},
        {"COST", "cost"},           {"COST BACK", "cost_back"},
        {"IN TREE", "in_tree"},     {"DRAINED", "drained"},
        {"FROM NAME", "from_name"}, {"FROM PORT", "from_port"},
        {"TO NAME", "to_name"},     {"TO PORT", "to_port"},
    };

    print_table(stdout, json_object_get(topology, "routers"), routers, COUNT_OF(routers));
    putchar('\n');
    print_table(stdout, json_object_get(topology, "links"), links, COUNT_OF(links));
}

/* Puts one owner's counters into `column` of `rows`, an object with a row for each counter. */
static void add_column(json_t *rows, const char *column, json_t *counters)
{
    const char *key;
    json_t *value;

    json_object_foreach (counters, key, value) {
        if (!json_is_integer(value))
            continue;
        if (!json_object_get(rows, key))
            json_object_set_new(rows, key, json_pack("{s:s}", "", key));
        json_object_set(json_object_get(rows, key), column, value);
    }
}

static void print_rows(json_t *rows, const struct column *columns, size_t count)
{
    json_t *list = json_array(), *row;
    const char *key;

    json_object_foreach (rows, key, row)
        json_array_append(list, row);
    print_table(stdout, list, columns, count);
    json_decref(list);
    json_object_clear(rows);
}

/* Access ports may be hundreds, so they go down. Counters that are 0 for all are left out. */
static void print_access_counters(const json_t *ports)
{
    struct column columns[MAX_ACCESS_COLUMNS] = {{"ACCESS PORT", "name"}};
    json_t *keys = json_object(), *value;
    const char *key;
    size_t count = 1;

    for (size_t i = 0; i < json_array_size(ports); i++)
        json_object_foreach (json_array_get(ports, i), key, value)
            if (json_integer_value(value))
                json_object_set(keys, key, value);
    json_object_foreach (keys, key, value)
        if (count < COUNT_OF(columns))
            columns[count++] = (struct column){key, key};
    if (count > 1) {
        putchar('\n');
        print_table(stdout, ports, columns, count);
    }
    json_decref(keys);
}

/* There are more counters than ports, so the ports go across. */
static void print_counters(json_t *counters)
{
    const json_t *ports = json_object_get(counters, "ports");
    struct column columns[1 + SPN_MAX_PORTS] = {{"COUNTER", ""}, {"ROUTER", "router"}};
    const size_t count = MIN(json_array_size(ports), SPN_MAX_PORTS);
    json_t *rows = json_object();

    add_column(rows, "router", json_object_get(counters, "router"));
    print_rows(rows, columns, 2);
    for (size_t i = 0; i < count; i++) {
        const char *name = json_string_value(json_object_get(json_array_get(ports, i), "name"));
        columns[1 + i] = (struct column){name, name};
        add_column(rows, name, json_array_get(ports, i));
    }
    putchar('\n');
    print_rows(rows, columns, 1 + count);
    json_decref(rows);
    print_access_counters(json_object_get(counters, "access"));
}

/* Prints and frees the result of a call, if that succeeded. */
static int present(int status, json_t *result, bool json, void (*print)(json_t *))
{
    if (status == STATUS_OK && json)
        print_json(stdout, result);
    else if (status == STATUS_OK)
        print(result);
    json_decref(result);
    return status;
}

static int show(const char *subject, bool json, void (*print)(json_t *))
{
    json_t *request = json_pack("{s:s+}", "command", "show ", subject), *result = NULL;
    const int status = print == print_access ? cli_inquire(request, 0, &result) /* not in 0.1.0 */
                                             : cli_call(request, CLI_TIMEOUT_S, &result);

    return present(status, result, json, print);
}

static int show_tree_of(const char *source, bool json)
{
    json_t *request = json_pack("{s:s, s:o}", "command", "show tree", "router", json_text(source));
    json_t *result = NULL;
    const int status = cli_inquire(request, CONTROL_CALM_S, &result);

    return present(status, result, json, trace_draw_tree);
}

static void print_dot(json_t *topology)
{
    dot_write(stdout, topology);
}

int command_status(int argc, char **argv)
{
    bool json = false;
    const struct option_spec options[] = {JSON_OPTION(&json), SOCKET_OPTION, {0}};
    const struct usage usage = {"status [OPTION]...", "Show the state of this router.",
                                .options = options};

    program_parse(&usage, argc, argv);
    return show("status", json, print_status);
}

int command_show(int argc, char **argv)
{
    static const char *const subjects[] = {"status", "ports",    "access",
                                           "trees",  "topology", "counters"};
    static void (*const printers[])(json_t *) = {print_status, print_ports,    print_access,
                                                 print_trees,  print_topology, print_counters};
    bool json = false, dot = false;
    const char *source = NULL;
    const struct option_spec options[] = {
        JSON_OPTION(&json),
        {"dot", NULL, "Print the topology for Graphviz", .flag = &dot},
        {"source", "ROUTER", "Draw the whole tree of that router's frames", .text = &source},
        SOCKET_OPTION,
        {0},
    };
    const struct usage usage = {"show status|ports|access|trees|topology|counters [OPTION]...",
                                "Show what the daemon knows.", options, 1, .most_operands = 1};
    const char *subject = argv[program_parse(&usage, argc, argv)];
    struct error error;
    const int chosen = word_choose(subject, "subject", subjects, COUNT_OF(subjects), &error);

    if (chosen < 0)
        return cli_failed(chosen, &error);
    if (dot && (json || printers[chosen] != print_topology))
        return program_fail(STATUS_BAD_INPUT, "--dot is for `show topology`, without --json");
    if (source && printers[chosen] != print_trees)
        return program_fail(STATUS_BAD_INPUT, "--source is for `show trees`");
    if (source)
        return show_tree_of(source, json);
    return show(subject, json, dot ? print_dot : printers[chosen]);
}
