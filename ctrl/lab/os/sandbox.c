/*
 * A named sandbox is found through a Unix socket in the abstract namespace, which leaves no file to
 * go stale. Nothing is said over it: the credentials of whoever listens there identify the holder.
 */
#include "ctrl/lab/os/sandbox.h"

#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/pidfd.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ctrl/lab/os/system.h"

enum {
    NAMESPACES = CLONE_NEWPID | CLONE_NEWNS | CLONE_NEWNET,
    MAX_NAME = 64,
};

/* Calls `attach`, which is bind or connect, with the lab's address. Returns the socket. */
static int open_socket(const char *name, __typeof__(bind) attach, struct error *error)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};

    if (!*name || strlen(name) > MAX_NAME)
        return FAIL(error, EINVAL, "a lab's name has 1 to %d bytes", MAX_NAME);
    const int size = snprintf(address.sun_path + 1, sizeof(address.sun_path) - 1,
                              "spinney-lab/%u/%s", geteuid(), name);
    const int listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (listener < 0)
        return FAIL_ERRNO(error, "cannot open a socket");
    if (attach(listener, (struct sockaddr *)&address,
               (socklen_t)(offsetof(struct sockaddr_un, sun_path) + 1 + size)) == 0)
        return listener;

    const int cause = errno;
    close(listener);
    if (cause == EADDRINUSE)
        return FAIL(error, EEXIST, "the lab '%s' is already up; take it down, or use --lab NAME",
                    name);
    return FAIL(error, ESRCH, "no lab called '%s' is up", name);
}

/* Returns a pidfd. */
static int find_holder(const char *name, struct error *error)
{
    struct ucred holder;
    socklen_t size = sizeof(holder);
    const int listener = open_socket(name, connect, error);

    if (listener < 0)
        return listener;
    const int failed = getsockopt(listener, SOL_SOCKET, SO_PEERCRED, &holder, &size);
    close(listener);
    if (failed || holder.uid != geteuid())
        return FAIL(error, EPERM, "the lab '%s' belongs to another user", name);

    const int pidfd = pidfd_open(holder.pid, 0);
    return pidfd < 0 ? FAIL_ERRNO(error, "cannot reach the lab '%s'", name) : pidfd;
}

/* Runs in the parent. A holder is PID 1 and ignores signals, so it is killed in their place. */
static _Noreturn void supervise(pid_t child, bool holder, const sigset_t *signals, int parent_pipe)
{
    siginfo_t info;
    int status;
    char byte;

    for (;;) {
        const int signal = sigwaitinfo(signals, &info);

        if (read(parent_pipe, &byte, 1) == 1)
            _exit(EXIT_SUCCESS);
        if (waitpid(child, &status, WNOHANG) == child)
            _exit(WIFSIGNALED(status) ? 128 + WTERMSIG(status) : WEXITSTATUS(status));
        if (signal < 0 || signal == SIGCHLD || signal == SIGIO)
            continue;
        if (holder) {
            kill(child, SIGKILL);
            waitpid(child, NULL, 0);
            _exit(128 + signal);
        }
        if (info.si_code != SI_KERNEL) /* the child gets a terminal's signals directly */
            kill(child, signal);
    }
}

/* Forks. Only the child returns, with a pipe to its parent, and it dies when the parent does. */
static int fork_inside(bool holder, struct error *error)
{
    static const int watched[] = {SIGCHLD, SIGIO, SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1};
    sigset_t signals, before;
    int ends[2];

    sigemptyset(&signals);
    for (size_t i = 0; i < COUNT_OF(watched); i++)
        sigaddset(&signals, watched[i]);
    if (pipe2(ends, O_CLOEXEC))
        return FAIL_ERRNO(error, "cannot make a pipe");
    sigprocmask(SIG_BLOCK, &signals, &before);
    signal(SIGCHLD, SIG_DFL);
    fcntl(ends[0], F_SETOWN, getpid());
    fcntl(ends[0], F_SETFL, O_NONBLOCK | O_ASYNC);
    fflush(NULL);

    const pid_t child = fork();
    if (child < 0)
        return FAIL_ERRNO(error, "cannot start a process in the lab");
    if (child > 0)
        supervise(child, holder, &signals, ends[0]);

    close(ends[0]);
    sigprocmask(SIG_SETMASK, &before, NULL);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (poll(&(struct pollfd){.fd = ends[1]}, 1, 0) > 0)
        _exit(EXIT_FAILURE); /* the parent died before that took effect */
    return ends[1];
}

