#include "ctrl/cli/cli.h"

static int command_help(int argc, char **argv);

static int dispatch(int argc, char **argv)
{
    static const struct command commands[] = {
        {"health", "Check the whole network, and name each fault", .run = command_health},
        {"trace", "Follow this router's frames to another", .run = command_trace},
        {"status", "The same as `show status`", .run = command_status},
        {"show", "Show status, ports, access, trees, topology or counters", .run = command_show},
        {"events", "Print events as they happen", .run = command_events},
        {"wait", "Wait until the router has converged", .run = command_wait},
        {"check", "Check a configuration file", .run = command_check},
        {"reload", "Make the daemon read its configuration again", .run = command_reload},
        {"drain", "Move the trees off a port or the whole router", .run = command_drain,
         .risky = true},
        {"undrain", "Let the trees use it again", .run = command_drain},
        {"drill", "Fail a port for a while, and time the recovery", .run = command_drill_port,
         .risky = true},
        {"forget", "Stop missing what was removed on purpose", .run = command_forget,
         .risky = true},
        {"keygen", "Make a key for the key file", .run = command_keygen},
        {"stop", "Stop the daemon for good and withdraw what it installed", .run = command_stop,
         .risky = true},
        {"help", "Show this help, or that of a command", .run = command_help},
        {0},
    };
    const struct option_spec options[] = {SOCKET_OPTION, {0}};
    const struct usage usage = {
        .synopsis = "[--socket PATH] COMMAND [ARGUMENT]...",
        .summary = "Look at and operate a running spinneyd. Each command has its own --help.",
        .options = options,
        .commands = commands,
    };

    return program_dispatch(&usage, argc, argv);
}

static int command_help(int argc, char **argv)
{
    const struct usage usage = {"help [COMMAND]", "List the commands, or show the help of one.",
                                .most_operands = 1};
    char *command = argv[program_parse(&usage, argc, argv)], option[] = "--help";

    if (!command)
        return dispatch(2, (char *[]){argv[0], option, NULL});
    return dispatch(3, (char *[]){argv[0], command, option, NULL});
}

int main(int argc, char **argv)
{
    const char *socket = getenv("SPINNEY_SOCKET");

    if (socket && *socket)
        cli_socket = socket;
    return dispatch(argc, argv);
}
