/* `spinney-lab exec`: runs a program in a router's namespace. */
#include <libgen.h>
#include <limits.h>
#include <unistd.h>

#include "ctrl/lab/command/command.h"
#include "ctrl/lab/config/names.h"
#include "ctrl/lab/emulator/netns.h"
#include "ctrl/lab/os/sandbox.h"

/* The statuses that a shell exits with in the same cases. */
enum {
    STATUS_CANNOT_RUN = 126,
    STATUS_NOT_FOUND = 127
};

/* So that `spinney` is the one that came with this program, installed or not. */
static void put_own_folder_on_path(void)
{
    const char *before = getenv("PATH");
    char self[PATH_MAX], *path;

    if (realpath("/proc/self/exe", self) &&
        asprintf(&path, "%s:%s", dirname(self), before ? before : "/usr/bin:/bin") >= 0) {
        setenv("PATH", path, true);
        free(path);
    }
}

static int run_at(uint32_t netns, char *const *command)
{
    char *shell = getenv("SHELL"), plain_shell[] = "/bin/sh";
    char *const interactive[] = {shell ? shell : plain_shell, NULL};
    struct error error;

    if (netns_enter(netns, &error))
        return program_fail(STATUS_FAILED, "%s", error.message);
    if (!command[0])
        command = interactive;
    execvp(command[0], command);

    const int cause = errno;
    program_fail(STATUS_FAILED, "cannot run %s: %s", command[0], strerror(cause));
    return cause == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN;
}

int command_exec(int argc, char **argv)
{
    const char *lab = lab_default_name();
    bool cables = false;
    const struct option_spec options[] = {
        LAB_OPTION(&lab),
        {"cables", NULL, "run it where the cables are, and name no router", .flag = &cables},
        {0},
    };
    const struct usage usage = {"exec NAME [OPTION]... [-- COMMAND...]",
                                "Runs a command, or a shell, on a router, switch or host of the "
                                "lab, and exits as it does.\n"
                                "On a router, " ROUTER_FOLDER
                                " holds the daemon's socket, spinney.yaml, log and pid.",
                                options, .most_operands = INT_MAX};
    char **operands = argv + program_parse(&usage, argc, argv);
    struct journal journal;
    struct error error;

    if (!cables && !operands[0])
        return program_fail(STATUS_BAD_INPUT, "exec: name a router");
    put_own_folder_on_path();
    unsetenv("SPINNEY_SOCKET");
    if (sandbox_join(lab, &error) || journal_open(&journal, &error))
        return program_fail(STATUS_FAILED, "%s", error.message);

    const int router = cables ? 0 : find_node(&journal.state.lan, *operands++, &error);
    netstate_free(&journal.state);
    if (router < 0)
        return program_fail(STATUS_BAD_INPUT, "%s", error.message);
    return run_at(cables ? NETNS_CABLES : (uint32_t)router, operands);
}
