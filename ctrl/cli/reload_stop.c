#include "ctrl/cli/cli.h"

static int call_without_arguments(int argc, char **argv, const char *synopsis, const char *summary)
{
    const struct option_spec options[] = {SOCKET_OPTION, {0}};
    const struct usage usage = {synopsis, summary, .options = options};
    const char *command = argv[0];
    json_t *result = NULL;

    program_parse(&usage, argc, argv);
    const int status = cli_call(control_request(command), 6 * CLI_TIMEOUT_S, &result);
    cli_warn_of_result(result);
    json_decref(result);
    return status;
}

int command_reload(int argc, char **argv)
{
    return call_without_arguments(argc, argv, "reload [OPTION]...",
                                  "Make the daemon read its configuration and keys again.\n"
                                  "Either all of it applies, or nothing changes.");
}

int command_stop(int argc, char **argv)
{
    return call_without_arguments(argc, argv, "stop [OPTION]...",
                                  "Stop the daemon for good. It withdraws all that it installed,\n"
                                  "and leaves the ports closed.");
}
