/* The commands that change a running router. */
#include "ctrl/cli/cli.h"
#include "ctrl/common/print.h"

enum {
    DRILL_RETURN_S = 90, /* longer than the daemon waits for the link to come back */
};

static int call_plainly(int argc, char **argv, const char *synopsis, const char *summary)
{
    const struct option_spec options[] = {SOCKET_OPTION, {0}};
    const struct usage usage = {synopsis, summary, .options = options};
    const char *command = argv[0];

    program_parse(&usage, argc, argv);
    return cli_call(control_request(command), 6 * CLI_PATIENCE_S, NULL);
}

int command_reload(int argc, char **argv)
{
    return call_plainly(argc, argv, "reload [OPTION]...",
                        "Make the daemon read its configuration and keys again.\n"
                        "Either all of it applies, or nothing changes.");
}

int command_stop(int argc, char **argv)
{
    return call_plainly(argc, argv, "stop [OPTION]...",
                        "Stop the daemon for good. It withdraws all that it installed,\n"
                        "and leaves the ports closed.");
}

static int drain(const char *command, const char *port, double seconds)
{
    json_t *request = control_request(command);
    struct error error;

    json_object_set_new(request, port ? "port" : "all", port ? json_text(port) : json_true());
    const int failure = control_call(cli_socket, request, cli_deadline(seconds), NULL, &error);
    if (failure == -ETIMEDOUT)
        return program_fail(STATUS_FAILED, "the trees have not settled within %g s; the %s stands",
                            seconds, command);
    if (failure)
        return cli_failed(failure, &error);

    print_text(stdout, port ? port : "This router");
    if (strcmp(command, "undrain") == 0)
        puts(" is no longer drained.");
    else
        puts(port ? " is drained. Its cable can be pulled."
                  : " is drained. It carries no traffic but its own.");
    return STATUS_OK;
}

/* Also `undrain`. */
int command_drain(int argc, char **argv)
{
    const char *command = argv[0];
    const bool undo = strcmp(command, "undrain") == 0;
    double seconds = 60;
    bool all = false;
    const struct option_spec options[] = {
        {"all", NULL, "The whole router, in place of a PORT", .flag = &all},
        TIMEOUT_OPTION(&seconds, "Stop waiting after so long (default 60)"),
        SOCKET_OPTION,
        {0},
    };
    const struct usage usage = {
        undo ? "undrain PORT|--all [OPTION]..." : "drain PORT|--all [OPTION]...",
        undo ? "Let the trees use a drained port or router again."
             : "Move the trees off a port or the whole router, wherever there is another path.\n"
               "Succeeds once it is safe to pull the cable.",
        options, .most_operands = 1};
    const char *port = argv[program_parse(&usage, argc, argv)];

    if (all == (port != NULL))
        return program_fail(STATUS_BAD_INPUT, "%s takes either a port or --all", command);
    return drain(command, port, seconds);
}

static void print_drill(const json_t *report)
{
    static const struct column fields[] = {
        {"Port", "port"},
        {"Was forwarding", "was_forwarding"},
        {"Repaired within (ms)", "repair_ms"},
        {"Final tree after (ms)", "final_tree_ms"},
        {"Failed for (s)", "seconds"},
        {"Back in use after (ms)", "return_ms"},
    };

    print_record(stdout, report, fields, COUNT_OF(fields));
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
