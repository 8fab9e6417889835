/* `spinney trace`, and the drawing of a source's tree. Both get a list of hops from the daemon. */
#include "ctrl/cli/cli.h"
#include "ctrl/common/print.h"
#include "ctrl/common/tree_drawing.h"

static void print_end(const json_t *hop, const char *id_key, const char *name_key,
                      const char *port_key)
{
    cli_print_router(hop, id_key, name_key);
    if (*cli_text(hop, port_key))
        putchar(' ');
    print_text(stdout, cli_text(hop, port_key));
}

/* From the last router that frames are known to reach, to the first after it that they miss. */
static void print_stop(const json_t *hops)
{
    size_t from = 0, to;

    for (size_t i = 0; i < json_array_size(hops); i++)
        if (json_is_true(json_object_get(json_array_get(hops, i), "arrives")))
            from = i + 1;
    for (to = from; json_is_null(json_object_get(json_array_get(hops, to), "arrives"));)
        to++;
    fputs(": they stop between ", stdout);
    print_end(json_array_get(hops, from), "from", "from_name", "out");
    fputs(" and ", stdout);
    print_end(json_array_get(hops, to), "to", "to_name", "in");
}

static void print_trace(const json_t *trace)
{
    static const struct column columns[] = {
        {"HOP", "hop"},      {"FROM", "from_name"}, {"OUT", "out"},         {"TO", "to"},
        {"NAME", "to_name"}, {"IN", "in"},          {"ARRIVES", "outcome"},
    };
    const json_t *hops = json_object_get(trace, "hops"),
                 *arrives = json_object_get(trace, "arrives");

    for (size_t i = 0; i < json_array_size(hops); i++) {
        json_t *hop = json_array_get(hops, i);

        json_object_set_new(hop, "hop", json_integer((json_int_t)i + 1));
        json_object_set_new(hop, "outcome",
                            *cli_text(hop, "why")
                                ? json_sprintf("unknown: %s", cli_text(hop, "why"))
                                : json_incref(json_object_get(hop, "arrives")));
    }
    print_table(stdout, hops, columns, COUNT_OF(columns));
    fputs(json_is_true(arrives)    ? "Frames arrive at "
          : json_is_false(arrives) ? "Frames do not arrive at "
                                   : "It is not known whether frames arrive at ",
          stdout);
    cli_print_router(trace, "router_id", "name");
    if (json_is_false(arrives))
        print_stop(hops);
    puts(".");
}

int command_trace(int argc, char **argv)
{
    bool json = false;
    const struct option_spec options[] = {JSON_OPTION(&json), SOCKET_OPTION, {0}};
    const struct usage usage = {
        "trace ROUTER [OPTION]...",
        "Show the hops that this router's frames take to another, given by its id or its name,\n"
        "and whether they really arrive at each. Exits 1 if they do not reach that router.",
        options, 1, .most_operands = 1};
    const char *router = argv[program_parse(&usage, argc, argv)];
    json_t *trace = NULL;
    const int status =
        cli_inquire(json_pack("{s:s, s:o}", "command", "trace", "router", json_text(router)),
                    CONTROL_CALM_S, &trace);

    if (status != STATUS_OK)
        return status;
    if (json)
        print_json(stdout, trace);
    else
        print_trace(trace);

    const bool lost = json_is_false(json_object_get(trace, "arrives"));
    json_decref(trace);
    return lost ? STATUS_FAILED : STATUS_OK;
}

/* Numbers routers in the order in which they are first asked for. */
static uint32_t number_of(json_t *numbers, const char *id)
{
    if (!json_object_get(numbers, id))
        json_object_set_new(numbers, id, json_integer((json_int_t)json_object_size(numbers)));
    return (uint32_t)json_integer_value(json_object_get(numbers, id));
}

void trace_draw_tree(json_t *tree)
{
    const json_t *hops = json_object_get(tree, "hops");
    json_t *numbers = json_object();
    struct tree_drawing drawing = {
        .shared = strcmp(cli_text(tree, "tree"), spn_tree_name(SPN_TREE_MST)) == 0,
        .root = {number_of(numbers, cli_text(tree, "root")), cli_text(tree, "root"),
                 cli_text(tree, "root_name")},
    };

    for (size_t i = 0; i < json_array_size(hops); i++) {
        const json_t *hop = json_array_get(hops, i);
        const struct drawn_branch branch = {
            .from = number_of(numbers, cli_text(hop, "from")),
            .to = {number_of(numbers, cli_text(hop, "to")), cli_text(hop, "to"),
                   cli_text(hop, "to_name")},
            .cost = (uint32_t)json_integer_value(json_object_get(hop, "cost")),
        };

        VEC_PUSH(&drawing.pool, &drawing.branches, branch);
    }
    tree_drawing_print(stdout, &drawing);
    json_decref(numbers);
}
