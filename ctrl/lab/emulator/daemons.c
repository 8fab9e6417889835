#include "ctrl/lab/emulator/daemons.h"

#include <libgen.h>
#include <signal.h>
#include <sys/pidfd.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ctrl/common/clock.h"
#include "ctrl/common/control.h"
#include "ctrl/common/output.h"
#include "ctrl/lab/emulator/netns.h"
#include "ctrl/lab/os/sandbox.h"
#include "ctrl/lab/os/system.h"
#include "lib/base/id.h"

#define PROGRAM_LINK SANDBOX_FOLDER "/spinneyd"
#define CONFIG_FILE "spinney.yaml"
#define TIMEOUT (60 * SPN_SECOND)

/* The router with the id 10.0.0.N has the address 10.1.0.N. */
enum {
    ADDRESS_OFFSET = 1 << 16
};

static bool is_program(const char *folder, size_t size, const char *name, char path[PATH_MAX])
{
    char joined[2 * PATH_MAX];

    snprintf(joined, sizeof(joined), "%.*s%s%s", (int)size, folder, size ? "/" : "", name);
    return access(joined, X_OK) == 0 && realpath(joined, path);
}

static bool is_in_folders(const char *folders, const char *name, char path[PATH_MAX])
{
    for (const char *at = folders; at && *at; at += strspn(at, ":")) {
        const size_t size = strcspn(at, ":");
        if (is_program(at, size, name, path))
            return true;
        at += size;
    }
    return false;
}

int daemons_find_program(const char *wanted, char path[PATH_MAX], struct error *error)
{
    char self[PATH_MAX];

    if (wanted && (strchr(wanted, '/') ? is_program("", 0, wanted, path)
                                       : is_in_folders(getenv("PATH"), wanted, path)))
        return 0;
    if (wanted)
        return FAIL(error, ENOENT, "cannot run %s: there is no such program", wanted);

    const char *folder = realpath("/proc/self/exe", self) ? dirname(self) : ".";
    if (is_program(folder, strlen(folder), "spinneyd", path) ||
        is_program(folder, strlen(folder), "../sbin/spinneyd", path) ||
        is_in_folders(getenv("PATH"), "spinneyd", path))
        return 0;
    return FAIL(error, ENOENT, "spinneyd is neither beside spinney-lab nor on PATH");
}

int daemons_use_program(const char *path, struct error *error)
{
    return symlink(path, PROGRAM_LINK) ? FAIL_ERRNO(error, "cannot make " PROGRAM_LINK) : 0;
}

int daemon_write_config(uint32_t router, const struct config *config, struct error *error)
{
    const struct netns_path path = netns_path(router, CONFIG_FILE);
    struct output output;

    if (output_open(&output, path.text, error))
        return -EIO;
    config_write(output.file, config);
    return output_close(&output, error);
}

int daemon_read_config(uint32_t router, struct config *config, struct error *error)
{
    return config_load(netns_path(router, CONFIG_FILE).text, config, error);
}

pid_t daemon_pid(uint32_t router)
{
    return (pid_t)file_number(netns_path(router, "pid").text, "");
}

static bool ends_within(uint32_t router, spn_time limit)
{
    const int pidfd = pidfd_open(daemon_pid(router), 0);
    const bool ended = pidfd < 0 || process_await(pidfd, limit);

    if (pidfd >= 0)
        close(pidfd);
    return ended;
}

bool daemon_exists(uint32_t router)
{
    return !ends_within(router, 0);
}

int daemon_start(uint32_t router, struct error *error)
{
    char program[PATH_MAX];

    if (!realpath(PROGRAM_LINK, program))
        return FAIL_ERRNO(error, "cannot find the lab's spinneyd");
    unsetenv("NOTIFY_SOCKET"); /* systemd set these for this process, not for the daemons */
    unsetenv("RUNTIME_DIRECTORY");

    const char *const argv[] = {program, "-c", ROUTER_FOLDER "/" CONFIG_FILE, NULL};
    const int pid = netns_spawn(router, argv, netns_path(router, "log").text, error);
    if (pid < 0)
        return pid;
    if (file_print(netns_path(router, "pid").text, "%d\n", pid))
        return FAIL_ERRNO(error, "cannot note a daemon's pid");
    return 0;
}

/* All zero unless this process started the daemon, as a drill does, and the daemon has ended. */
static siginfo_t ending_of(uint32_t router, int options)
{
    siginfo_t ending = {0};

    waitid(P_PID, (id_t)daemon_pid(router), &ending, WEXITED | WNOHANG | options);
    return ending;
}

static int describe_end(uint32_t router, const siginfo_t *ending, struct error *error)
{
    char last[256] = "it logged nothing", line[sizeof(last)];
    FILE *log = fopen(netns_path(router, "log").text, "re");

    while (log && fgets(line, sizeof(line), log))
        if (*line != '\n')
            snprintf(last, sizeof(last), "%.*s", (int)strcspn(line, "\n"), line);
    if (log)
        fclose(log);
    if (ending->si_pid && ending->si_code != CLD_EXITED)
        return FAIL(error, ESRCH, "the daemon has died (%s): %s", strsignal(ending->si_status),
                    last);
    return FAIL(error, ESRCH, "the daemon has exited: %s", last);
}

int daemon_check(uint32_t router, struct error *error)
{
    if (daemon_exists(router))
        return 0;

    const siginfo_t ending = ending_of(router, WNOWAIT);
    return describe_end(router, &ending, error);
}

int daemon_await_start(uint32_t router, struct error *error)
{
    const spn_time deadline = clock_now() + TIMEOUT;
    struct config config;
    char prefix[32];

    while (daemon_call(router, control_request("show status"), TIMEOUT, NULL, error)) {
        if (daemon_check(router, error) || clock_now() > deadline)
            return -ESRCH;
        sleep_until(clock_now() + 5 * SPN_MS);
    }
    if (daemon_read_config(router, &config, error))
        return -EINVAL;
    snprintf(prefix, sizeof(prefix), "%s/16",
             id_format(graph_router_id(router) + ADDRESS_OFFSET).text);
    return netns_add_address(router, config.interface, prefix, error);
}

void daemon_signal(uint32_t router, int signal)
{
    const pid_t pid = daemon_pid(router);

    if (pid > 0)
        kill(pid, signal);
}

int daemon_await_end(uint32_t router, struct error *error)
{
    if (!ends_within(router, TIMEOUT))
        return FAIL(error, ETIMEDOUT, "the daemon does not stop");

    const siginfo_t ending = ending_of(router, 0);
    const bool killed = ending.si_code == CLD_KILLED && ending.si_status == SIGKILL;
    unlink(netns_path(router, "pid").text);
    if (!ending.si_status || killed)
        return 0;
    describe_end(router, &ending, error);
    error_prefix(error, "no clean stop: ");
    return -ESRCH;
}

int daemon_call(uint32_t router, json_t *request, spn_time limit, json_t **result,
                struct error *error)
{
    return control_call(netns_path(router, DAEMON_SOCKET).text, request, clock_now() + limit,
                        result, error);
}
