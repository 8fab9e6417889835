#include "ctrl/cli/cli.h"

int main(int argc, char **argv)
{
    static const struct command commands[] = {
        {"show", "Show status, ports, trees, topology or counters", command_show},
        {"events", "Print events as they happen", command_events},
        {"wait", "Wait until the router has converged", command_wait},
        {"check", "Check a configuration file", command_check},
        {"reload", "Make the daemon read its configuration again", command_reload},
        {"drain", "Move the trees off a port or the whole router", command_drain},
        {"undrain", "Let the trees use it again", command_drain},
        {"drill", "Fail a port for a while, and time the recovery", command_drill_port},
        {"keygen", "Make a key for the key file", command_keygen},
        {"stop", "Stop the daemon for good and withdraw what it installed", command_stop},
        {0},
    };
    const struct option_spec options[] = {SOCKET_OPTION, {0}};
    const struct usage usage = {
        .synopsis = "[--socket PATH] COMMAND [ARGUMENT]...",
        .summary = "Look at and operate a running spinneyd. Each command has its own --help.",
        .options = options,
        .commands = commands,
    };
    const char *socket = getenv("SPINNEY_SOCKET");

    if (socket && *socket)
        cli_socket = socket;
    return program_dispatch(&usage, argc, argv);
}
