#include "ctrl/daemon/daemon.h"

static void warn(void *context, int level, const char *message)
{
    (void)context, (void)level;
    program_warn("%s", message);
}

int main(int argc, char **argv)
{
    const char *path = CONFIG_DEFAULT_PATH;
    bool close_ports = false, withdraw = false;
    const struct option_spec options[] = {
        {"config", "FILE", "Read FILE (default " CONFIG_DEFAULT_PATH ")", .text = &path,
         .letter = 'c'},
        {"close-ports", NULL, "Close the ports that a dead daemon left open, and exit",
         .flag = &close_ports},
        {"withdraw", NULL, "Also remove all that it installed, and exit", .flag = &withdraw},
        {0},
    };
    const struct usage usage = {
        .synopsis = "[-c FILE]",
        .summary =
            "Agree on loop-free broadcast trees with the neighbours, and install them.\n"
            "SIGHUP reloads. SIGTERM stops for a restart. SIGINT closes the ports and stops.",
        .options = options,
    };
    struct error error;

    program_parse(&usage, argc, argv);
    if (!close_ports && !withdraw)
        return daemon_main(path);
    if (withdraw ? dataplane_withdraw(warn, NULL, &error) : dataplane_close_ports(&error))
        return program_fail(STATUS_FAILED, "%s", error.message);
    return STATUS_OK;
}