static int unshare_all(struct error *error)
{
    const uid_t user = geteuid();
    const gid_t group = getegid();

    if (unshare(NAMESPACES) == 0)
        return 0;
    if (unshare(CLONE_NEWUSER | NAMESPACES))
        return FAIL(error, EPERM,
                    "cannot make namespaces (%s). A lab needs root with CAP_SYS_ADMIN and "
                    "CAP_NET_ADMIN (in Docker, --privileged), or user namespaces: see the sysctls "
                    "user.max_user_namespaces and kernel.unprivileged_userns_clone",
                    strerror(errno));
    if (file_print("/proc/self/setgroups", "deny") ||
        file_print("/proc/self/uid_map", "0 %u 1", user) ||
        file_print("/proc/self/gid_map", "0 %u 1", group))
        return FAIL_ERRNO(error, "cannot become root in a user namespace; run the lab as root, or "
                                 "see the sysctl kernel.apparmor_restrict_unprivileged_userns");
    return 0;
}

static int set_up_inside(struct error *error)
{
    struct rlimit files;

    if (mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) ||
        mount("lab", "/run", "tmpfs", MS_NOSUID | MS_NODEV, "mode=755") ||
        mkdir(SANDBOX_FOLDER, 0755) ||
        mount("proc", "/proc", "proc", MS_NOSUID | MS_NODEV | MS_NOEXEC, NULL))
        return FAIL_ERRNO(error, "cannot mount the lab's own /run and /proc (in Docker, use "
                                 "--privileged)");
    if (getrlimit(RLIMIT_NOFILE, &files) == 0)
        setrlimit(RLIMIT_NOFILE, &(struct rlimit){files.rlim_max, files.rlim_max});
    return 0;
}

int sandbox_create(struct sandbox *sandbox, const char *name, struct error *error)
{
    sandbox->listener = name ? open_socket(name, bind, error) : -1;
    if (name && sandbox->listener < 0)
        return sandbox->listener;
    if (unshare_all(error))
        return -EPERM;
    sandbox->parent_pipe = fork_inside(true, error);
    if (sandbox->parent_pipe < 0)
        return sandbox->parent_pipe;
    if (name && listen(sandbox->listener, SOMAXCONN))
        return FAIL_ERRNO(error, "cannot listen for the lab's commands");
    return set_up_inside(error);
}

void sandbox_hold(struct sandbox *sandbox, int owner)
{
    struct pollfd watched[] = {{sandbox->listener, POLLIN, 0}, {owner, POLLIN, 0}};
    const int null = open("/dev/null", O_RDWR);

    signal(SIGCHLD, SIG_IGN); /* the holder is PID 1, so it must reap orphans */
    fflush(NULL);
    setsid();
    for (int stream = STDIN_FILENO; stream <= STDERR_FILENO; stream++)
        dup2(null, stream);
    prctl(PR_SET_PDEATHSIG, 0);
    if (write(sandbox->parent_pipe, "", 1) != 1)
        _exit(EXIT_FAILURE);

    while (!watched[1].revents)
        if (poll(watched, COUNT_OF(watched), -1) > 0 && watched[0].revents)
            close(accept(sandbox->listener, NULL, NULL));
    _exit(EXIT_SUCCESS);
}

int sandbox_join(const char *name, struct error *error)
{
    char folder[PATH_MAX];
    const bool placed = getcwd(folder, sizeof(folder));
    const int holder = find_holder(name, error);

    if (holder < 0)
        return holder;
    const bool joined = !setns(holder, CLONE_NEWUSER | NAMESPACES) || !setns(holder, NAMESPACES);
    const int result = joined ? 0 : FAIL_ERRNO(error, "cannot enter the lab '%s'", name);
    close(holder);
    if (result)
        return result;
    if (placed && chdir(folder) && chdir("/"))
        return FAIL_ERRNO(error, "cannot find a working directory in the lab");
    return fork_inside(false, error) < 0 ? -ECHILD : 0;
}

int sandbox_destroy(const char *name, struct error *error)
{
    const int holder = find_holder(name, error);

    if (holder < 0)
        return holder;
    pidfd_send_signal(holder, SIGKILL, NULL, 0);
    const bool ended = process_await(holder, 60 * SPN_SECOND);
    close(holder);
    return ended ? 0 : FAIL(error, ETIMEDOUT, "the lab '%s' is still shutting down", name);
}
