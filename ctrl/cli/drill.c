#include "ctrl/cli/cli.h"
#include "ctrl/common/print.h"

enum {
    DRILL_RETURN_S = 90, /* longer than the daemon waits for the link to come back */
};

static void print_drill(const json_t *report)
{
    static const struct column fields[] = {
        {"Port", "port"},
        {"Was forwarding", "was_forwarding"},
        {"Repaired within (ms)", "repair_ms"},
        {"Final tree after (ms)", "final_tree_ms"},
        {"Failed for (s)", "seconds"},
        {"Back in use after (ms)", "return_ms"},
        {"Held out meanwhile", "held_out"},
    };

    print_fields(stdout, report, fields, COUNT_OF(fields));
}

int command_drill_port(int argc, char **argv)
{
    double seconds = 0;
    bool force = false, json = false;
    const struct option_spec options[] = {
        {"for", "SECONDS", "How long the port stays failed", .real = &seconds,
         .most = CONTROL_MAX_DRILL_S},
        {"force", NULL, "Even if that splits the network", .flag = &force},
        JSON_OPTION(&json),
        SOCKET_OPTION,
        {0},
    };
    const struct usage usage = {"drill PORT --for SECONDS [OPTION]...",
                                "Fail a port, and report how long the network took to recover.\n"
                                "The daemon restores the port, even if this command is killed.",
                                options, 1, .most_operands = 1};
    const char *port = argv[program_parse(&usage, argc, argv)];
    json_t *report = NULL;

    if (seconds <= 0)
        return program_fail(STATUS_BAD_INPUT, "say how long, as in --for 5");
    const int status = cli_call(json_pack("{s:s, s:o, s:f, s:b}", "command", "drill", "port",
                                          json_text(port), "seconds", seconds, "force", force),
                                seconds + DRILL_RETURN_S, &report);
    if (status == STATUS_OK && json)
        print_json(stdout, report);
    else if (status == STATUS_OK)
        print_drill(report);
    json_decref(report);
    return status;
}
