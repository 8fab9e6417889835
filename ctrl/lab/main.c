#include "ctrl/lab/command/command.h"

int main(int argc, char **argv)
{
    static const struct command commands[] = {
        {"plan", "Work out trees, weak points and configurations", .run = command_plan},
        {"sim", "Run the protocol on a virtual clock", .run = command_sim},
        {"drill", "Play scripted failures, and measure them", .run = command_drill},
        {"up", "Start a lab of real daemons in namespaces", .run = command_up},
        {"exec", "Run a command on one of its routers", .run = command_exec},
        {"do", "Cut a link, kill a daemon, or do another step to it", .run = command_do},
        {"watch", "Count the broadcasts that it loses meanwhile", .run = command_watch},
        {"down", "Remove it", .run = command_down, .risky = true},
        {0},
    };
    static const struct usage usage = {
        .synopsis = "COMMAND [ARGUMENT]...",
        .summary = "Tries out networks of Spinney routers on one machine.",
        .commands = commands,
    };

    return program_dispatch(&usage, argc, argv);
}
