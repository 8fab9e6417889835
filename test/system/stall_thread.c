/*
 * stall_thread NAME [--busy]
 *
 * Stops one thread of the daemon of the lab's router that it runs on, as a debugger would. It
 * prints "stalled", and lets the thread go on at a line or the end of its input. With --busy the
 * thread is stopped as it writes a frame to a TAP, which for a worker is in the middle of a round.
 */
#include <dirent.h>
#include <errno.h>
#include <limits.h>
#include <signal.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

enum {
    LIFE_S = 120, /* the end of this process also lets the thread go */
    STATUS_SKIP = 77,
};

static void need(bool succeeded, const char *what)
{
    if (succeeded)
        return;
    printf("cannot stall the thread: %s: %s\n", what, strerror(errno));
    exit(errno == EPERM ? STATUS_SKIP : EXIT_FAILURE);
}

static bool read_line(const char *path, char line[NAME_MAX])
{
    FILE *file = fopen(path, "re");
    const bool found = file && fgets(line, NAME_MAX, file);

    if (file)
        fclose(file);
    line[found ? strcspn(line, "\n") : 0] = '\0';
    return found;
}

static pid_t find_thread(const char *name)
{
    char daemon[NAME_MAX], line[NAME_MAX], path[PATH_MAX];
    pid_t thread = 0;

    need(read_line("/run/spinney/pid", daemon), "/run/spinney/pid");
    snprintf(path, sizeof(path), "/proc/%s/task", daemon);
    DIR *threads = opendir(path);
    need(threads, path);
    for (const struct dirent *entry; !thread && (entry = readdir(threads));) {
        snprintf(path, sizeof(path), "/proc/%s/task/%s/comm", daemon, entry->d_name);
        if (read_line(path, line) && strcmp(line, name) == 0)
            thread = (pid_t)strtol(entry->d_name, NULL, 10);
    }
    closedir(threads);
    errno = ESRCH;
    need(thread, name);
    return thread;
}

static void await_stop(pid_t thread)
{
    int status;

    need(waitpid(thread, &status, __WALL) == thread && WIFSTOPPED(status), "waitpid");
}

/* A worker polls only while it sleeps, and writes frames only while it works. */
static void run_until(pid_t thread, long call)
{
    struct __ptrace_syscall_info info = {0};

    while (info.op != PTRACE_SYSCALL_INFO_ENTRY || (long)info.entry.nr != call) {
        need(ptrace(PTRACE_SYSCALL, thread, 0, 0) == 0, "ptrace");
        await_stop(thread);
        need(ptrace(PTRACE_GET_SYSCALL_INFO, thread, sizeof(info), &info) > 0, "ptrace");
    }
}

/* A daemon that ends meanwhile is not gone until its tracer has reaped the thread. */
static void on_child(int signal)
{
    (void)signal;
    _exit(EXIT_SUCCESS);
}

int main(int count, char **words)
{
    const bool busy = count == 3 && strcmp(words[2], "--busy") == 0;

    errno = EINVAL;
    need(count == 2 || busy, "expected NAME [--busy]");
    alarm(LIFE_S);

    const pid_t thread = find_thread(words[1]);
    need(ptrace(PTRACE_SEIZE, thread, 0, PTRACE_O_TRACESYSGOOD) == 0 &&
             ptrace(PTRACE_INTERRUPT, thread, 0, 0) == 0,
         "ptrace");
    await_stop(thread);
    run_until(thread, busy ? SYS_writev : SYS_ppoll);
    signal(SIGCHLD, on_child);
    puts("stalled");
    fflush(stdout);
    getchar();
    return EXIT_SUCCESS;
}
